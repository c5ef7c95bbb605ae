// Gets the src and api archives behind a lock file's binaries. What is locked comes by its URN, and the rest by name.
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, typeOf } from '../archive/path.js';
import { firstKnown } from '../archive/provenance.js';
import { type Archive, archiveReader } from '../archive/reader.js';
import { codeOf, type DepotError, retold } from '../errors/error.js';
import { asFailure } from '../errors/recoverable.js';
import { fetchNames } from '../remote/client/names.js';
import type { Told } from '../remote/client/told.js';
import { isWhole } from '../store/content.js';
import { provenanceFinder } from '../store/provenance.js';
import type { Store } from '../store/store.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../task/task.js';
import { lockedPlacesOf } from './fetch-locked.js';
import type { GatherOptions } from './gather.js';
import { byTheirPaths, type LockEntries } from './lock-file.js';
import { lockedArchive, unlockedAmong, withApis } from './locked-sources.js';
import type { Project } from './project-file.js';

export interface FetchedSources {
  /** The store holds all of these. */
  readonly told: readonly Told[];
  readonly moved: number;
  /** The sources that no provider has. A vendor of a closed driver gives none, which must not withhold the others. */
  readonly failures: readonly DepotError[];
}

async function fromStore(
  store: Store,
  lock: LockEntries,
  sources: readonly ArchivePath[],
): Promise<Archive[] | undefined> {
  if (unlockedAmong(lock, sources).length > 0) return undefined;
  const archives = withApis(lock, sources).flatMap((path) => lockedArchive(lock, path) ?? []);
  const areWhole = await mapConcurrently(archives, ARCHIVES_AT_ONCE, (archive) => isWhole(store.blocks, archive));
  return areWhole.every(Boolean) ? archives : undefined;
}

const noSource = (path: ArchivePath, cause: DepotError): DepotError =>
  retold(cause, { hint: `ask the provider of ${path} to publish its sources` });

export async function fetchSources(
  store: Store,
  project: Project | undefined,
  lock: LockEntries,
  sources: readonly ArchivePath[],
  options: GatherOptions,
): Promise<FetchedSources> {
  const archives = (await fromStore(store, lock, sources)) ?? [];
  const failures: DepotError[] = [];
  const inCatalogs = new Map<ArchivePath, Told>();
  let moved = 0;
  if (archives.length === 0 && sources.length > 0) {
    const locked = new Map([...lock.archives, ...lock.sources]);
    const settings = {
      ...options,
      onNote: undefined,
      project: { ...(await lockedPlacesOf(store, project, options)), locked },
    };
    const fetch = async (paths: readonly ArchivePath[]): Promise<undefined> => {
      const fetched = await fetchNames(store, paths, settings);
      archives.push(...fetched.archives);
      for (const entry of fetched.told ?? []) inCatalogs.set(entry.path, entry);
      moved += fetched.moved;
    };
    const together = await fetch(sources).catch(asFailure);
    if (together && codeOf(together) !== 'missing-archive') throw together;
    for (const path of together ? sources : []) {
      const failure = await fetch([path]).catch(asFailure);
      if (failure) failures.push(noSource(path, failure));
    }
  }
  const reader = archiveReader('the sources', byTheirPaths(archives), store.blocks);
  const provenanceOf = provenanceFinder(store, reader);
  const told = await mapConcurrently(
    reader.archives.values(),
    ARCHIVES_AT_ONCE,
    async ({ path, urn }): Promise<Told> => {
      const needs = typeOf(path) === 'src' ? (await listedBy(reader, path)).map((listed) => listed.path) : undefined;
      return { path, urn, needs, ...firstKnown(await provenanceOf(path), inCatalogs.get(path)) };
    },
  );
  return { told, moved, failures };
}
