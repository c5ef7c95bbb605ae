// The names and the encryption of the files in bundles/. Both follow from URNs, so that whoever has the URNs needs
// nothing else, and whoever has not learns nothing.
import { createCipheriv, createDecipheriv, createHash, createHmac } from 'node:crypto';
import { DepotError } from '../../errors/error.js';

const CIPHER = 'chacha20-poly1305';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

type Purpose = 'bundle name' | 'bundle key' | 'manifest name' | 'manifest key' | 'base';

export function derive(purpose: Purpose, lines: readonly string[]): Buffer {
  return createHash('sha256')
    .update([`eris-depot 1 ${purpose}`, ...lines, ''].join('\n'))
    .digest();
}

export const sha256 = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export function seal(key: Uint8Array, plain: Uint8Array): Uint8Array {
  // Two compressors may give other bytes for one key, so the nonce depends on the bytes.
  const nonce = createHmac('sha256', key).update(plain).digest().subarray(0, NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  return Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

export function unseal(key: Uint8Array, sealed: Uint8Array): Uint8Array {
  try {
    const decipher = createDecipheriv(CIPHER, key, sealed.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES));
    decipher.final();
    return plain;
  } catch (cause) {
    throw new DepotError('altered-file', 'it is cut short, altered or another file', { cause });
  }
}
