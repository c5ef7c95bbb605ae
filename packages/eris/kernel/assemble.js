// Assembles the vector kernel into generated/kernel-code.js, which src/kernel/kernel-code.d.ts describes.
import { mkdirSync, writeFileSync } from 'node:fs';
import loadWabt from 'wabt';
import { blake2b } from './blake2b.js';
import { chacha20 } from './chacha20.js';
import { AT, DATA_BYTES, PAGES } from './layout.js';

export async function assembleKernel() {
  const text = `(module (memory (export "memory") ${PAGES} ${PAGES}) ${blake2b} ${chacha20})`;
  const module = (await loadWabt()).parseWat('kernel.wat', text);
  module.validate();
  const code = Buffer.from(module.toBinary({}).buffer).toString('base64');
  const layout = { secret: AT.secret, pairs: AT.pairs, data: AT.data, dataBytes: DATA_BYTES };
  const folder = new URL('../generated/', import.meta.url);
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    new URL('kernel-code.js', folder),
    `export const CODE = '${code}';\nexport const LAYOUT = ${JSON.stringify(layout)};\n`,
  );
}
