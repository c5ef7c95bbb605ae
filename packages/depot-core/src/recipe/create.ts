// From Genode's recipes to archives in the store: all of those asked for, or none.
import { accessSync, constants, existsSync, realpathSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { type ArchivePath, counterpart, typeOf } from '../archive/path.js';
import { DepotError, type Detail, type Notice } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import { requireTools } from '../host/programs.js';
import { type AddedArchive, addAll, encodeArchive } from '../store/add.js';
import type { StoredArchive } from '../store/names.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';
import { byPath } from '../text/order.js';
import { type Checkout, openCheckout } from './checkout.js';
import { type Outcome, type OutdatedRecipe, type Receiver, runRecipes } from './extraction.js';
import { MAKE } from './make.js';
import { otherDependants, planRecipes, type Step } from './recipe-plan.js';

export interface CreateOptions extends Task {
  /** The Genode checkout. */
  readonly genode: string;
  /** Further repositories, or folders of repositories. */
  readonly repos?: readonly string[] | undefined;
  readonly jobs?: number | undefined;
  /** Makes only the named archives. What they list gets the version that its hash file states. */
  readonly only?: boolean | undefined;
  /** Rewrites outdated hash files, where otherwise they are a problem. */
  readonly updateVersions?: boolean | undefined;
  /** Changes neither the store nor the recipes. */
  readonly dryRun?: boolean | undefined;
  readonly replace?: boolean | undefined;
}

export interface Creation {
  /** Sorted. None after a problem or a dry run. */
  readonly archives: readonly (AddedArchive & { readonly hash: string })[];
  readonly outdated: readonly OutdatedRecipe[];
  readonly missingPorts: readonly string[];
  /** If there are any, nothing was changed. */
  readonly problems: readonly Notice[];
}

function portsProblem({ folder }: Checkout, ports: Outcome['ports']): Notice {
  const names = [...ports.keys()].sort();
  return {
    code: 'missing-ports',
    message: names.length === 1 ? 'a port is not prepared' : `${names.length} ports are not prepared`,
    details: names.map((name): Detail => [name, `for ${ports.get(name)?.sort().join(', ')}`]),
    hint: `run ${folder}/tool/ports/prepare_port ${names.join(' ')}`,
  };
}

function outdatedProblem(outdated: readonly OutdatedRecipe[]): Notice {
  return {
    code: 'outdated-hash',
    message: outdated.length === 1 ? 'a hash file is out of date' : `${outdated.length} hash files are out of date`,
    details: outdated.map(({ recipe, file, to, hash }): Detail => [recipe, `${file} should say "${to} ${hash}"`]),
    hint: 'rewrite them with --update-versions',
  };
}

function problemsIn(checkout: Checkout, { problems, ports, outdated }: Outcome, options: CreateOptions): Notice[] {
  const isStale = outdated.length > 0 && !options.updateVersions && !options.dryRun;
  return [
    ...problems,
    ...(ports.size > 0 ? [portsProblem(checkout, ports)] : []),
    ...(isStale ? [outdatedProblem(outdated)] : []),
  ];
}

const targetOf = (file: string): string => (existsSync(file) ? realpathSync(file) : file);

async function warnOfOtherDependants(
  checkout: Checkout,
  steps: readonly Step[],
  outdated: readonly OutdatedRecipe[],
  task: Task,
): Promise<void> {
  if (outdated.length === 0) return;
  const made = new Set(steps.filter(({ users }) => users.size > 0).map(({ recipe }) => recipe.id));
  const changed = outdated.map(({ recipe }) => recipe);
  const others = await otherDependants(checkout, changed, made);
  if (others.length === 0) return;
  const more = others.length > 10 ? ` and ${others.length - 10} more` : '';
  task.onWarning?.({
    code: 'outdated-dependants',
    message: `the new versions also outdate recipes that were not named: ${others.slice(0, 10).join(', ')}${more}`,
    hint: 'name them too, or all recipes as "<user>/*", with --update-versions',
  });
}

function warnOfStaleBinaries(store: Store, archives: readonly AddedArchive[], task: Task): void {
  const replaced = new Set<ArchivePath>(archives.filter(({ status }) => status === 'replaced').map(({ path }) => path));
  for (const path of replaced.size > 0 ? store.names().archives.keys() : []) {
    if (typeOf(path) !== 'bin' || !replaced.has(counterpart(path, 'src'))) continue;
    task.onWarning?.({
      code: 'stale-binary',
      message: `${path} was built from the src archive that has now been replaced`,
      hint: 'build it again with "depot build --replace"',
    });
  }
}

/** Leaves a transaction without committing it. */
const UNFINISHED = new DepotError('unfinished', 'some recipes have problems');

/** `extract` runs the recipes. This adds all their archives and rewrites their hash files, or changes nothing. */
async function addExtracted(
  store: Store,
  extract: (receive: Receiver) => Promise<Creation>,
  options: CreateOptions,
): Promise<Creation> {
  let creation: Creation = { archives: [], outdated: [], missingPorts: [], problems: [] };
  const hashes = new Map<ArchivePath, string>();
  const added = await addAll(store, options, async (transaction) => {
    const encoded: StoredArchive[] = [];
    creation = await extract(async ({ path, hash, folder }) => {
      hashes.set(path, hash);
      encoded.push(await encodeArchive(transaction, path, folder, { signal: options.signal }));
    });
    if (creation.problems.length > 0) throw UNFINISHED;
    // Before the commit, so that a read-only checkout leaves the store without versions that no recipe states.
    for (const { file } of creation.outdated) accessSync(dirname(targetOf(file)), constants.W_OK);
    return encoded.sort(byPath);
  }).catch((error: unknown) => {
    if (error !== UNFINISHED) throw error;
  });
  if (!added) return creation;
  for (const { file, to, hash } of creation.outdated) writeFileDurably(targetOf(file), `${to} ${hash}\n`);
  warnOfStaleBinaries(store, added, options);
  return { ...creation, archives: added.map((archive) => ({ ...archive, hash: hashes.get(archive.path) ?? '' })) };
}

/** `words` are archives without their version, such as `ada/pkg/wm`, or patterns, such as `ada/pkg/test-*`. */
export async function createArchives(
  store: Store,
  words: readonly string[],
  options: CreateOptions,
): Promise<Creation> {
  const { dryRun, jobs = availableParallelism() } = options;
  const checkout = openCheckout(options.genode, options.repos);
  const steps = await planRecipes(checkout, words, options.only);
  requireTools('running recipes', [MAKE]);
  const extract = async (receive?: Receiver): Promise<Creation> => {
    const outcome = await runRecipes(checkout, steps, { ...options, jobs }, async (archive, soFar) => {
      if (problemsIn(checkout, soFar, options).length === 0) await receive?.(archive, soFar);
    });
    const problems = problemsIn(checkout, outcome, options);
    return { archives: [], outdated: outcome.outdated, missingPorts: [...outcome.ports.keys()].sort(), problems };
  };
  const creation = await (dryRun ? extract() : addExtracted(store, extract, options));
  if (dryRun || creation.problems.length === 0)
    await warnOfOtherDependants(checkout, steps, creation.outdated, options);
  return creation;
}
