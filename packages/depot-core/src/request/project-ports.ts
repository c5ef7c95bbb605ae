// Fetches for a project's own recipes the ports that the checkout lacks, and locks each when it is first taken.
import { type ArchivePath, partsOf } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { commitLock } from '../project/commit.js';
import { lockFileOf, parseLock, readLockText } from '../project/lock-file.js';
import { fetchLockedPorts, lockedPorts } from '../project/locked-ports.js';
import { LOCK_FILE } from '../project/places.js';
import type { Project } from '../project/project-file.js';
import { noPortFrom, portArchive } from '../recipe/ports.js';
import { keepArchivesBeside } from '../store/projects.js';
import type { Store } from '../store/store.js';
import { limiter } from '../task/limiter.js';
import { type Task, taskOf } from '../task/task.js';
import { requirementsOf } from './requirements.js';

/** Recipes run side by side, and each may write the lock file. */
const inTurn = limiter(1);

/** What all hashes of one port share. */
const portOf = (path: string): string => partsOf(path as ArchivePath).name.replace(/-[^-]*$/, '');

async function findPort(store: Store, project: Project, id: string, task: Task): Promise<Archive | undefined> {
  const text = await readLockText(project.folder);
  if (text === undefined) return undefined;
  const lock = await parseLock(text, lockFileOf(project.folder));
  const paths = project.providers.filter(({ ports }) => ports).map(({ user }) => portArchive(user, id));
  const locked = paths.find((path) => lock.ports.has(path));
  // A port that is locked has to be that very one, so no other provider is tried.
  if (locked) return (await fetchLockedPorts(store, project, lock, task, [locked]))[0];
  for (const path of paths) {
    const [archive] = (await fetchLockedPorts(store, project, lock, task, [path]).catch(noPortFrom(path, task))) ?? [];
    if (!archive) continue;
    const ports = new Map([...lock.ports].filter(([other]) => portOf(other) !== portOf(path))).set(path, archive.urn);
    const found = { archives: [...lock.archives.values()], ports };
    const after = await commitLock(store, await requirementsOf(project), { lock, text }, found, {
      ...task,
      onWarning: undefined,
    });
    task.onNote?.(`locked ${path} in ${LOCK_FILE}`);
    await keepArchivesBeside(store, project.folder, 'ports', lockedPorts(project, after), task);
    return archive;
  }
  return undefined;
}

/** The archive of a port, from the providers that the project names for ports. The store then holds it. */
export const projectPort = (store: Store, project: Project, id: string, task: Task): Promise<Archive | undefined> =>
  inTurn(() => findPort(store, project, id, taskOf(task)));
