// Fetching by name. A name is bound only on its own provider's signature, and only with all that it depends on.
import { writeClosure } from '../../archive/closure.js';
import { type ArchivePath, hasArch, hasVersion, parseArchiveName } from '../../archive/path.js';
import { isPattern } from '../../archive/pattern.js';
import type { Archive, ArchiveReader } from '../../archive/reader.js';
import { codeOf, DepotError, type Notice, refuseIfAny } from '../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../errors/recoverable.js';
import { archivesOf, lookUp, type Selection, type SelectOptions, selectNamed } from '../../resolve/selection.js';
import { bindArchives } from '../../store/add.js';
import type { Store } from '../../store/store.js';
import { mapConcurrently } from '../../task/task.js';
import { type Provider, providerNames } from '../trust/providers.js';
import { explainVersionless, faultsOf } from './faults.js';
import { isFullVersion } from './lookups.js';
import { ProviderArchives, type ProviderArchivesOptions, userOf } from './provider-archives.js';
import { type FetchRun, type RunOptions, runFetch, type Traffic } from './run.js';

interface FetchNamesOptions extends SelectOptions, RunOptions, ProviderArchivesOptions {
  /**
   * Fetches for a project: no name is bound, and any failure throws. The store's names count only for users who have
   * no provider, so that the result is the same on every machine.
   */
  readonly project?:
    | { readonly providers: readonly Provider[]; readonly locked: ReadonlyMap<ArchivePath, Archive> }
    | undefined;
}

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

interface Gathered {
  readonly selection: Selection;
  readonly failures: FetchedNames['failures'];
}

const userIn = (word: string): string => (isPattern(word) ? (word.split('/')[0] ?? '') : parseArchiveName(word).user);

/** Selects and fetches in turn, until all that the names lead to is here. */
async function gather(
  providers: ProviderArchives,
  words: readonly string[],
  options: SelectOptions,
): Promise<Selection> {
  // With --source a binary only stands for its source, so its own entry is not read.
  const read = words.filter((word) => !(options.source && isFullVersion(word) && hasArch(parseArchiveName(word).type)));
  const wanted = options.base?.includes('/') ? [...read, options.base] : read;
  for (;;) {
    await providers.lookUp(wanted, { isForBoard: options.board !== undefined, isBinary: options.binary });
    for (const word of words) {
      // With no provider the store's own archive is meant, whose dependencies are then fetched.
      const depot = providers.depotOf(userIn(word));
      if (depot instanceof DepotError && depot.code !== 'unknown-provider') throw depot;
    }
    const notes = new Set<string>();
    const noting = { ...options, onNote: (note: string): void => void notes.add(note) };
    const named = await lookUp(providers.reader, words, noting).catch(async (error: unknown) => {
      if (codeOf(error) !== 'missing-archive') throw error;
      if (words.length === 1) explainVersionless(providers, userIn(words[0] ?? ''), words[0] ?? '');
      // The same failure once more, now with the nearest of all names.
      await lookUp(await providers.withAllNames(), words, noting);
      throw error;
    });
    const selection = await selectNamed({ ...named, isReadable: (path) => providers.isReady(path) }, noting).catch(
      asFailure,
    );
    if (selection instanceof DepotError) {
      // An index that has just arrived may list names without versions.
      const before = providers.reader.archives.size;
      await providers.lookUp([]);
      if (providers.reader.archives.size === before) throw selection;
    } else if (!(await providers.advance([...selection.archives, ...selection.missing.map(({ path }) => path)]))) {
      refuseIfAny(await faultsOf(providers, selection));
      for (const note of notes) options.onNote?.(note);
      return selection;
    }
  }
}

/** Gathers all names at once. If that fails, it finds out which of them can be had, and gathers those. */
async function gatherWhatCan(
  providers: ProviderArchives,
  words: readonly string[],
  options: FetchNamesOptions,
): Promise<Gathered> {
  const together = await gather(providers, words, options).catch(asFailure);
  if (!(together instanceof DepotError)) return { selection: together, failures: [] };
  if (words.length === 1 || options.project) throw together;
  const failures: { name: string; error: DepotError }[] = [];
  for (const name of words) {
    const alone = await gather(providers, [name], { ...options, onNote: undefined }).catch(asFailure);
    if (alone instanceof DepotError) failures.push({ name, error: alone });
  }
  const good = words.filter((word) => !failures.some(({ name }) => name === word));
  if (good.length === 0) refuseIfAny([...new Set(failures.map(({ error }) => error))]);
  return { selection: await gather(providers, good, options), failures };
}

function startingNames(store: Store, users: readonly string[], options: FetchNamesOptions): FetchNamesOptions['held'] {
  if (!options.project || options.offline) return options.held;
  return new Map([...store.names().archives].filter(([path]) => !users.includes(userOf(path))));
}

/** A full version never changes, so for one that is here with all that it needs no mirror has to be asked. */
async function gatherAtHand(
  run: FetchRun,
  request: Request,
  options: FetchNamesOptions,
): Promise<Gathered | undefined> {
  if (typeof request === 'function' || options.replace || !request.every(isFullVersion)) return undefined;
  const offline = new ProviderArchives(run, { ...options, offline: true });
  const selection = await gather(offline, request, options).catch(ignoreRecoverable);
  return selection && { selection, failures: [] };
}

async function gatherFromProviders(
  run: FetchRun,
  request: Request,
  users: readonly string[],
  options: FetchNamesOptions,
): Promise<Gathered> {
  const providers = new ProviderArchives(run, options);
  // A short name, and a board's base system, may be any provider's.
  if (typeof request === 'function' || options.board !== undefined) await providers.open(users);
  const { words, arches } =
    typeof request === 'function'
      ? await request(await providers.withAllNames())
      : { words: request, arches: options.arches };
  const open = words.filter((word) => options.replace || !isFullVersion(word) || !providers.hasName(word));
  await providers.open(open.map(userIn).flatMap((user) => (isPattern(user) ? users : user)));
  const gathered = await gatherWhatCan(providers, words, { ...options, arches });
  for (const word of options.offline ? [] : open) {
    const user = userIn(word);
    const asksForNewest = isPattern(word) || (hasVersion(parseArchiveName(word).type) && !isFullVersion(word));
    if (
      asksForNewest &&
      !isPattern(user) &&
      !users.includes(user) &&
      !gathered.failures.some(({ name }) => name === word)
    )
      options.onNote?.(`${user} is not a known provider, so ${word} was looked for only in the store`);
  }
  return gathered;
}

export function fetchNames(store: Store, request: Request, given: FetchNamesOptions): Promise<FetchedNames> {
  const { providers = [], locked } = { ...given, ...given.project };
  const users = [...new Set([...providers.map(({ user }) => user), ...providerNames(store)])];
  const options = { ...given, providers, locked, held: startingNames(store, users, given) };
  return runFetch(store, options, async (run) => {
    const { selection, failures } =
      (await gatherAtHand(run, request, options)) ?? (await gatherFromProviders(run, request, users, options));
    const archives = await mapConcurrently(archivesOf(selection), 8, async (archive) => ({
      path: archive.path,
      urn: archive.urn,
      size: await run.sizeOf(archive),
    }));
    const bound = store.names().archives;
    const news = archives.filter(({ path, urn }) => bound.get(path)?.urn !== urn);
    if (!options.project && !options.dryRun) await bindArchives(run.transaction, news, { ...options, force: false });
    const urn = await writeClosure(archives, run.transaction);
    return { urn, archives, failures, ...(await run.traffic(archives)) };
  });
}
