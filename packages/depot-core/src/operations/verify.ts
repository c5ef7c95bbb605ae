import { briefly, type Detail, type Fault, type Notice } from '../errors/error.js';
import { type StoreRef, withStore } from '../request/store.js';
import { doubtAboutNames, repairStore } from '../store/repair.js';
import { type Damage, inspectStore, type Verified } from '../store/verify.js';
import type { Task } from '../task/task.js';

export interface VerifyStoreOptions extends Task {
  /** Rebuilds the index, and sets damaged blocks aside so that adding or fetching heals them. */
  readonly repair?: boolean | undefined;
}

export interface VerifyResult extends Omit<Verified, 'faults'> {
  readonly ok: boolean;
  /** What is wrong with the store's own files, or was. */
  readonly faults: readonly (Fault & { readonly repaired: boolean })[];
}

function describe({ owner, files }: Damage, needsRepair: boolean): Notice {
  return {
    code: 'damaged-archive',
    message: `${owner} is damaged`,
    details: files.map((file): Detail => ['lost', file === '.' ? 'all of it' : `${owner}/${file}`]),
    hint: `${needsRepair ? 'run "depot verify --repair", then ' : ''}add or fetch it again, or remove it`,
  };
}

/**
 * Checks every block of the store, and says which archives and files any damage touches.
 * @example
 * const { ok, damaged } = await verifyStore('store');
 */
export function verifyStore(store: StoreRef, options: VerifyStoreOptions = {}): Promise<VerifyResult> {
  const { repair = false } = options;
  return withStore(store, options, async (opened) => {
    const result = await (repair ? repairStore : inspectStore)(opened, options);
    const unrepaired = repair ? [] : result.faults;
    const doubt = doubtAboutNames(opened.folder);
    const losses = result.damaged.map((damage) => describe(damage, unrepaired.length > 0));
    const problems = [...(doubt ? [doubt] : []), ...unrepaired, ...losses];
    for (const problem of problems) options.onProblem?.(problem);
    const faults = result.faults.map((fault) => ({ ...briefly(fault), repaired: repair }));
    return { ok: problems.length === 0, ...result, faults };
  });
}
