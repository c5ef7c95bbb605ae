// Finds the archives that a project needs among its providers, and fetches them. No name is bound.
import { familyOf, packageOf, parseArchiveName, typeOf, userOf } from '../archive/path.js';
import type { Archive, ArchiveReader } from '../archive/reader.js';
import { DepotError, type Notice, type Place } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { followsPackages } from '../remote/client/base-system.js';
import { type Chooser, isFullVersion } from '../remote/client/choose.js';
import { WordError } from '../remote/client/faults.js';
import { type Asked, fetchNames } from '../remote/client/names.js';
import type { Told } from '../remote/client/told.js';
import type { TransferOptions } from '../remote/transport/locations.js';
import { providerNames } from '../remote/trust/providers.js';
import type { Store } from '../store/store.js';
import { mapAll } from '../task/task.js';
import { lockedPlacesOf } from './fetch-locked.js';
import { localVersionsAt } from './local-versions.js';
import type { Lock } from './lock-file.js';
import { lockedFor, packageIn } from './locked-names.js';
import { type PassedOver, unbuiltAfter, withUsableVersions } from './newest-usable.js';
import { PROJECT_FILE } from './places.js';
import { allWords, eachBoard, lockedBase, neededAmong, type Requirements, withLockedVersion } from './requirements.js';
import { whyUnknown } from './standing.js';
import { aroundStuck, describeStuck, type Moving, type Stuck } from './stuck.js';

export interface GatherOptions extends TransferOptions {
  readonly offline?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
  /** Takes what a provider now means by a name, where the lock file has other content for it. */
  readonly replace?: boolean | undefined;
  /** For a dry run whose caller shows no URNs: a classic provider's binaries are then not downloaded. */
  readonly withoutUrns?: boolean | undefined;
  /** Whether a package, as `packageOf` names it, may move to its newest version. By default none may. */
  readonly mayMove?: ((name: string) => boolean) | undefined;
}

export interface Gathered {
  readonly archives: readonly Archive[];
  /** The bytes that came from mirrors or, in a dry run, that would come. */
  readonly download: number;
  readonly passedOver?: readonly PassedOver[] | undefined;
  /** Why packages that were to move stay as they are locked. */
  readonly failures?: readonly Notice[] | undefined;
  /** What the catalogs say of the archives. */
  readonly told?: readonly Told[] | undefined;
}

const ADD_PROVIDER = `add [providers.USER] with urls and pubkey to ${PROJECT_FILE}, or trust it with "depot provider add"`;
const NAME_BASE = 'add the provider that has it, or name a base system and an init in "packages"';

/** The errors of a fetch speak of its flags and of the store's providers, and here the place to mend is depot.toml. */
function inProjectTerms(store: Store, { project, placeInLists }: Requirements, error: unknown): unknown {
  if (!(error instanceof DepotError)) return error;
  const { code, message, details } = error;
  const retold = (place: Place | undefined, hint: string | undefined): DepotError =>
    new DepotError(code, message, { place, details, hint, cause: error });
  const key = /^(unknown|wrong|no)-(board|arch|kernel)$/.exec(code)?.[2];
  if (key) return retold(project.placeOf(key), `correct the ${key} there`);
  if (code === 'unknown-provider') return retold({ file: project.file }, ADD_PROVIDER);
  if (code !== 'missing-archive' && code !== 'no-version') return error;
  if (!(error instanceof WordError)) return retold(project.placeOf('board'), NAME_BASE);
  const users = [...project.providers.map(({ user }) => user), ...providerNames(store)];
  const entry = project.packages.find(
    (word) => packageOf(parseArchiveName(word)) === packageOf(parseArchiveName(error.word)),
  );
  const listed = entry ? undefined : placeInLists?.(error.word);
  if (code === 'no-version') {
    const hint = `write "${error.word}/VERSION" ${listed ? 'there' : 'into "packages"'}; or, if an index lists it, release = "YY.MM" into [providers.${userOf(error.word)}]`;
    return retold(listed ?? project.placeOf('packages', entry), hint);
  }
  return retold(
    entry ? project.placeOf('packages', entry) : (listed ?? error.place),
    users.includes(userOf(error.word)) ? '"depot search" finds packages' : ADD_PROVIDER,
  );
}

/** What to ask for on one board. A package that `stays` is asked for in its locked version. */
function askedFor(
  store: Store,
  requirements: Requirements,
  lock: Lock | undefined,
  stays: (word: string) => boolean,
  known: Pick<ArchiveReader, 'archives'>,
): Asked {
  const system = lock && lockedBase(store, requirements, lock);
  const words = [
    ...requirements.wordsAmong(known).map((word) => (lock && stays(word) ? withLockedVersion(lock, word) : word)),
    ...(system && stays(system.init) ? [system.init] : []),
    // Request the base archive by name. If its provider is unreachable, `update` then fails instead of reporting
    // that nothing is newer.
    ...(system && !stays(system.base) ? [familyOf(system.base)] : []),
  ];
  return { ...requirements.options, words, base: system && stays(system.base) ? system.base : undefined };
}

function movingIn(
  store: Store,
  requirements: Requirements,
  lock: Lock | undefined,
  stays: (word: string) => boolean,
): Moving {
  if (!lock) return { packages: [], system: [] };
  const words = allWords(requirements, lock);
  const fixed = new Set(words.filter(isFullVersion).map(packageIn));
  const systems = eachBoard(requirements).flatMap((board) => lockedBase(store, board, lock) ?? []);
  const names = [...words, ...systems.flatMap(({ base, init }) => [base, init])].map(packageIn);
  const moving = [...new Set(names)].filter((name) => !stays(name) && !fixed.has(name) && lockedFor(lock, name));
  const isOfSystem = (name: string): boolean => systems.length > 0 && followsPackages(name);
  return { packages: moving.filter((name) => !isOfSystem(name)), system: moving.filter(isOfSystem) };
}

export async function gather(
  store: Store,
  requirements: Requirements,
  lock: Lock | undefined,
  options: GatherOptions,
): Promise<Gathered> {
  const { mayMove = () => false, dryRun } = options;
  const stays = (word: string): boolean => !mayMove(packageOf(parseArchiveName(word)));
  const unknown = new Map<string, string>();
  const mayBeMoved = movingIn(store, requirements, lock, stays);
  // The request is made again after each round of downloads, and its last outcome counts.
  let last: { chooser: Chooser; passedOver: readonly PassedOver[]; stuck: Stuck } | undefined;
  const request = async (chooser: Chooser): Promise<readonly Asked[]> => {
    const known = requirements.hasShortNames ? await chooser.withAllNames() : { archives: new Map() };
    const askedBeside = (stuck: Stuck): Asked[] =>
      eachBoard(requirements).map((board) =>
        askedFor(store, board, lock, (word) => stays(word) || stuck.has(packageIn(word)), known),
      );
    const usable = await aroundStuck(mayBeMoved, (stuck) => withUsableVersions(chooser, askedBeside(stuck)));
    last = { ...usable, chooser };
    // Choosing asks a classic provider only for the binaries of init, and a version without any is to be named too.
    await mapAll(mayBeMoved.system, (name) => chooser.proposeFor(name, {}).catch(ignoreRecoverable));
    const moving = askedBeside(usable.stuck).flatMap(({ words }) => words.filter((word) => !isFullVersion(word)));
    await mapAll(lock && !options.offline ? moving : [], async (word) => {
      const [path, provider] = [lock && lockedFor(lock, word), await chooser.origins.provider(userOf(word))];
      const reason = path && !(provider instanceof DepotError) && (await whyUnknown(chooser.origins, path));
      if (reason) unknown.set(word, reason);
    });
    return usable.boards;
  };
  // An index is the one kind of name whose content is meant to change.
  const mayChange = (path: string): boolean =>
    !stays(path) && (options.replace === true || !parseArchiveName(path).version);
  const locked = new Map([...(lock?.archives ?? [])].filter(([path]) => !mayChange(path)));
  const fetched = await fetchNames(store, request, {
    ...options,
    onNote: undefined,
    replace: undefined,
    localVersions: localVersionsAt(requirements.project.folder),
    project: { ...(await lockedPlacesOf(store, requirements.project, options)), locked },
  }).catch((error: unknown) => {
    throw inProjectTerms(store, requirements, error);
  });
  const { chooser, stuck, passedOver: ofPackages } = last as NonNullable<typeof last>;
  const ofSystem = fetched.archives.filter(
    ({ path }) => typeOf(path) === 'bin' && mayBeMoved.system.includes(packageIn(path)) && !stuck.has(packageIn(path)),
  );
  const passedOver = [...ofPackages, ...ofSystem.flatMap(({ path }) => unbuiltAfter(chooser, path))];
  const failures = describeStuck(stuck);
  for (const { name, version, reason } of passedOver)
    options.onWarning?.({ code: 'passed-over', message: `passing over ${name}/${version}: ${reason}` });
  for (const [word, reason] of unknown)
    options.onWarning?.({
      code: 'version-unknown',
      message: `cannot tell whether ${word} has a newer version: ${reason}`,
      hint: `take a version that you know of with "depot install ${word}/VERSION"`,
    });
  if (dryRun) return { archives: fetched.archives, download: fetched.download, passedOver, failures };
  const archives = await withoutOvertaken(store, requirements, fetched.archives);
  return { archives, download: fetched.moved, told: fetched.told, passedOver, failures };
}

/**
 * A locked version may have been overtaken by one that another package needs. Later commands choose among the locked
 * archives alone, so the lock file has to be what they would choose.
 */
async function withoutOvertaken(
  store: Store,
  requirements: Requirements,
  archives: readonly Archive[],
): Promise<readonly Archive[]> {
  const needed = await neededAmong(store, requirements, archives);
  return !needed || needed.length === archives.length ? archives : withoutOvertaken(store, requirements, needed);
}
