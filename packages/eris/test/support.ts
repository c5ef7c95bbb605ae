import { readdirSync } from 'node:fs';
import base32 from 'hi-base32';
import { noReference, reference, referenceJson } from '../../../test/support/reference.js';
import { formatReference } from '../src/index.js';

export const fromBase32 = (text) => Uint8Array.from(base32.decode.asBytes(text));
export const fromHex = (text) => new Uint8Array(Buffer.from(text, 'hex'));
export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** The official vectors of every version. */
export function vectors() {
  if (noReference) return [];
  return ['1.0.0', '0.4.0', '0.3.0', '0.2.0'].flatMap((version) =>
    readdirSync(reference('eris', version)).map((file) => ({ version, ...referenceJson('eris', version, file) })),
  );
}

export const sourceOf = (vector) => ({
  get: async (references) =>
    references.map((reference) => {
      const block = vector.blocks[formatReference(reference)];
      return block && fromBase32(block);
    }),
});
