// Listing what a provider offers, without fetching it.

import { generatedOver } from '../../archive/generated.js';
import { type ArchivePath, formatArchiveName } from '../../archive/path.js';
import { type Archive, archiveReader, readerOfOne, sizeOfArchive } from '../../archive/reader.js';
import { readSculptIndex } from '../../archive/sculpt-index.js';
import { DepotError } from '../../errors/error.js';
import type { Store } from '../../store/store.js';
import { mapConcurrently } from '../../task/task.js';
import { byPath } from '../../text/order.js';
import type { TransferOptions } from '../transport/locations.js';
import { pullingBlocks } from './blocks.js';
import { openProviderDepot } from './catalog.js';
import { fetchClassic } from './classic.js';
import { runFetch } from './run.js';

export function listCatalog(store: Store, user: string, options: TransferOptions): Promise<Archive[]> {
  return runFetch(store, options, async (run) => {
    const { catalog, mirrors } = await openProviderDepot(run, user);
    if (!catalog) {
      throw new DepotError('no-catalog', `${user} has no catalog, and classic files cannot be listed`, {
        hint: `"depot ls --remote ${user} ${user}/index/<Sculpt version>" lists what its index offers`,
      });
    }
    const reader = archiveReader(
      'the catalog',
      catalog,
      pullingBlocks(generatedOver(store.blocks), mirrors, run.downloads),
    );
    return mapConcurrently([...catalog.values()].sort(byPath), 8, async ({ path, urn }) => ({
      path,
      urn,
      size: await sizeOfArchive(reader, path),
    }));
  });
}

/** What one of a provider's Sculpt indexes offers, and for which arches. */
export function listIndex(
  store: Store,
  user: string,
  path: ArchivePath,
  options: TransferOptions,
): Promise<{ path: string; arches: readonly string[] }[]> {
  return runFetch(store, options, async (run) => {
    const depot = await openProviderDepot(run, user);
    const index = depot.catalog ? depot.catalog.get(path) : await fetchClassic(run, depot, path, options);
    const blocks = pullingBlocks(run.transaction, depot.mirrors, run.downloads);
    if (!index) throw new DepotError('missing-archive', `${path} is not in the catalog of ${user}`);
    const entries = await readSculptIndex(readerOfOne(index, blocks), path);
    return entries.map(({ name, arches }) => ({ path: formatArchiveName(name), arches }));
  });
}
