// Assembles the WebAssembly code into the module that src/vector-kernel/wasm-code.d.ts describes.
import loadWabt from 'wabt';
import { blake2b } from './blake2b.js';
import { chacha20 } from './chacha20.js';
import { AT, DATA_BYTES, PAGES } from './layout.js';

export async function assemble() {
  const text = `(module (memory (export "memory") ${PAGES} ${PAGES}) ${blake2b} ${chacha20})`;
  const module = (await loadWabt()).parseWat('vector-kernel.wat', text);
  module.validate();
  const code = Buffer.from(module.toBinary({}).buffer).toString('base64');
  const layout = { secret: AT.secret, pairs: AT.pairs, data: AT.data, dataBytes: DATA_BYTES };
  return `export const CODE = '${code}';\nexport const LAYOUT = ${JSON.stringify(layout)};\n`;
}
