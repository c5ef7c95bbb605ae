// The entries of a catalog of format 1, for a publisher who goes on from it in format 2.
import { readClosure } from '../../../archive/closure.js';
import { familyOf, partsOf } from '../../../archive/path.js';
import { archiveReader } from '../../../archive/reader.js';
import { newestFirst } from '../../../archive/version.js';
import { codeOf } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { appendTo } from '../../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../../task/task.js';
import { bundleFile } from '../../format/bundle/bundle.js';
import { describeArchive, describeContent } from '../../format/catalog/describe.js';
import { type Bundle, byPath, type CatalogEntry } from '../../format/catalog/entry.js';
import type { Head } from '../../format/catalog/head.js';
import { MANIFEST_FILE_BYTES, requireListing } from '../../format/catalog/listing.js';
import { classicName } from '../../format/classic/tarball.js';
import { baseIdOf, sha256 } from '../../format/encoding/seal.js';
import { format1File, parseFormat1Manifest } from '../../format/v1/manifest.js';
import type { Mirror } from '../../transport/mirror.js';
import { lostCatalog } from './part-store.js';
import type { Site } from './site.js';

/** Nothing if the manifest is lost or damaged. */
export async function readFormat1Manifest(
  mirror: Mirror,
  { manifest = '', catalog = '' }: Head,
): Promise<CatalogEntry[] | undefined> {
  const { name, unpack } = format1File(manifest, '');
  const file = await mirror.read(name, { maxBytes: MANIFEST_FILE_BYTES });
  const text = file && (await unpack(file).catch(ignoreRecoverable));
  return text && sha256(text) === manifest ? requireListing(catalog, parseFormat1Manifest(text)) : undefined;
}

/** Without the manifest the names come from blocks/, and each archive's bundle and patches are found by their names. */
async function rediscover({ target, blocks }: Site, { provider, catalog = '' }: Head): Promise<CatalogEntry[]> {
  const lost = (error: unknown): never => {
    throw codeOf(error) === 'missing-block'
      ? lostCatalog(provider, target, 'the manifest and blocks of its catalog')
      : error;
  };
  const reader = await readClosure(catalog, blocks, 'the catalog').catch(lost);
  const entries = byPath(
    await mapConcurrently(reader.archives.keys(), ARCHIVES_AT_ONCE, (path) => describeArchive(reader, path)).catch(
      lost,
    ),
  );
  const families = new Map<string, CatalogEntry[]>();
  for (const path of newestFirst([...entries.keys()]))
    appendTo(families, familyOf(path), entries.get(path) as CatalogEntry);
  return mapConcurrently(entries.values(), ARCHIVES_AT_ONCE, async (entry) => {
    const versions = families.get(familyOf(entry.path)) ?? [];
    const bases = versions.slice(versions.indexOf(entry) + 1).slice(0, 2);
    const bundles: Bundle[] = [];
    for (const base of [undefined, ...bases]) {
      const bundle = { base: base && baseIdOf(base), from: base && partsOf(base.path).version, format: 1 } as const;
      const bytes = await target.sizeOf(bundleFile(entry, bundle));
      if (bytes) bundles.push({ ...bundle, bytes });
    }
    return { ...entry, bundles, classicBytes: await target.sizeOf(classicName(entry.path)) };
  });
}

export async function entriesOfFormat1(site: Site, head: Head): Promise<CatalogEntry[]> {
  const listed = (await readFormat1Manifest(site.target, head)) ?? (await rediscover(site, head));
  const own = listed.filter(({ path }) => partsOf(path).user === head.provider);
  const reader = archiveReader('the catalog', byPath(own), site.blocks);
  return mapConcurrently(own, ARCHIVES_AT_ONCE, async (entry) => ({
    ...entry,
    ...(await describeContent(reader, entry.path)),
    sequence: head.sequence,
  }));
}
