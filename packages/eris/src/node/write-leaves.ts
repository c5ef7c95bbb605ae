// Writes a batch of leaves to its place in a file. Where the blocks lie in local files too, one thread reads, verifies,
// decrypts and writes them, while they are in its cache.
import { closeSync, openSync } from 'node:fs';
import type { BlockSource, Extent } from '../blocks.js';
import { returnBuffer } from '../buffers.js';
import { type DecodeOptions, type Decoding, openLeaves, type Run } from '../leaves.js';
import { readFully, writeFully } from './descriptors.js';
import { localKernel } from './local-kernel.js';

/** Where the first wanted byte of the content goes. */
export interface Destination {
  readonly descriptor: number;
  readonly position: number;
}

/** All that another thread needs to write a run. */
export interface WriteJob {
  readonly kind: 'write';
  readonly capability: Decoding['capability'];
  readonly bounds: Pick<DecodeOptions, 'start' | 'end' | 'size' | 'maxSize'>;
  readonly run: Run;
  readonly extents: readonly Extent[];
  readonly destination: Destination;
}

/** Returns how many bytes it wrote. */
export async function writeLeaves(decoding: Decoding, run: Run, destination: Destination): Promise<number> {
  const { offset, bytes } = await openLeaves(decoding, run);
  writeFully(destination.descriptor, bytes, destination.position + offset - (decoding.options.start ?? 0));
  const written = bytes.length;
  returnBuffer(bytes);
  return written;
}

function readExtents(extents: readonly Extent[], target: Uint8Array): boolean {
  let filled = 0;
  for (const { path, position, length } of extents) {
    const descriptor = openSync(path, 'r');
    try {
      filled += readFully(descriptor, target.subarray(filled, filled + length), position);
    } finally {
      closeSync(descriptor);
    }
  }
  return filled === target.length;
}

/** Gives nothing after any failure. The caller then takes the usual way, which heals the fault or names it. */
export function runWriteJob({ capability, bounds, run, extents, destination }: WriteJob): Promise<number | undefined> {
  const source: BlockSource = { fill: async (_, target) => readExtents(extents, target), get: async () => [] };
  const options = { ...bounds, kernel: localKernel, reuse: true };
  return writeLeaves({ capability, source, options }, run, destination).catch(() => undefined);
}
