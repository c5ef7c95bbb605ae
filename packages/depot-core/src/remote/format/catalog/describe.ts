// Making an archive's entry from its content.
import { listedBy } from '../../../archive/lists.js';
import { type ArchivePath, formatArchiveName, hasArch, typeOf } from '../../../archive/path.js';
import { licenceOf } from '../../../archive/provenance.js';
import { type ArchiveReader, archiveAt, sizeOfArchive } from '../../../archive/reader.js';
import { readSculptIndex } from '../../../archive/sculpt-index.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { aboutPkg } from '../../../resolve/about.js';
import type { CatalogEntry } from './entry.js';

async function listedByIndex(reader: ArchiveReader, index: ArchivePath): Promise<ArchivePath[]> {
  const names = ((await readSculptIndex(reader, index).catch(ignoreRecoverable)) ?? []).map(({ name }) => name);
  const exact = names.filter(({ version }) => version !== undefined);
  const paths = exact.map((name) => formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name));
  return [...new Set(paths as ArchivePath[])];
}

/** What an entry says of an archive beyond its name, size and needs. A bin archive is not read for it. */
export async function describeContent(reader: ArchiveReader, path: ArchivePath): Promise<Partial<CatalogEntry>> {
  if (typeOf(path) === 'index') return { lists: await listedByIndex(reader, path) };
  if (hasArch(typeOf(path))) return {};
  return { ...(typeOf(path) === 'pkg' && (await aboutPkg(reader, path))), licence: await licenceOf(reader, path) };
}

export async function describeArchive(reader: ArchiveReader, path: ArchivePath): Promise<CatalogEntry> {
  const needs = (await listedBy(reader, path)).map((listed) => listed.path);
  const size = await sizeOfArchive(reader, path);
  return { path, urn: archiveAt(reader, path).urn, size, needs, bundles: [], ...(await describeContent(reader, path)) };
}
