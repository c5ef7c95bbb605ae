// From Genode's recipes to archives in the store: all of those asked for or none, unless asked to keep going.
//
// This folder has two entry points. `createArchives` makes src, api, raw and pkg archives: recipe-plan.ts orders the
// recipes of a `Checkout`, extraction.ts runs them with make, and hash.ts gives each result its version.
// `buildArchives` in build.ts makes bin archives: build-plan.ts lists the jobs, and build-job.ts takes each from the
// cache or has a builder make it.

import { availableParallelism } from 'node:os';
import { encode, formatUrn } from '@eris-depot/eris/node';
import { type ArchivePath, counterpart, parseArchivePath, partsOf, typeOf } from '../archive/path.js';
import { type Notice, refuseIfAny, usageError, waysOut } from '../errors/error.js';
import { requireTools } from '../host/programs.js';
import { type AddedArchive, addAll, encodeArchive } from '../store/add.js';
import type { Names, StoredArchive } from '../store/names.js';
import { recordProvenance } from '../store/provenance.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';
import { byPath } from '../text/order.js';
import { recordOrigin } from './build-cache.js';
import { type Checkout, openCheckout } from './checkout.js';
import { type Extracted, type Outcome, type Receiver, runRecipes } from './extraction.js';
import { MAKE, type MakeOptions } from './make.js';
import { outdatedProblem, portsProblem, type RecipeState, statesOf } from './problems.js';
import { type OutdatedRecipe, requireWritableHashFiles, rewriteHashFiles } from './recipe.js';
import { otherDependants, type Plan, planRecipes, type Request, requestsOf, type Step } from './recipe-plan.js';
import { type IndexPlan, planIndex } from './sculpt-index.js';

export interface CreateOptions extends Task {
  /** The Genode checkout. By default `$GENODE_DIR`. */
  readonly genode?: string | undefined;
  /** Further repositories, or folders of repositories. */
  readonly repos?: readonly string[] | undefined;
  readonly jobs?: number | undefined;
  /** Makes only the named archives. What they list gets the version that its hash file states. */
  readonly only?: boolean | undefined;
  /** Rewrites outdated hash files, where otherwise they are a problem. */
  readonly updateVersions?: boolean | undefined;
  /** Changes neither the store nor the recipes. */
  readonly dryRun?: boolean | undefined;
  /** As `dryRun`, but returns the state of each recipe, and takes no state for a problem. */
  readonly list?: boolean | undefined;
  /** Adds the archives that can be made, even if others cannot. */
  readonly keepGoing?: boolean | undefined;
  /** The menu that a named Sculpt index is made from. By default `run/sculpt/index` of the last repository with one. */
  readonly index?: string | undefined;
  readonly replace?: boolean | undefined;
}

export interface Creation {
  /** Sorted. None after a dry run or, without `keepGoing`, after a problem. A Sculpt index has an empty hash. */
  readonly archives: readonly (AddedArchive & { readonly hash: string })[];
  readonly outdated: readonly OutdatedRecipe[];
  readonly missingPorts: readonly string[];
  /** With `list` or `keepGoing`. */
  readonly recipes?: readonly RecipeState[] | undefined;
  /** If there are any, nothing was changed but with `keepGoing`. */
  readonly problems: readonly Notice[];
}

/** The recipes that one call runs. `tool/depot/extract` runs them in the same way, into a folder. */
export interface Work {
  readonly checkout: Checkout;
  readonly plan: Plan;
  readonly indexes: readonly IndexPlan[];
  readonly options: CreateOptions & MakeOptions & { readonly versionStem?: string | undefined };
}

export function problemsIn(
  { checkout, options }: Work,
  { problems, ports, outdated }: Outcome,
  updateFlag = '--update-versions',
): Notice[] {
  if (options.list) return [];
  const isStale = outdated.length > 0 && !options.updateVersions && !options.dryRun;
  return [
    ...problems.values(),
    ...(ports.size > 0 ? [portsProblem(checkout, ports)] : []),
    ...(isStale ? [outdatedProblem(outdated, updateFlag)] : []),
  ];
}

function warnOfOtherDependants(
  checkout: Checkout,
  steps: readonly Step[],
  outdated: readonly OutdatedRecipe[],
  task: Task,
): void {
  if (outdated.length === 0) return;
  const made = new Set(steps.filter(({ users }) => users.size > 0).map(({ recipe }) => recipe.id));
  const changed = outdated.map(({ recipe }) => recipe);
  const others = otherDependants(checkout, changed, made);
  if (others.length === 0) return;
  const more = others.length > 10 ? ` and ${others.length - 10} more` : '';
  task.onWarning?.({
    code: 'outdated-dependants',
    message: `the new versions also outdate recipes that were not named: ${others.slice(0, 10).join(', ')}${more}`,
    ...waysOut('name them too', 'all recipes as "<user>/*", with --update-versions'),
  });
}

/** `before` has the names as they were. The records tell `build --missing` not to keep these binaries. */
function noteStaleBinaries(store: Store, before: Names, archives: readonly AddedArchive[], task: Task): void {
  const replaced = new Set<ArchivePath>(archives.filter(({ status }) => status === 'replaced').map(({ path }) => path));
  for (const [path, bin] of replaced.size > 0 ? before.archives : []) {
    const src = typeOf(path) === 'bin' ? before.archives.get(counterpart(path, 'src')) : undefined;
    if (!src || !replaced.has(src.path)) continue;
    recordOrigin(store.folder, bin, src);
    task.onWarning?.({
      code: 'stale-binary',
      message: `${path} was built from the src archive that has now been replaced`,
      hint: 'build it again with "depot build --replace"',
    });
  }
}

async function planWork(store: Store, genode: string, words: readonly string[], options: CreateOptions): Promise<Work> {
  const checkout = openCheckout(genode, options.repos);
  const isIndex = (word: string): boolean => word.split('/')[1] === 'index';
  if (options.index !== undefined && !words.some(isIndex))
    throw usageError('--index needs an index to make', 'name one, such as ada/index/26.04');
  const indexes = await Promise.all(
    words.filter(isIndex).map((word) => planIndex(checkout, parseArchivePath(word), store.reader(), options)),
  );
  const requests = [
    ...words.filter((word) => !isIndex(word)).flatMap((word) => requestsOf(checkout, word)),
    ...indexes.flatMap(({ path, recipes }) =>
      recipes.map((id) => ({ id, user: options.only ? undefined : partsOf(path).user })),
    ),
  ];
  return { ...workFor(checkout, requests, options), indexes };
}

export function workFor(checkout: Checkout, requests: readonly Request[], options: Work['options']): Work {
  const plan = planRecipes(checkout, requests, options.only);
  // A name that is mistyped is no state of a recipe, and nothing to go on from.
  const unknown = requests.flatMap(({ id }) => (checkout.recipes.has(id) ? [] : (plan.faults.get(id) ?? [])));
  refuseIfAny(options.keepGoing || options.list ? unknown : [...plan.faults.values()]);
  requireTools('running recipes', [MAKE]);
  return { checkout, plan, indexes: [], options };
}

export function extract(work: Work, receive?: Receiver): Promise<Outcome> {
  const { keepGoing, updateVersions, jobs = availableParallelism() } = work.options;
  const skipOutdated = keepGoing && !updateVersions && receive !== undefined;
  return runRecipes(work.checkout, work.plan, { ...work.options, jobs, skipOutdated }, async (archive, soFar) => {
    if (keepGoing || problemsIn(work, soFar).length === 0) await receive?.(archive, soFar);
  });
}

function creationOf(work: Work, outcome: Outcome): Creation {
  const { list, keepGoing } = work.options;
  return {
    archives: [],
    outdated: outcome.outdated,
    missingPorts: [...outcome.ports.keys()].sort(),
    recipes: list || keepGoing ? statesOf(work.plan, outcome) : undefined,
    problems: problemsIn(work, outcome),
  };
}

/** Runs the recipes, adds their archives and rewrites their hash files; or changes nothing. */
async function addExtracted(store: Store, work: Work): Promise<Creation> {
  const before = store.names();
  const { options } = work;
  let creation: Creation = { archives: [], outdated: [], missingPorts: [], problems: [] };
  const isRefused = (): boolean => creation.problems.length > 0 && !options.keepGoing;
  const extracted = new Map<ArchivePath, Extracted>();
  const added = await addAll(store, options, async (transaction) => {
    const encoded: StoredArchive[] = [];
    const outcome = await extract(work, async (archive) => {
      const { path, folder } = archive;
      extracted.set(path, archive);
      encoded.push(await encodeArchive(transaction, path, folder, { signal: options.signal }));
    });
    creation = creationOf(work, outcome);
    if (isRefused()) {
      transaction.rollback();
      return [];
    }
    for (const index of work.indexes) {
      const text = index.text(outcome.versions);
      if (text === undefined) continue;
      const { capability, size } = await encode(Buffer.from(text), transaction);
      encoded.push({ path: index.path, urn: formatUrn(capability), size });
    }
    // Before the commit, so that a read-only checkout leaves the store without versions that no recipe states.
    if (options.updateVersions) requireWritableHashFiles(creation.outdated);
    return encoded.sort(byPath);
  });
  if (isRefused()) return creation;
  const made = added.filter(({ path }) => typeOf(path) !== 'pkg');
  recordProvenance(
    store,
    made.map((archive) => ({ ...archive, ports: extracted.get(archive.path)?.ports })),
  );
  if (options.updateVersions) rewriteHashFiles(creation.outdated);
  noteStaleBinaries(store, before, added, options);
  return {
    ...creation,
    archives: added.map((archive) => ({ ...archive, hash: extracted.get(archive.path)?.hash ?? '' })),
  };
}

/** `words` are archives without their version, such as `ada/pkg/wm`, patterns such as `ada/pkg/test-*`, or indexes. */
export async function createArchives(
  store: Store,
  genode: string,
  words: readonly string[],
  options: CreateOptions & MakeOptions,
): Promise<Creation> {
  const { dryRun, list, keepGoing, updateVersions } = options;
  const work = await planWork(store, genode, words, options);
  const creation = dryRun || list ? creationOf(work, await extract(work)) : await addExtracted(store, work);
  if (dryRun || (updateVersions && (keepGoing || creation.problems.length === 0)))
    warnOfOtherDependants(work.checkout, work.plan.steps, creation.outdated, options);
  return creation;
}
