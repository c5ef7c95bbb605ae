// Bundles of format 1. They have no pieces and no checksum, and are always compressed with xz.

import type { Archive } from '../../../archive/reader.js';
import { DepotError } from '../../../errors/error.js';
import type { Bundle } from '../catalog/entry.js';
import { applyPatch } from '../encoding/patch.js';
import { decrypt, derive, lineOf } from '../encoding/seal.js';
import { decompressBytes } from '../encoding/xz.js';

/** A bundle holds up to 256 MiB. Listings come on top, since the sizes of archives leave them out. */
export const FORMAT_1_BYTES = 256 * 2 ** 20;
const LISTING_BYTES = 32 * 2 ** 20;
const GROUP_BYTES = 16 * 2 ** 20;

/** A `group` is the 64 digits of its file's name, followed by those of its key. */
export const format1BundleFile = (line: string, group: string | undefined): string =>
  `bundles/${group?.slice(0, 64) ?? derive(1, 'bundle name', [line]).toString('hex')}`;

const keyOf = (line: string, group: string | undefined): Uint8Array =>
  group === undefined ? derive(1, 'bundle key', [line]) : Buffer.from(group.slice(64), 'hex');

/** The flat forms or patches of its members, each as a string. */
export async function openFormat1Bundle(
  line: string,
  group: string | undefined,
  size: number,
  file: Uint8Array,
): Promise<Uint8Array> {
  return decompressBytes(
    decrypt(keyOf(line, group), file),
    (group === undefined ? 2 * size : GROUP_BYTES) + LISTING_BYTES,
  );
}

export const applyFormat1Patch = (base: Uint8Array, patch: Uint8Array, size: number): Uint8Array =>
  applyPatch(base, patch, size + LISTING_BYTES);

/** The key of a patch takes the URN of its base, so only its length can be checked. */
export function requireIntactFormat1(archive: Archive, { base, group, bytes }: Bundle, file: Uint8Array): void {
  if (base === undefined || group !== undefined) decrypt(keyOf(lineOf(archive), group), file);
  else if (file.length !== bytes) throw new DepotError('altered-file', 'it has the wrong length');
}
