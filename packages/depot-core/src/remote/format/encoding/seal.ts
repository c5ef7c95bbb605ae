// The names and the encryption of the files in bundles/. Both follow from URNs, so that whoever has the URNs needs
// nothing else, and whoever has not learns nothing.
import { createCipheriv, createDecipheriv, createHash, createHmac } from 'node:crypto';
import { isIndexFile } from '../../../archive/path.js';
import type { Archive } from '../../../archive/reader.js';
import { DepotError } from '../../../errors/error.js';

const CIPHER = 'chacha20-poly1305';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const CHECKSUM_BYTES = 8;

type Purpose = 'bundle name' | 'bundle key' | 'manifest name' | 'manifest key' | 'base' | 'group';

export function derive(format: 1 | 2, purpose: Purpose, lines: readonly string[]): Buffer {
  return createHash('sha256')
    .update([`eris-depot ${format} ${purpose}`, ...lines, ''].join('\n'))
    .digest();
}

export const sha256 = (bytes: Uint8Array | string): string => createHash('sha256').update(bytes).digest('hex');

/** An archive's content as the names and keys of bundles spell it. */
export const lineOf = ({ path, urn }: Archive): string => `${isIndexFile(path) ? 'file' : 'index'} ${urn}`;

/** Names a patch's base in public, as a short hash. The URN itself would let anyone decrypt that archive. */
export const baseIdOf = (archive: Archive): string => derive(1, 'base', [lineOf(archive)]).toString('hex', 0, 8);

/** The files are spread over 256 folders, since FAT32 has room for only 16,000 such names in one. */
export const inBundles = (id: Buffer): string => `bundles/${id.toString('hex', 0, 1)}/${id.toString('hex', 1, 16)}`;

const altered = (cause?: unknown): DepotError =>
  new DepotError('altered-file', 'it is cut short, altered or another file', { cause });

export function decrypt(key: Uint8Array, sealed: Uint8Array): Uint8Array {
  try {
    const decipher = createDecipheriv(CIPHER, key, sealed.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES));
    decipher.final();
    return plain;
  } catch (cause) {
    throw altered(cause);
  }
}

function checksumOf(name: string, parts: readonly Uint8Array[]): Buffer {
  const hash = createHash('sha256').update(`${name}\n`);
  for (const part of parts) hash.update(part);
  return hash.digest().subarray(0, CHECKSUM_BYTES);
}

/** Encrypts the file `name`, and ends it with a checksum by which those who lack the key can still find damage. */
export function seal(name: string, key: Uint8Array, plain: Uint8Array): Uint8Array {
  // Two compressors may give other bytes for one key, so the nonce depends on the bytes.
  const nonce = createHmac('sha256', key).update(plain).digest().subarray(0, NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  const parts = [nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()];
  return Buffer.concat([...parts, checksumOf(name, parts)]);
}

export const unseal = (key: Uint8Array, file: Uint8Array): Uint8Array =>
  decrypt(key, file.subarray(0, -CHECKSUM_BYTES));

export function requireChecksum(name: string, file: Uint8Array): void {
  if (!checksumOf(name, [file.subarray(0, -CHECKSUM_BYTES)]).equals(file.subarray(-CHECKSUM_BYTES))) throw altered();
}
