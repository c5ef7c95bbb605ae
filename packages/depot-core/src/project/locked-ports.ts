// The ports that a project's own recipes take from a provider. Each is locked under the path of its raw archive.
import { parseArchivePath, userOf } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { fetchNames } from '../remote/client/names.js';
import type { Store } from '../store/store.js';
import { lockedPlacesOf } from './fetch-locked.js';
import type { GatherOptions } from './gather.js';
import { byTheirPaths, type LockEntries } from './lock-file.js';
import type { Project } from './project-file.js';

/** The locked ports, except those of a provider from which the project no longer takes ports. */
export function lockedPorts({ providers }: Project, { ports }: LockEntries): Archive[] {
  const users = providers.filter((provider) => provider.ports).map(({ user }) => user);
  return [...ports]
    .map(([path, urn]) => ({ path: parseArchivePath(path), urn }))
    .filter(({ path }) => users.includes(userOf(path)));
}

/** Makes the store hold these ports, by default all that are locked. One that is not locked is fetched by its name. */
export async function fetchLockedPorts(
  store: Store,
  project: Project,
  lock: LockEntries,
  options: GatherOptions,
  paths = lockedPorts(project, lock).map(({ path }) => path),
): Promise<readonly Archive[]> {
  if (paths.length === 0) return [];
  const within = {
    ...(await lockedPlacesOf(store, project, options)),
    locked: byTheirPaths(lockedPorts(project, lock)),
  };
  return (await fetchNames(store, paths, { ...options, onNote: undefined, project: within })).archives;
}
