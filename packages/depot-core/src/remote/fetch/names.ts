// Fetching by name. A name is bound only on its own provider's signature, and only with all that it depends on.
import { writeClosure } from '../../archive/closure.js';
import { describeMissing } from '../../archive/graph.js';
import { type ArchivePath, parseArchiveName } from '../../archive/path.js';
import type { Archive, ArchiveReader } from '../../archive/reader.js';
import { codeOf, DepotError, type Detail, type Notice, refuseIfAny } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { archivesOf, lookUp, type Selection, type SelectOptions, selectNamed } from '../../resolve/selection.js';
import { bindArchives } from '../../store/add.js';
import type { Store } from '../../store/store.js';
import { mapConcurrently } from '../../task/task.js';
import type { TransferOptions } from '../transport/locations.js';
import { providerNames } from '../trust/providers.js';
import { ProviderArchives, type ProviderArchivesOptions, userOf } from './provider-archives.js';
import { runFetch, type Traffic } from './run.js';

interface FetchNamesOptions extends SelectOptions, TransferOptions, ProviderArchivesOptions {}

/** Archive names, or the means to find them among all the names that providers offer. */
export type Request =
  | readonly string[]
  | ((known: ArchiveReader) => Promise<{ words: readonly string[]; arches: readonly string[] | undefined }>);

export interface FetchedNames extends Traffic {
  /** The closure of what arrived whole. */
  readonly urn: string;
  readonly archives: readonly Archive[];
  /** The names that did not. */
  readonly failures: readonly { readonly name: string; readonly error: Notice }[];
}

function faultsOf(providers: ProviderArchives, selection: Selection): Notice[] {
  const neededBy = (path: ArchivePath): Detail[] =>
    [...selection.needs].flatMap(([owner, needs]): Detail[] => (needs.includes(path) ? [['needed by', owner]] : []));
  const faults = new Map<unknown, Notice>();
  for (const path of [...selection.archives, ...selection.missing.map((missing) => missing.path)]) {
    const failure = providers.failureOf(path);
    if (!failure || faults.has(failure)) continue;
    const { code, hint, details } = failure;
    const message = failure.message.includes(path) ? failure.message : `cannot fetch ${path}: ${failure.message}`;
    faults.set(failure, { code, message, hint, details: [...neededBy(path).slice(0, 1), ...details] });
  }
  const unlisted = selection.missing.filter(({ path }) => !providers.failureOf(path));
  const describe = (missing: (typeof unlisted)[number]): Notice => {
    const user = userOf(missing.path);
    const reader = { ...providers.reader, origin: `the catalog of ${user}` };
    return { ...describeMissing(reader, missing), hint: `"depot ls --remote ${user}" lists what there is` };
  };
  return [...faults.values(), ...unlisted.map(describe)];
}

/** Says why a name has no newest version, where the cause is its provider. */
function explainVersionless(providers: ProviderArchives, word: string): void {
  const { user, version } = parseArchiveName(word);
  const depot = providers.depotOf(user);
  if (version !== undefined || depot === undefined) return;
  if (depot instanceof DepotError) throw depot;
  if (depot.catalog) return;
  throw new DepotError('no-version', `${word} needs a version: ${user} has no catalog in which to find the newest`, {
    hint: `"depot ls --remote ${user} ${user}/index/<Sculpt version>" lists what its index offers`,
  });
}

/** Selects and fetches in turn, until all that the names lead to is here. */
async function gather(
  providers: ProviderArchives,
  words: readonly string[],
  options: SelectOptions,
): Promise<Selection> {
  for (const word of words) {
    // With no provider the store's own archive is meant, whose dependencies are then fetched.
    const depot = providers.depotOf(parseArchiveName(word).user);
    if (depot instanceof DepotError && depot.code !== 'unknown-provider') throw depot;
  }
  for (;;) {
    const notes = new Set<string>();
    const noting = { ...options, onNote: (note: string): void => void notes.add(note) };
    const named = await lookUp(providers.reader, words, noting).catch((error: unknown) => {
      if (codeOf(error) === 'missing-archive' && words.length === 1) explainVersionless(providers, words[0] ?? '');
      throw error;
    });
    const selection = await selectNamed({ ...named, isReadable: (path) => providers.isReady(path) }, noting);
    if (await providers.advance([...selection.archives, ...selection.missing.map(({ path }) => path)])) continue;
    refuseIfAny(faultsOf(providers, selection));
    for (const note of notes) options.onNote?.(note);
    return selection;
  }
}

/** Gathers all names at once. If that fails, it finds out which of them can be had, and gathers those. */
async function gatherWhatCan(
  providers: ProviderArchives,
  words: readonly string[],
  options: SelectOptions,
): Promise<{ selection: Selection; failures: FetchedNames['failures'] }> {
  const together = await gather(providers, words, options).catch(asFailure);
  if (!(together instanceof DepotError)) return { selection: together, failures: [] };
  if (words.length === 1) throw together;
  const failures: { name: string; error: DepotError }[] = [];
  for (const name of words) {
    const alone = await gather(providers, [name], { ...options, onNote: undefined }).catch(asFailure);
    if (alone instanceof DepotError) failures.push({ name, error: alone });
  }
  const good = words.filter((word) => !failures.some(({ name }) => name === word));
  if (good.length === 0) refuseIfAny([...new Set(failures.map(({ error }) => error))]);
  return { selection: await gather(providers, good, options), failures };
}

export function fetchNames(store: Store, request: Request, options: FetchNamesOptions): Promise<FetchedNames> {
  return runFetch(store, options, async (run) => {
    const providers = new ProviderArchives(run, options);
    // A short name, and a board's base system, may be any provider's.
    if (typeof request === 'function' || options.board !== undefined) await providers.open(providerNames(store));
    const { words, arches } =
      typeof request === 'function' ? await request(providers.reader) : { words: request, arches: options.arches };
    await providers.open(words.map((word) => parseArchiveName(word).user));
    const { selection, failures } = await gatherWhatCan(providers, words, { ...options, arches });

    const archives = await mapConcurrently(archivesOf(selection), 8, async (archive) => ({
      path: archive.path,
      urn: archive.urn,
      size: await run.sizeOf(archive),
    }));
    const bound = store.names().archives;
    const news = archives.filter(({ path, urn }) => bound.get(path)?.urn !== urn);
    await bindArchives(run.transaction, news, { ...options, force: false });
    const urn = await writeClosure(archives, run.transaction);
    return { urn, archives, failures, ...(await run.traffic(archives)) };
  });
}
