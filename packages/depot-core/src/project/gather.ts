// Finds the archives that a project needs among its providers, and fetches them. No name is bound.
import { familyOf, parseArchiveName } from '../archive/path.js';
import type { Archive, ArchiveReader } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { fetchNames } from '../remote/fetch/names.js';
import type { TransferOptions } from '../remote/transport/locations.js';
import type { Store } from '../store/store.js';
import type { Lock } from './lock-file.js';
import { packageOf } from './locked-names.js';
import { PROJECT_FILE } from './places.js';
import { providersOf } from './providers.js';
import { lockedBase, neededAmong, type Wishes, withLockedVersion } from './wishes.js';

export interface GatherOptions extends TransferOptions {
  readonly offline?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
  /** Takes what a provider now means by a name, where the lock file has other content for it. */
  readonly replace?: boolean | undefined;
  /** Whether a package, as `packageOf` names it, may move to its newest version. By default none may. */
  readonly mayMove?: ((name: string) => boolean) | undefined;
}

export interface Gathered {
  readonly archives: readonly Archive[];
  /** The bytes that came from mirrors or, in a dry run, that would come. */
  readonly download: number;
}

/** The errors of a fetch speak of flags and of the store's providers, and here the place to mend is depot.toml. */
function inProjectTerms({ project }: Wishes, error: unknown): unknown {
  if (!(error instanceof DepotError)) return error;
  const { code, message, details } = error;
  const key = /^(unknown|wrong|no)-(board|arch|kernel)$/.exec(code)?.[2];
  if (key)
    return new DepotError(code, message, { place: project.placeOf(key), details, hint: `correct the ${key} there` });
  if (code !== 'unknown-provider') return error;
  const hint = `add [providers.USER] with urls and pubkey to ${PROJECT_FILE}, or trust it with "depot provider add"`;
  return new DepotError(code, message, { place: { file: project.file }, details, hint });
}

export async function gather(
  store: Store,
  wishes: Wishes,
  lock: Lock | undefined,
  options: GatherOptions,
): Promise<Gathered> {
  const { mayMove = () => false, dryRun } = options;
  const stays = (word: string): boolean => !mayMove(packageOf(parseArchiveName(word)));
  const system = lock && lockedBase(store, wishes, lock);
  const wordsAmong = (known: Pick<ArchiveReader, 'archives'>): string[] => [
    ...wishes.wordsAmong(known).map((word) => (lock && stays(word) ? withLockedVersion(lock, word) : word)),
    ...(system && stays(system.init) ? [system.init] : []),
    // Named, so that it is a failure, and not the absence of news, if its provider cannot be asked.
    ...(system && !stays(system.base) ? [familyOf(system.base)] : []),
  ];
  const { arches } = wishes.options;
  const request =
    wishes.project.scenario === undefined
      ? wordsAmong({ archives: new Map() })
      : async (known: ArchiveReader) => ({ words: wordsAmong(known), arches });
  // An index is the one kind of name whose content is meant to change.
  const mayChange = (path: string): boolean =>
    !stays(path) && (options.replace === true || !parseArchiveName(path).version);
  const locked = new Map([...(lock?.archives ?? [])].filter(([path]) => !mayChange(path)));
  const fetched = await fetchNames(store, request, {
    ...options,
    ...wishes.options,
    onNote: undefined,
    replace: undefined,
    base: system && stays(system.base) ? system.base : undefined,
    project: { providers: await providersOf(store, wishes.project, options), locked },
  }).catch((error: unknown) => {
    throw inProjectTerms(wishes, error);
  });
  if (dryRun) return { archives: fetched.archives, download: fetched.download };

  // A version that was held may have been overtaken by one that another package needs. Later commands choose among
  // the locked archives alone, so the lock file has to be what they would choose.
  let archives: readonly Archive[] = fetched.archives;
  for (;;) {
    const needed = await neededAmong(store, wishes, archives);
    if (!needed || needed.length === archives.length) return { archives, download: fetched.moved };
    archives = needed;
  }
}
