// Drives the Node-API addon, whose source is in packages/eris/vector-kernel/native.
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ADDON } from '#native-addon';
import { type Compute, gather, PAIR_BYTES } from '../vector-kernel/job.js';

/** The addon's functions for one instruction set. They work in place, and throw if a length is wrong. */
export interface NativeFunctions {
  hash(data: Uint8Array, blockSize: number, hashes: Uint8Array): void;
  seal(data: Uint8Array, blockSize: number, pairs: Uint8Array, secret: Uint8Array | undefined, nonce: number): void;
  open(data: Uint8Array, blockSize: number, hashes: Uint8Array, pairs: Uint8Array, nonce: number): void;
}

/** The instruction sets of this processor by name, the fastest first. It throws if the addon cannot be loaded. */
export function loadAddon(): Record<string, NativeFunctions> {
  if (!ADDON) throw new Error('this copy was built without a C compiler');
  const here = `${process.platform}-${process.arch}`;
  if (ADDON.target !== here) throw new Error(`this copy was built for ${ADDON.target}, not for ${here}`);
  // The build puts it beside the bundles. Tests run the source.
  const folder = import.meta.url.endsWith('.ts') ? '../../generated/' : './';
  const path = fileURLToPath(new URL(folder + ADDON.file, import.meta.url));
  // The system's loader crashes the process on a file that is cut short.
  if (statSync(path, { throwIfNoEntry: false })?.size !== ADDON.bytes) throw new Error(`${path} is absent or damaged`);
  const addon = { exports: {} };
  process.dlopen(addon, path);
  return addon.exports;
}

export function computeWith(native: NativeFunctions): Compute {
  return (job) => {
    const { data, blockSize } = job;
    const output = new Uint8Array((data.length / blockSize) * (job.kind === 'seal' ? PAIR_BYTES : 32));
    if (job.kind === 'hash') native.hash(data, blockSize, output);
    else if (job.kind === 'seal') native.seal(data, blockSize, output, job.secret, job.nonce);
    else {
      if (job.scattered) gather(job.scattered, 0, data, blockSize);
      native.open(data, blockSize, output, job.pairs, job.nonce);
    }
    return output;
  };
}
