// Bundles: an archive, or a group of small ones, whole or as a patch, compressed and sealed. This file knows how they
// are named, packed and opened, and leaves those of format 1 to v1/.

import type { Archive } from '../../../archive/reader.js';
import { DepotError } from '../../../errors/error.js';
import type { Bundle, CatalogEntry } from '../catalog/entry.js';
import { compress, expand, type Level } from '../encoding/codec.js';
import { FieldReader } from '../encoding/fields.js';
import { derive, inBundles, lineOf, requireChecksum, seal, sha256, unseal } from '../encoding/seal.js';
import { applyFormat1Patch, format1BundleFile, openFormat1Bundle, requireIntactFormat1 } from '../v1/bundle.js';
import { type FlatArchive, PIECE_BYTES } from './flat.js';
import { applyPiecePatch } from './piece-patch.js';

/** A patch of a piece, or a piece that does not compress, is somewhat longer than the piece. */
export const BUNDLE_FILE_BYTES = 2 * PIECE_BYTES;

/** The fields that tell apart an archive's bundles. */
export type BundleId = Pick<Bundle, 'base' | 'group' | 'format'>;

export const hashOfPiece = (piece: Uint8Array): string => sha256(piece).slice(0, 16);

export const isOwnAndWhole = ({ base, group }: BundleId): boolean => base === undefined && group === undefined;

/** Another mirror may have the same bundle at another effort, so `bytes` is no exact limit. */
export const maxBytesOf = ({ format, bytes }: Bundle): number =>
  format === 1 ? bytes : Math.min(4 * bytes + 65536, BUNDLE_FILE_BYTES);

/** Whether a bundle holds a large archive in one piece, all of which is then in memory at once. */
export const isLargeInOnePiece = ({ size }: CatalogEntry, { format }: BundleId): boolean =>
  format === 1 && size > 2 ** 25;

export function bundleFile(archive: Archive, { base, group, format }: BundleId, piece = 0): string {
  const line = base === undefined ? lineOf(archive) : `${lineOf(archive)} ${base}`;
  if (format === 1) return format1BundleFile(line, group);
  return inBundles(derive(2, 'bundle name', [group ?? line, String(piece)]));
}

/** The files of a bundle, one for each piece. */
export function bundleFiles(entry: CatalogEntry, bundle: BundleId): string[] {
  const pieces = bundle.format === 1 ? 1 : (entry.pieces?.length ?? 1);
  return Array.from({ length: pieces }, (_, piece) => bundleFile(entry, bundle, piece));
}

const lineWith = (archive: Archive, base: Archive | undefined): string =>
  base ? `${lineOf(archive)} ${base.urn}` : lineOf(archive);

const keyOf = (archive: Archive, { group }: BundleId, base: Archive | undefined): Uint8Array =>
  derive(2, 'bundle key', [group ?? lineWith(archive, base)]);

function membersIn(plain: Uint8Array): Uint8Array[] {
  const members: Uint8Array[] = [];
  for (const fields = new FieldReader(plain); !fields.isAtEnd && members.length < 2 ** 20; )
    members.push(fields.bytes());
  return members;
}

/** The secret from which the name and the key of a group's bundle follow. */
export function groupSecret(members: readonly { archive: Archive; base?: Archive | undefined }[]): string {
  const lines = members.map(({ archive, base }) => lineWith(archive, base));
  return derive(2, 'group', lines).toString('hex', 0, 16);
}

export interface BundleFile {
  readonly archive: Archive;
  readonly bundle: BundleId;
  readonly piece: number;
  /** For a patch: the archive that it applies to. */
  readonly base?: Archive | undefined;
}

export async function packBundle(
  { archive, bundle, piece, base }: BundleFile,
  plain: Uint8Array,
  level: Level,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  return seal(bundleFile(archive, bundle, piece), keyOf(archive, bundle, base), await compress(plain, level, signal));
}

/** The members of a bundle's file, each a piece of a flat form or a patch. Only a group has more than one. */
export async function openBundle(
  { archive, bundle, piece, base }: BundleFile,
  file: Uint8Array,
): Promise<Uint8Array[]> {
  const size = archive.size ?? 0;
  if (bundle.format === 1) return membersIn(await openFormat1Bundle(lineWith(archive, base), bundle.group, size, file));
  requireChecksum(bundleFile(archive, bundle, piece), file);
  // The flat form is the files and their listing, which seldom adds more than a sixteenth.
  const likelyBytes = isOwnAndWhole(bundle) ? Math.min(Math.ceil((size * 17) / 16), PIECE_BYTES) : undefined;
  const plain = await expand(unseal(keyOf(archive, bundle, base), file), BUNDLE_FILE_BYTES, likelyBytes);
  return bundle.group === undefined ? [plain] : membersIn(plain);
}

/** Turns a member into its piece of the flat form. If the archive has several pieces, this one is checked against its hash. */
export async function restorePiece(
  entry: CatalogEntry,
  { bundle, piece }: Pick<BundleFile, 'bundle' | 'piece'>,
  member: Uint8Array,
  base: FlatArchive | undefined,
): Promise<Uint8Array> {
  if (bundle.format === 1)
    return base ? applyFormat1Patch(await base.read([{ start: 0, end: base.length }]), member, entry.size) : member;
  const bytes = base ? await applyPiecePatch(base, member) : member;
  if (entry.pieces && hashOfPiece(bytes) !== entry.pieces[piece])
    throw new DepotError('wrong-content', `what it holds is not piece ${piece + 1} of ${entry.path}`);
  return bytes;
}

/** Finds damage without unpacking. */
export function requireIntact(archive: Archive, bundle: Bundle, name: string, file: Uint8Array): void {
  if (bundle.format === 1) requireIntactFormat1(archive, bundle, file);
  else requireChecksum(name, file);
}
