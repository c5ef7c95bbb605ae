// What a catalog or a manifest says of one archive, and the checks on reading that from JSON.
import { parseUrn } from '@eris-depot/eris/node';
import { type ArchivePath, parseArchivePath } from '../../../archive/path.js';
import { type Provenance, provenanceIn } from '../../../archive/provenance.js';
import type { Archive } from '../../../archive/reader.js';
import { DepotError } from '../../../errors/error.js';
import type { About } from '../../../resolve/about.js';
import type { StoredArchive } from '../../../store/names.js';

/** One way to get an archive. Without `base` and `group` it is the archive's own bundle, which holds all of it. */
export interface Bundle {
  /** The length of all its files. */
  readonly bytes: number;
  /** For a patch: the id of the archive that it applies to and, if the catalog has that one, its version. */
  readonly base?: string | undefined;
  readonly from?: string | undefined;
  /** For a bundle that several archives share: its secret, this one's place in it, and how many there are. */
  readonly group?: string | undefined;
  readonly position?: number | undefined;
  readonly members?: number | undefined;
  /**
   * In the entry of a group's first member: the ids of its last members, which were published before it was made.
   * Their own entries stay as they are, so that an update need not read them again.
   */
  readonly others?: readonly string[] | undefined;
  /** Set for one that was written in format 1. */
  readonly format?: 1 | undefined;
}

export interface CatalogEntry extends StoredArchive, About, Provenance {
  /** What its list files name. */
  readonly needs: readonly ArchivePath[];
  /** For a Sculpt index: the versions that it offers. */
  readonly lists?: readonly ArchivePath[] | undefined;
  readonly bundles: readonly Bundle[];
  /** The hash of each piece of its flat form, if there are several. */
  readonly pieces?: readonly string[] | undefined;
  /** The length of its classic file, if that was published. */
  readonly classicBytes?: number | undefined;
  /** For a pkg: the part of the catalog that has the entries of all that it needs. */
  readonly closure?: string | undefined;
  /** That of the head which bound or withdrew the name. */
  readonly sequence?: number | undefined;
  /** The name is no longer offered, and keeps its URN so that it is never bound to another. */
  readonly withdrawn?: true | undefined;
  /** Set if it comes from an index in blocks/, which tells nothing but the path and the URN. */
  readonly bare?: true | undefined;
}

export function check(condition: unknown): asserts condition {
  if (!condition) throw new DepotError('bad-manifest', 'it is not a list of archives that this version can read');
}

export function countOf(value: unknown): number {
  check(Number.isSafeInteger(value) && (value as number) >= 0);
  return value as number;
}

export function listOf<T>(value: unknown, read: (item: unknown, index: number) => T): T[] {
  check(Array.isArray(value));
  return value.map(read);
}

export function fieldsOf(value: unknown): Record<string, unknown> {
  check(typeof value === 'object' && value !== null);
  return value as Record<string, unknown>;
}

export function textOf(value: unknown): string {
  check(typeof value === 'string');
  return value;
}

export function hexOf(value: unknown): string {
  check(/^[0-9a-f]{16,128}$/.test(textOf(value)));
  return value as string;
}

export const pathIn = (value: unknown): ArchivePath => parseArchivePath(textOf(value));

export function jsonOf(text: Uint8Array): Record<string, unknown> {
  try {
    return fieldsOf(JSON.parse(Buffer.from(text).toString()));
  } catch {
    return fieldsOf(undefined);
  }
}

const optional = <T>(value: unknown, read: (value: unknown) => T): T | undefined =>
  value === undefined ? undefined : read(value);

/** A provider's words are shown on a terminal, which must not take them for commands. */
const shownText = (value: unknown): string => textOf(value).replace(/\p{Cc}/gu, ' ');

function parseBundle(row: unknown): Bundle {
  const { bytes, base, from, group, position, members, others, format } = fieldsOf(row);
  check(format === undefined || (format === 1 && countOf(bytes) <= 2 ** 29));
  return {
    bytes: countOf(bytes),
    base: optional(base, hexOf),
    from: optional(from, textOf),
    group: optional(group, hexOf),
    position: optional(position, countOf),
    members: optional(members, countOf),
    others: optional(others, (value) => listOf(value, hexOf)),
    format,
  };
}

/** Its fields are always in one order, so two entries are equal if their JSON is. */
export function parseEntry(row: unknown): CatalogEntry {
  const fields = fieldsOf(row);
  const urn = textOf(fields.urn);
  // One spelling only, since URNs are compared as text.
  check(parseUrn(urn) && /^urn:eris(x\d)?:/.test(urn));
  return {
    path: pathIn(fields.path),
    urn,
    size: countOf(fields.size),
    needs: listOf(fields.needs, pathIn),
    lists: optional(fields.lists, (value) => listOf(value, pathIn)),
    summary: optional(fields.summary, shownText),
    requires: optional(fields.requires, (value) => listOf(value, shownText)),
    provides: optional(fields.provides, (value) => listOf(value, shownText)),
    ...provenanceIn(fields),
    closure: optional(fields.closure, hexOf),
    pieces: optional(fields.pieces, (value) => listOf(value, hexOf)),
    classicBytes: optional(fields.classicBytes, countOf),
    sequence: optional(fields.sequence, countOf),
    withdrawn: fields.withdrawn === true || undefined,
    bundles: listOf(fields.bundles ?? [], parseBundle),
  };
}

export const isOffered = (entry: CatalogEntry | undefined): entry is CatalogEntry & { withdrawn?: undefined } =>
  entry !== undefined && !entry.withdrawn;

/** The bytes that a client without an earlier version downloads for this archive alone. */
export const downloadOf = ({ bundles }: CatalogEntry): number | undefined =>
  bundles.find(({ base, group }) => base === undefined && group === undefined)?.bytes;

export const bareEntry = ({ path, urn, size = 0 }: Archive): CatalogEntry => ({
  path,
  urn,
  size,
  needs: [],
  bundles: [],
  bare: true,
});
