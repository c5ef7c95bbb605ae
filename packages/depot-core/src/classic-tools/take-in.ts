// Takes the archives of a depot folder into the tools' store. One that has not changed since the last time is not read.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { type ArchivePath, familyOf, faultOfElement } from '../archive/path.js';
import { newestFirst } from '../archive/version.js';
import { codeOf, isSystemFault } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { readCache } from '../host/cache-file.js';
import { writeFileDurably } from '../host/files.js';
import { isFolder } from '../host/paths.js';
import { COARSEST_MS, stampOf } from '../host/stamps.js';
import { encodeArchive } from '../store/add.js';
import { isWhole } from '../store/content.js';
import type { StoredArchive } from '../store/names.js';
import { type Store, withStoreIn } from '../store/store.js';
import { transact } from '../store/transaction.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, type Task } from '../task/task.js';
import { depotOf, type ToolOptions, workFile } from './places.js';

export const withToolStore = <T>(options: ToolOptions, work: (store: Store) => Promise<T>): Promise<T> =>
  withStoreIn(options.sharedStore || join(depotOf(options), '.store'), options, work);

/** `undefined` for an archive that is so young that it could change again without showing it. */
function settledStampOf(place: string): string | undefined {
  const stamp = stampOf(place);
  return stamp && Date.now() - stamp.changedMs >= COARSEST_MS ? `${stamp.status} ${stamp.changedMs}` : undefined;
}

type Stamps = Record<string, { readonly stamp: string; readonly urn: string; readonly size: number }>;

/** Stores the archives' blocks, and binds no name. */
export async function takeIn(
  store: Store,
  depot: string,
  paths: readonly ArchivePath[],
  task: Task,
): Promise<StoredArchive[]> {
  const file = workFile(depot, 'stamps.json');
  const stamps = { ...readCache<Stamps>(file) };
  const archives = await transact(store, task, (transaction) =>
    mapConcurrently(paths, ARCHIVES_AT_ONCE, async (path) => {
      const place = fs.realpathSync(join(depot, path));
      const [stamp, known] = [settledStampOf(place), stamps[path]];
      const same = stamp !== undefined && known?.stamp === stamp && { path, urn: known.urn, size: known.size };
      if (same && (await isWhole(store.blocks, same).catch(() => false))) return same;
      const { urn, size } = await encodeArchive(transaction, path, place, { signal: task.signal });
      if (stamp !== undefined) stamps[path] = { stamp, urn, size };
      return { path, urn, size };
    }),
  );
  writeFileDurably(file, JSON.stringify(stamps));
  return archives;
}

/** A provider makes patches from its latest versions, and the folder's newest may be the user's own. */
const VERSIONS_AS_BASES = 2;

/** Takes in the newest versions that the folder has of these archives, so that a download can patch those. */
export async function takeInOtherVersions(
  store: Store,
  paths: readonly ArchivePath[],
  options: ToolOptions,
): Promise<void> {
  const depot = depotOf(options);
  const others = [...new Set(paths.map(familyOf))].flatMap((family) => {
    const entries = isFolder(join(depot, family)) ? fs.readdirSync(join(depot, family), { withFileTypes: true }) : [];
    const versions = entries.filter((entry) => entry.isDirectory() && !faultOfElement(entry.name));
    return newestFirst(versions.map(({ name }) => `${family}/${name}` as ArchivePath)).slice(0, VERSIONS_AS_BASES);
  });
  if (others.length === 0) return;
  // Without them the download is only larger.
  const archives = await takeIn(store, depot, others, { signal: options.signal }).catch((error: unknown) =>
    isSystemFault(error) ? undefined : ignoreRecoverable(error),
  );
  await nameInStore(store, archives ?? [], options);
}

/** The folder's own store follows the folder. A shared store gets only the names that are new to it. */
export async function nameInStore(
  store: Store,
  archives: readonly StoredArchive[],
  options: ToolOptions,
): Promise<void> {
  const bound = store.names().archives;
  const news = archives.filter(({ path, urn }) =>
    options.sharedStore ? !bound.has(path) : bound.get(path)?.urn !== urn,
  );
  if (news.length === 0) return;
  try {
    await transact(store, options, async (transaction) => {
      for (const archive of news) transaction.bind(archive, !options.sharedStore);
    });
  } catch (error) {
    // Another command has bound one of them in the meantime.
    if (codeOf(error) !== 'name-conflict') throw error;
    await nameInStore(store, news, options);
  }
}
