// Makes the store hold a project's closure. What the lock file has decided stays, and the rest is chosen.
//
// A `Project` (project-file.ts) is what depot.toml says, its `Requirements` are the archives that follow from that, and
// a `Lock` (lock-file.ts) is what was chosen. `install` and update.ts have gather.ts choose and fetch, and commit.ts
// write the result. Other commands read a project through reader.ts, or through sources/ if it builds archives itself.
import { userOf } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { DepotError, type Detail, refuseIfAny } from '../errors/error.js';
import type { Store } from '../store/store.js';
import { changesBetween, type VersionChange } from './changes.js';
import { type Before, commitLock } from './commit.js';
import type { Gathered, GatherOptions } from './gather.js';
import { type Lock, lockFileOf, parseLock } from './lock-file.js';
import { type FoundLock, findLock } from './lock-merge.js';
import { holdsAll, staleLock } from './locked-names.js';
import { LOCK_FILE } from './places.js';
import type { Project } from './project-file.js';
import { neededAmong, plainlyUnlocked, type Requirements } from './requirements.js';

export interface InstallResult {
  /** The project's closure. */
  readonly urn: string;
  /** How many archives that closure has. */
  readonly archives: number;
  /** With `source`: how many src and api archives the store holds for them. */
  readonly sources?: number | undefined;
  /** Bytes that came from mirrors. */
  readonly moved: number;
  /** What has changed in the lock file. */
  readonly changes: readonly VersionChange[];
}

/** What the project needs, if the lock file has all of it. The store's gaps are filled by URN, and no version is chosen. */
async function fromLockAlone(
  store: Store,
  requirements: Requirements,
  lock: Lock,
  options: GatherOptions,
): Promise<{ archives?: readonly Archive[] | undefined; download: number }> {
  const locked = [...lock.archives.values()];
  if (await holdsAll(store, lock)) return { archives: await neededAmong(store, requirements, locked), download: 0 };
  // A lock file that is out of date may name what is neither needed any more nor to be had.
  if (plainlyUnlocked(store, requirements, lock).length > 0) return { download: 0 };
  const { fetchLocked } = await import('./fetch-locked.js');
  const { moved, failures } = await fetchLocked(store, requirements.project, locked, { ...options, closure: lock.urn });
  const archives = await neededAmong(store, requirements, locked).catch((error: unknown) => {
    refuseIfAny([...new Set(failures.values())]);
    throw error;
  });
  refuseIfAny([...new Set(archives?.flatMap(({ path }) => failures.get(path) ?? []))]);
  return { archives, download: moved };
}

function differences(lock: Lock, archives: readonly Archive[]): Detail[] {
  const needed = new Set(archives.map(({ path }) => path));
  return [
    ...[...needed].filter((path) => !lock.archives.has(path)).map((path): Detail => ['not locked', path]),
    ...[...lock.archives.keys()].filter((path) => !needed.has(path)).map((path): Detail => ['not needed', path]),
  ];
}

async function frozenLock(text: string | undefined, file: string): Promise<FoundLock> {
  if (text !== undefined) return { text, lock: await parseLock(text, file) };
  throw new DepotError('stale-lock-file', `there is no ${file}, and --frozen writes none`, {
    hint: `run "depot install" without --frozen, and commit ${LOCK_FILE}`,
  });
}

export async function install(
  store: Store,
  requirements: Requirements,
  { text, projectText }: Pick<Before, 'text' | 'projectText'>,
  options: GatherOptions & {
    readonly frozen?: boolean | undefined;
    /** The packages that this call adds to depot.toml. Their providers are added with them. */
    readonly packages?: readonly string[] | undefined;
  },
): Promise<InstallResult> {
  const file = lockFileOf(requirements.project.folder);
  const before = await (options.frozen ? frozenLock : findLock)(text, file);
  const { lock } = before;
  const refuseIfFrozen = (details: readonly Detail[]): void => {
    if (options.frozen && details.length > 0) throw staleLock(details, file);
  };
  if (lock) refuseIfFrozen(plainlyUnlocked(store, requirements, lock));
  const { archives: needed, download = 0 } = lock ? await fromLockAlone(store, requirements, lock, options) : {};
  const gathered: Gathered = needed
    ? { archives: needed, download: 0 }
    : await (await import('./gather.js')).gather(store, requirements, lock, options);
  if (lock) refuseIfFrozen(differences(lock, gathered.archives));
  const commit = (project: Project): Promise<Lock> =>
    commitLock(store, { ...requirements, project }, { ...before, projectText }, gathered, options);
  const { packages = [] } = options;
  const fresh = gathered.archives.map(({ path }) => path).filter((path) => !lock?.archives.has(path));
  const users = [...packages, ...fresh].map(userOf);
  const { urn, archives } = await (packages.length > 0
    ? (await import('./new-providers.js')).withStoredProviders(store, requirements.project, users, options, commit)
    : commit(requirements.project));
  const changes = changesBetween(before.sides?.ours ?? lock, gathered.archives);
  return { urn, archives: archives.size, moved: download + gathered.download, changes };
}
