// Decides whose names a command reads inside a project, and refuses a project that is not installed.

import { partsOf, userOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, type Detail } from '../errors/error.js';
import type { Store } from '../store/store.js';
import { type Lock, lockFileOf, readLock } from './lock-file.js';
import { isInstalled, lockedFor, lockedOverStore, lockedReader, packageIn, staleLock } from './locked-names.js';
import { LOCK_FILE } from './places.js';
import type { Project } from './project-file.js';
import { plainlyUnlocked, type Requirements } from './requirements.js';
import type { Sources } from './sources/sources.js';

const notInstalled = ({ folder }: Project, reason: string): DepotError =>
  new DepotError('not-installed', `the project ${folder} is not installed: ${reason}`, { hint: 'run "depot install"' });

/** The lock file, which has to have each of the project's packages that is no source. */
export async function requireLock(project: Project, sources?: Sources): Promise<Lock> {
  const lock = await readLock(project.folder);
  if (!lock) throw notInstalled(project, `it has no ${LOCK_FILE}`);
  const absent = project.packages
    .filter((word) => !sources?.has(packageIn(word)) && !lockedFor(lock, word))
    .map((word): Detail => ['not locked', word]);
  if (absent.length > 0) throw staleLock(absent, lockFileOf(project.folder));
  return lock;
}

const isFileLike = (word: string): boolean => /^[./]/.test(word) || !word.includes('/');

/** Whether a word may lead to a locked archive. A file may name any. */
function touches(lock: Lock, word: string): boolean {
  if (isFileLike(word)) return true;
  const user = userOf(word);
  return [...lock.archives.keys()].some(
    (path) => path.startsWith(`${user}/`) && word.includes(`/${partsOf(path).name}`),
  );
}

/**
 * The names of other people's archives, and the lock file if it counts. With `asLocked` only that is read, so that the
 * project's own system is the same on every machine. Otherwise the store's names count too.
 */
export async function projectReader(
  store: Store,
  project: Project,
  words: readonly string[],
  asLocked: Requirements | undefined,
  sources?: Sources,
): Promise<{ reader: ArchiveReader; lock?: Lock }> {
  const names = [...(sources?.keys() ?? [])];
  const mayNeedSource = (word: string): boolean =>
    sources !== undefined && (isFileLike(word) || names.some((name) => userOf(name) === userOf(word)));
  const needsLock = words.length === 0 || words.some(mayNeedSource);
  const lock = needsLock ? await requireLock(project, sources) : await readLock(project.folder);
  if (!lock) return { reader: store.reader() };
  const unlocked = asLocked ? plainlyUnlocked(store, asLocked, lock) : [];
  if (unlocked.length > 0) throw staleLock(unlocked, lockFileOf(project.folder));
  if (await isInstalled(store, lock))
    return { lock, reader: asLocked ? lockedReader(store, lock) : lockedOverStore(store, lock) };
  if (!needsLock && !words.some((word) => touches(lock, word))) return { reader: store.reader() };
  throw notInstalled(project, `the store lacks what ${LOCK_FILE} names`);
}
