// Listing what providers offer, without fetching it.

import { generatedOver } from '../../archive/generated.js';
import { type ArchivePath, familyOf, formatArchiveName } from '../../archive/path.js';
import { type Archive, archiveReader, readerOfOne, sizeOfArchive } from '../../archive/reader.js';
import { readSculptIndex } from '../../archive/sculpt-index.js';
import { DepotError, refuseIfAny } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import type { About } from '../../resolve/about.js';
import type { Store } from '../../store/store.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../task/task.js';
import { byPath } from '../../text/order.js';
import type { Catalog } from '../format/catalog/catalog.js';
import { describeArchive, describeContent } from '../format/catalog/describe.js';
import { type CatalogEntry, downloadOf, isOffered } from '../format/catalog/entry.js';
import { absenceAt } from '../transport/absence.js';
import type { TransferOptions } from '../transport/locations.js';
import { providerNames } from '../trust/providers.js';
import { pullingBlocks } from './blocks.js';
import { type DepotOptions, openProviderDepot, type ProviderDepot } from './catalog.js';
import { fetchClassic } from './classic.js';
import { fetchContent } from './content.js';
import { previewOf } from './preview.js';
import { type FetchRun, runFetch } from './run.js';

export interface ListedArchive extends About {
  readonly path: ArchivePath;
  readonly urn: string;
  readonly size: number;
  /** The bytes of its own bundle. */
  readonly download?: number | undefined;
  readonly needs: readonly ArchivePath[];
}

export interface CatalogListing {
  readonly user: string;
  readonly fingerprints: readonly string[];
  readonly error?: DepotError | undefined;
  readonly archives: readonly ListedArchive[];
}

export interface CatalogListingOptions extends TransferOptions, DepotOptions {
  /** By default all providers. */
  readonly users?: readonly string[] | undefined;
  /** Only the versions of these, such as ada/pkg/wm. */
  readonly family?: string | undefined;
  readonly families?: readonly string[] | undefined;
  /** Only the newest version of each pkg. */
  readonly newestPkgs?: boolean | undefined;
}

async function readEntries(
  { user, catalog, mirrors }: ProviderDepot,
  choose: (catalog: Catalog) => Promise<CatalogEntry[]>,
): Promise<CatalogEntry[]> {
  if (!catalog) {
    throw new DepotError(
      'no-catalog',
      `${user} has no catalog${absenceAt(mirrors)}, and classic files cannot be listed`,
      {
        hint: `"depot ls --remote ${user} ${user}/index/<Sculpt version>" lists what its index offers`,
      },
    );
  }
  const entries = await catalog.read(choose);
  await catalog.confirm();
  return entries.filter(isOffered).sort(byPath);
}

/** Reads archives block by block, for what a catalog of format 1 does not say. */
function readerAt(
  run: FetchRun,
  { mirrors }: ProviderDepot,
  entries: readonly CatalogEntry[],
): ReturnType<typeof archiveReader> {
  const blocks = pullingBlocks(generatedOver(run.store.blocks), mirrors, run.downloads);
  return archiveReader('the catalog', new Map(entries.map((entry) => [entry.path, previewOf(entry)])), blocks);
}

export function listCatalog(store: Store, user: string, options: TransferOptions): Promise<Archive[]> {
  return runFetch(store, { ...options, dryRun: true }, async (run) => {
    const depot = await openProviderDepot(run, user);
    const entries = await readEntries(depot, (catalog) => catalog.entries());
    const reader = readerAt(run, depot, entries);
    return mapConcurrently(entries, ARCHIVES_AT_ONCE, async ({ path, urn }) => ({
      path,
      urn,
      size: await sizeOfArchive(reader, path),
    }));
  });
}

async function chosenEntries(
  catalog: Catalog,
  user: string,
  { family, families, newestPkgs }: CatalogListingOptions,
): Promise<CatalogEntry[]> {
  const wanted = family === undefined ? families : [family, ...(families ?? [])];
  if (!wanted && !newestPkgs) return catalog.entries();
  const paths = wanted
    ? (await Promise.all(wanted.map((each) => catalog.versions(each)))).flat()
    : [...new Map((await catalog.names(`${user}/pkg/`)).map((path) => [familyOf(path), path])).values()];
  return (await mapConcurrently(paths, ARCHIVES_AT_ONCE, (path) => catalog.find(path))).filter(isOffered);
}

async function listingOf(run: FetchRun, user: string, options: CatalogListingOptions): Promise<CatalogListing> {
  const depot = await openProviderDepot(run, user, options);
  const entries = await readEntries(depot, (catalog) => chosenEntries(catalog, user, options));
  const reader = readerAt(run, depot, entries);
  const archives = await mapConcurrently(entries, ARCHIVES_AT_ONCE, async (entry): Promise<ListedArchive> => {
    const isOfFormat1 = depot.catalog?.head.roots === undefined;
    const rest = entry.bare
      ? await describeArchive(reader, entry.path)
      : isOfFormat1 && (await describeContent(reader, entry.path));
    const { path, urn, size, needs, summary, requires, provides } = { ...entry, ...rest };
    return { path, urn, size, download: downloadOf(entry), needs, summary, requires, provides };
  });
  return { user, fingerprints: depot.provider.fingerprints, archives };
}

/** What each provider's catalog says of its archives. One that cannot be read gives its error, and stops no other. */
export function listCatalogs(store: Store, options: CatalogListingOptions = {}): Promise<CatalogListing[]> {
  const users = options.users ?? [
    ...new Set([...(options.providers ?? []).map(({ user }) => user), ...providerNames(store)]),
  ];
  return runFetch(store, { ...options, dryRun: true }, (run) =>
    mapConcurrently(users, ARCHIVES_AT_ONCE, (user) =>
      listingOf(run, user, options).catch((error: unknown) => ({
        user,
        fingerprints: [],
        error: asFailure(error),
        archives: [],
      })),
    ),
  );
}

async function fetchIndex(run: FetchRun, depot: ProviderDepot, path: ArchivePath): Promise<Archive> {
  if (!depot.catalog) return fetchClassic(run, depot, path, run.task);
  const [index] = await readEntries(depot, async (catalog) => [await catalog.find(path)].filter(isOffered));
  if (!index) throw new DepotError('missing-archive', `${path} is not in the catalog of ${depot.user}`);
  refuseIfAny([...(await fetchContent(run, depot, [index])).values()]);
  return index;
}

/** What one of a provider's Sculpt indexes offers, and for which arches. */
export function listIndex(
  store: Store,
  user: string,
  path: ArchivePath,
  options: TransferOptions,
): Promise<{ path: string; arches: readonly string[] }[]> {
  return runFetch(store, { ...options, dryRun: true }, async (run) => {
    const index = await fetchIndex(run, await openProviderDepot(run, user), path);
    const entries = await readSculptIndex(readerOfOne(index, run.transaction), path);
    return entries.map(({ name, arches }) => ({ path: formatArchiveName(name), arches }));
  });
}
