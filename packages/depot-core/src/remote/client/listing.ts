// Listing what providers offer, without fetching it.
import { generatedOver } from '../../archive/generated.js';
import { type ArchivePath, formatArchiveName, typeOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, readerOfOne, sizeOfArchive } from '../../archive/reader.js';
import { readSculptIndex } from '../../archive/sculpt-index.js';
import { DepotError } from '../../errors/error.js';
import type { Store } from '../../store/store.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../task/task.js';
import { byPath } from '../../text/order.js';
import { describeArchive, describeContent } from '../format/catalog/describe.js';
import { type CatalogEntry, isOffered } from '../format/catalog/entry.js';
import { absenceAt } from '../transport/absence.js';
import type { TransferOptions } from '../transport/locations.js';
import { pullingBlocks } from './blocks.js';
import { openProviderDepot, type ProviderDepot } from './catalog.js';
import { originEntryOf } from './catalog-origin.js';
import { type ProviderOrigin, providerOrigins } from './origins.js';
import { type FetchRun, runFetch } from './run.js';

/** Reads an archive block by block, for what its entry in the catalog does not say. */
const readerAt = (run: FetchRun, { mirrors }: ProviderDepot, entry: CatalogEntry): ArchiveReader =>
  readerOfOne(originEntryOf(entry), pullingBlocks(generatedOver(run.store.blocks), mirrors, run.downloads));

/** With `isEstimate`, the size is that of the tarball, and the URN and the lists are not known. */
export type Described = CatalogEntry & { readonly isEstimate?: true | undefined };

/** Of a classic provider's archives only a pkg, which is small, and one that has to be `exact` are downloaded. */
async function describeClassic(
  run: FetchRun,
  origin: ProviderOrigin,
  path: ArchivePath,
  exact: boolean,
): Promise<Described | undefined> {
  if (!(await origin.classic?.isPublished(path))) return undefined;
  if (!exact && typeOf(path) !== 'pkg')
    return {
      path,
      urn: '',
      size: (await origin.classic?.packedSize(path)) ?? 0,
      needs: [],
      bundles: [],
      isEstimate: true,
    };
  const archive = await origin.find(path);
  return archive && describeArchive(readerOfOne(archive, run.transaction), path);
}

/** All that a provider can tell of an archive that it offers. */
export async function describeOffered(
  run: FetchRun,
  origin: ProviderOrigin,
  path: ArchivePath,
  exact: boolean,
): Promise<Described | undefined> {
  const { depot } = origin;
  if (!depot.catalog) return describeClassic(run, origin, path, exact);
  const entry = await depot.catalog.read((catalog) => catalog.find(path));
  if (!isOffered(entry)) return undefined;
  if (entry.bare) return describeArchive(readerAt(run, depot, entry), path);
  return depot.catalog.head.roots ? entry : { ...entry, ...(await describeContent(readerAt(run, depot, entry), path)) };
}

export function listCatalog(store: Store, user: string, options: TransferOptions): Promise<Archive[]> {
  return runFetch(store, { ...options, dryRun: true }, async (run) => {
    const depot = await openProviderDepot(run, user);
    if (!depot.catalog) {
      const message = `${user} has no catalog${absenceAt(depot.mirrors)}, and classic files cannot be listed`;
      throw new DepotError('no-catalog', message, {
        hint: `"depot ls --remote ${user} ${user}/index/<Sculpt version>" lists what its index offers`,
      });
    }
    const entries = await depot.catalog.read((catalog) => catalog.entries());
    await depot.catalog.confirm();
    return mapConcurrently(entries.filter(isOffered).sort(byPath), ARCHIVES_AT_ONCE, async (entry) => ({
      path: entry.path,
      urn: entry.urn,
      size: await sizeOfArchive(readerAt(run, depot, entry), entry.path),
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
  return runFetch(store, { ...options, dryRun: true }, async (run) => {
    const origins = providerOrigins(run);
    const { entries } = await origins.chooseAndDownload(async (known) => {
      await known.load([path]);
      if (known.has(path)) return { archives: [], entries: await readSculptIndex(known.reader, path) };
      throw known.failureOf(path) ?? new DepotError('missing-archive', `${path} is not in the catalog of ${user}`);
    });
    return entries.map(({ name, arches }) => ({ path: formatArchiveName(name), arches }));
  });
}
