// Fetching by name. A name is bound only on its own provider's signature, and only with all that it depends on.
import { writeClosure } from '../../archive/closure.js';
import { type ArchivePath, hasVersion, keyedByPath, parseArchiveName, userOf } from '../../archive/path.js';
import { isPattern } from '../../archive/pattern.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError, type Notice, refuseIfAny } from '../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../errors/recoverable.js';
import { archesFor, archivesOf, type SelectOptions } from '../../resolve/selection.js';
import { bindArchives } from '../../store/add.js';
import { recordProvenance } from '../../store/provenance.js';
import type { Store } from '../../store/store.js';
import { isFirstSight } from '../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../task/task.js';
import { providerNames } from '../trust/providers.js';
import { type DepotOptions, openProviderDepot } from './catalog.js';
import { Chooser, isFullVersion } from './choose.js';
import { WordError } from './faults.js';
import { type LockedPlaces, lockedOrigin } from './locked-origin.js';
import type { Failures } from './origin.js';
import { Origins, type OriginsOptions } from './origins.js';
import { type FetchRun, type RunOptions, runFetch, type Traffic } from './run.js';
import { type Told, toldOf } from './told.js';
import { describeWithdrawn, withdrawnAmong } from './withdrawn.js';

interface FetchNamesOptions
  extends SelectOptions,
    RunOptions,
    DepotOptions,
    Omit<OriginsOptions, 'locked' | 'stored' | 'open'> {
  /** Rebinds names that the store has with other content. */
  readonly replace?: boolean | undefined;
  /** Asks no mirror. */
  readonly offline?: boolean | undefined;
  /**
   * Fetches for a project: no name is bound, and any failure throws. The store's names count only for users who have
   * no provider, so that the result is the same on every machine.
   */
  readonly project?: (LockedPlaces & { readonly locked: ReadonlyMap<ArchivePath, Archive> }) | undefined;
}

/** Words, with the options in which their selection differs from that of the whole fetch. */
export interface Asked extends SelectOptions {
  readonly words: readonly string[];
}

/** Archive names, or the means to find them among the names that providers offer. A project asks once for each board. */
export type Request = readonly string[] | ((chooser: Chooser) => Promise<Asked | readonly Asked[]>);

export interface FetchedNames extends Traffic {
  /** The closure of what arrived whole. */
  readonly urn: string;
  readonly archives: readonly Archive[];
  /** What the catalogs say of them and, for a project, of their sources. */
  readonly told?: readonly Told[] | undefined;
  /** The names that did not arrive, and why. */
  readonly failures: readonly { readonly name: string; readonly error: Notice }[];
}

interface Choice extends Pick<FetchedNames, 'archives' | 'failures' | 'told'> {
  readonly notes: ReadonlySet<string>;
}

const asksForNewest = (word: string): boolean =>
  isPattern(word) || (hasVersion(parseArchiveName(word).type) && !isFullVersion(word));

/** Selects all words together. If that fails, it finds out which of them can be had, and selects those. */
async function chooseWords(chooser: Chooser, words: readonly string[], given: FetchNamesOptions): Promise<Choice> {
  const notes = new Set<string>();
  const options = { ...given, onNote: (note: string): void => void notes.add(note) };
  const together = await chooser.select(words, options).catch(asFailure);
  const failures: { name: string; error: DepotError }[] = [];
  if (together instanceof DepotError) {
    const withoutBase = {
      ...given,
      arches: archesFor(chooser.known.reader, options),
      board: undefined,
      base: undefined,
    };
    for (const name of words) {
      const alone = await chooser.select([name], { ...withoutBase, onNote: undefined }).catch(asFailure);
      if (alone instanceof DepotError) failures.push({ name, error: alone });
    }
    const [first] = failures;
    if (!first || (together instanceof WordError && given.project)) throw together;
    if (given.project || words.length === 1) throw new WordError(first.name, first.error);
    if (failures.length === words.length) refuseIfAny([...new Set(failures.map(({ error }) => error))]);
    notes.clear();
  }
  const good = words.filter((word) => !failures.some(({ name }) => name === word));
  const selection = together instanceof DepotError ? await chooser.select(good, options) : together;
  for (const word of given.offline ? [] : good.filter(asksForNewest))
    if (!isPattern(userOf(word)) && !chooser.users.includes(userOf(word)))
      notes.add(`${userOf(word)} is not a known provider, so ${word} was looked for only in the store`);
  return { archives: archivesOf(selection), failures, notes };
}

async function choose(chooser: Chooser, request: Request, given: FetchNamesOptions): Promise<Choice> {
  if (typeof request !== 'function') return chooseWords(chooser, request, given);
  const choices: Choice[] = [];
  for (const { words, ...own } of [await request(chooser)].flat())
    choices.push(await chooseWords(chooser, words, { ...given, ...own }));
  return {
    archives: [...new Map(choices.flatMap(({ archives }) => archives.map((each) => [each.path, each]))).values()],
    failures: choices.flatMap(({ failures }) => failures),
    notes: new Set(choices.flatMap(({ notes }) => [...notes])),
  };
}

/** The lock file, the store's names and, unless `offline`, the providers. */
function originsOf(run: FetchRun, options: FetchNamesOptions, stored?: OriginsOptions['stored']): Origins {
  const { project, offline, from, providers = project?.providers } = options;
  const locked = project && lockedOrigin(run, project.locked, project, () => origins);
  const open: OriginsOptions['open'] = offline
    ? undefined
    : (user) => openProviderDepot(run, user, { from, providers });
  const origins: Origins = new Origins(run, { ...options, stored, locked, open });
  return origins;
}

/** Names the withdrawn and replaced ones among archives that were held before, if their heads have been read. */
async function warnOfWithdrawn(
  origins: Origins,
  held: readonly Archive[],
  { project, onWarning }: FetchNamesOptions,
): Promise<void> {
  for (const notice of describeWithdrawn(await withdrawnAmong(origins, held), project !== undefined))
    onWarning?.(notice);
}

async function chooseAndDownload(run: FetchRun, request: Request, options: FetchNamesOptions): Promise<Choice> {
  const { project, offline, replace, providers = project?.providers ?? [] } = options;
  const users = [...new Set([...providers.map(({ user }) => user), ...providerNames(run.store)])];
  const names = run.store.names().archives;
  const stored = project && !offline ? new Map([...names].filter(([path]) => !users.includes(userOf(path)))) : names;
  const among = async (isOffline: boolean): Promise<Choice> => {
    const origins = originsOf(run, { ...options, offline: isOffline }, stored);
    const { passedOver, told, ...choice } = await origins.chooseAndDownload(async (known) => {
      const chooser = new Chooser(origins, known, users);
      const chosen = await choose(chooser, request, options);
      // Not awaited here, so that these parts of the catalog travel together with the archives.
      const told = options.dryRun
        ? undefined
        : toldOf(origins, chosen.archives, project && ((user) => !users.includes(user)));
      told?.catch(() => {});
      return { ...chosen, told, passedOver: chooser.withdrawn };
    });
    for (const path of passedOver) {
      if (choice.archives.some((archive) => archive.path === path)) continue;
      options.onWarning?.({
        code: 'withdrawn-archive',
        message: `${userOf(path)} has withdrawn ${path}, so another version is taken`,
      });
    }
    await warnOfWithdrawn(origins, choice.archives, options);
    return { ...choice, told: await told };
  };
  if (offline) return among(true);
  // A full version never changes, so for one that is here with all that it needs no mirror has to be asked.
  const isFixed = typeof request !== 'function' && !replace && request.every(isFullVersion);
  const atHand = isFixed ? await among(true).catch(ignoreRecoverable) : undefined;
  return atHand?.failures.length === 0 ? atHand : among(false);
}

/** Brings in archives whose URNs a project has locked. What has arrived stays, even if others fail. */
export function fetchByUrns(
  store: Store,
  archives: readonly Archive[],
  given: RunOptions & LockedPlaces & Pick<FetchNamesOptions, 'offline'>,
): Promise<{ moved: number; failures: Failures }> {
  const options = { ...given, project: { ...given, locked: keyedByPath(archives) } };
  return runFetch(store, options, async (run) => {
    const origins = originsOf(run, options);
    await origins.download(archives);
    const failures: Failures = new Map();
    for (const archive of archives) {
      const failure = origins.failureOf(archive);
      if (failure) failures.set(archive.path, failure);
    }
    await warnOfWithdrawn(
      origins,
      archives.filter(({ path }) => !failures.has(path)),
      options,
    );
    return { moved: run.downloads.moved, failures };
  });
}

export function fetchNames(store: Store, request: Request, given: FetchNamesOptions): Promise<FetchedNames> {
  // A choice is made more than once, and would repeat its warnings.
  const warned = new Set<string>();
  const onWarning = (warning: Notice): void =>
    void (isFirstSight(warned, warning.message) && given.onWarning?.(warning));
  const options = { ...given, onWarning };
  return runFetch(store, options, async (run) => {
    const { archives: chosen, failures, notes, told = [] } = await chooseAndDownload(run, request, options);
    for (const note of notes) options.onNote?.(note);
    const archives = await mapConcurrently(chosen, ARCHIVES_AT_ONCE, async (archive) => ({
      path: archive.path,
      urn: archive.urn,
      size: await run.sizeOf(archive),
    }));
    const bound = store.names().archives;
    const news = archives.filter(({ path, urn }) => bound.get(path)?.urn !== urn);
    if (!options.project && !options.dryRun) await bindArchives(run.transaction, news, { ...options, force: false });
    if (!options.project) recordProvenance(store, told);
    const urn = await writeClosure(archives, run.transaction);
    return { urn, archives, told, failures, ...(await run.traffic(archives)) };
  });
}
