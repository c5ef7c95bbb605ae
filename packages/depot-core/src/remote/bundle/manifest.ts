// A manifest tells in one request what a closure or a catalog holds, and which bundles carry it. Its names and URNs
// are checked against the closure's URN. The rest only guides a fetch, and is never believed.
import { type BlockSink, parseUrn } from '@eris-depot/eris/node';
import { writeClosure } from '../../archive/closure.js';
import { listedBy } from '../../archive/lists.js';
import { type ArchivePath, parseArchivePath } from '../../archive/path.js';
import { type ArchiveReader, archiveAt, sizeOfArchive } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import type { StoredArchive } from '../../store/names.js';
import { BUNDLE_BYTES, type Bundle, bundleName, type Member, plainBytes } from './bundle.js';

export interface CatalogEntry extends StoredArchive {
  /** What its list files name. */
  readonly needs: readonly ArchivePath[];
  /** The length of its classic file, if that was published. */
  readonly classicBytes?: number | undefined;
}

export interface Manifest {
  readonly archives: ReadonlyMap<ArchivePath, CatalogEntry>;
  readonly bundles: readonly Bundle[];
}

const FORMAT = 1;

export const byPath = (archives: readonly CatalogEntry[]): Map<ArchivePath, CatalogEntry> =>
  new Map(archives.map((archive) => [archive.path, archive]));

export async function describeArchive(reader: ArchiveReader, path: ArchivePath): Promise<CatalogEntry> {
  const needs = (await listedBy(reader, path)).map((listed) => listed.path);
  return { path, urn: archiveAt(reader, path).urn, size: await sizeOfArchive(reader, path), needs };
}

/**
 * Leaves out repeated bundles, and those that hold anything but the manifest's own archives. The order stays as it
 * is, so that a manifest which has grown is a small patch away.
 */
export function formatManifest(manifest: Manifest): Uint8Array {
  const archives = [...manifest.archives.values()];
  const numberOf = new Map(archives.map(({ path }, index) => [path, index]));
  const isOwn = ({ archive }: Member): boolean => manifest.archives.get(archive.path)?.urn === archive.urn;
  const identity = ({ members }: Bundle): string =>
    `${members.map(({ archive }) => archive.path)} ${bundleName(members)}`;
  const bundles = [...new Map(manifest.bundles.map((bundle) => [identity(bundle), bundle])).values()]
    .filter(({ members }) => members.every(isOwn))
    .map(({ members, bytes }) => ({
      archives: members.map(({ archive }) => numberOf.get(archive.path)),
      bases: members[0]?.base === undefined ? undefined : members.map(({ base }) => base),
      bytes,
    }));
  const rows = archives.map(({ path, urn, size, needs, classicBytes }) => ({ path, urn, size, needs, classicBytes }));
  return Buffer.from(JSON.stringify({ format: FORMAT, archives: rows, bundles }));
}

function check(condition: unknown): asserts condition {
  if (!condition) throw new DepotError('bad-manifest', 'it is not a manifest that this version can read');
}

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

function listOf<T>(value: unknown, read: (item: unknown, index: number) => T): T[] {
  check(Array.isArray(value));
  return value.map(read);
}

function fieldsOf(value: unknown): Record<string, unknown> {
  check(typeof value === 'object' && value !== null);
  return value as Record<string, unknown>;
}

function textOf(value: unknown): string {
  check(typeof value === 'string');
  return value;
}

function parseManifest(text: string): Manifest {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    check(false);
  }
  const root = fieldsOf(json);
  check(root.format === FORMAT);
  const archives = listOf(root.archives, (row): CatalogEntry => {
    const { path, urn, size, needs, classicBytes } = fieldsOf(row);
    check(isCount(size) && (classicBytes === undefined || isCount(classicBytes)));
    // One spelling only, since URNs are compared as text.
    check(parseUrn(textOf(urn)) && /^urn:eris(x\d)?:/.test(textOf(urn)));
    const pathOf = (value: unknown): ArchivePath => parseArchivePath(textOf(value));
    return { path: pathOf(path), urn: textOf(urn), size, needs: listOf(needs, pathOf), classicBytes };
  });
  const bundles = listOf(root.bundles, (row): Bundle => {
    const { archives: numbers, bases, bytes } = fieldsOf(row);
    const marks = bases === undefined ? undefined : listOf(bases, textOf);
    const members = listOf(numbers, (number, index): Member => {
      const archive = isCount(number) && archives[number];
      check(archive && (!marks || marks[index]));
      return { archive, base: marks?.[index] };
    });
    check(members.length > 0 && isCount(bytes) && bytes <= 2 * BUNDLE_BYTES && plainBytes(members) <= BUNDLE_BYTES);
    return { members, bytes };
  });
  const manifest = { archives: byPath(archives), bundles };
  check(manifest.archives.size === archives.length);
  return manifest;
}

/** Refuses a manifest that lists other archives than `urn` stands for. `sink` gets the blocks of that index. */
export async function readManifest(urn: string, text: Uint8Array, sink?: BlockSink): Promise<Manifest> {
  const manifest = parseManifest(Buffer.from(text).toString());
  if ((await writeClosure(manifest.archives.values())) !== urn)
    throw new DepotError('wrong-content', 'it lists other archives than the URN stands for');
  if (sink) await writeClosure(manifest.archives.values(), sink);
  return manifest;
}
