// Fetching what a lock file names, by URN: from vendor/, then from the user's own mirrors, then from the providers.
import { statSync } from 'node:fs';
import type { Archive } from '../archive/reader.js';
import type { LockedPlaces } from '../remote/client/locked-origin.js';
import { fetchByUrns } from '../remote/client/names.js';
import type { Failures } from '../remote/client/origin.js';
import type { TransferOptions } from '../remote/transport/locations.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';
import { layersOf, layerWith } from './layers.js';
import { insideProject } from './places.js';
import type { Project } from './project-file.js';
import { providersOf } from './providers.js';
import { placesIn } from './settings.js';

export async function lockedPlacesOf(store: Store, project: Project | undefined, task: Task): Promise<LockedPlaces> {
  const vendor = project && insideProject(project.folder, 'vendor');
  const mirrors = layerWith(await layersOf(['mirrors']), 'mirrors')?.values.mirrors ?? '';
  return {
    vendor: vendor && statSync(vendor, { throwIfNoEntry: false })?.isDirectory() ? vendor : undefined,
    mirrors: placesIn(mirrors),
    providers: await providersOf(store, project, task),
  };
}

/**
 * Brings in those of `archives` that the store lacks, under no name, and says why the others could not be had.
 * `closure` is the URN of a closure that has them, since a mirror may have its manifest.
 */
export async function fetchLocked(
  store: Store,
  project: Project | undefined,
  archives: readonly Archive[],
  options: TransferOptions & { readonly offline?: boolean | undefined; readonly closure?: string | undefined },
): Promise<{ moved: number; failures: Failures }> {
  return fetchByUrns(store, archives, { ...options, ...(await lockedPlacesOf(store, project, options)) });
}
