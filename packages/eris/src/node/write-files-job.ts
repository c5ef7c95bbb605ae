// A batch of small files whose leaves lie in local files. One thread reads, verifies and decrypts the leaves, and
// makes the files, which takes the system longer than all the rest.
import { closeSync, rmSync } from 'node:fs';
import type { Extent } from '../blocks.js';
import { returnBuffer, takeBuffer } from '../buffers.js';
import type { BlockSize } from '../capability.js';
import { firstMismatch } from '../open.js';
import { paddedSize } from '../seal.js';
import { type Compute, PAIR_BYTES } from '../vector-kernel/job.js';
import { createFile, writeFully } from './descriptors.js';
import { readExtents } from './extents.js';

export interface WriteFilesJob {
  readonly kind: 'write-files';
  readonly blockSize: BlockSize;
  /** The leaves of all the files in order, and for each file as many as its size needs. */
  readonly pairs: Uint8Array;
  readonly extents: readonly Extent[];
  readonly files: readonly { readonly path: string; readonly size: number; readonly executable: boolean }[];
}

/** The longest padding. Any other is a start of it. */
const PADDING = /* @__PURE__ */ Buffer.alloc(32768).fill(0x80, 0, 1);

/** The content of each file, or nothing if one does not end in padding just where its size says. */
function contentsOf({ files, blockSize }: WriteFilesJob, leaves: Uint8Array): Uint8Array[] | undefined {
  const contents: Uint8Array[] = [];
  let start = 0;
  for (const { size } of files) {
    const padded = paddedSize(size, blockSize);
    if (PADDING.compare(leaves, start + size, start + padded, 0, padded - size) !== 0) return undefined;
    contents.push(leaves.subarray(start, start + size));
    start += padded;
  }
  return contents;
}

function createAllOrNone({ files }: WriteFilesJob, contents: readonly Uint8Array[]): number {
  const made: string[] = [];
  try {
    for (const [index, { path, executable }] of files.entries()) {
      const descriptor = createFile(path, executable);
      made.push(path);
      try {
        writeFully(descriptor, contents[index] as Uint8Array, 0);
      } finally {
        closeSync(descriptor);
      }
    }
  } catch (error) {
    for (const path of made) rmSync(path);
    throw error;
  }
  return files.reduce((sum, { size }) => sum + size, 0);
}

/** Returns how many bytes it wrote. If the extents do not hold the files, it makes none and returns nothing. */
export function writeSmallFiles(job: WriteFilesJob, compute: Compute): number | undefined {
  const { blockSize, pairs } = job;
  const data = takeBuffer((pairs.length / PAIR_BYTES) * blockSize);
  try {
    if (!readExtents(job.extents, data)) return undefined;
    if (firstMismatch(compute({ kind: 'open', data, blockSize, pairs, nonce: 0 }), pairs, 0) >= 0) return undefined;
    const contents = contentsOf(job, data);
    return contents && createAllOrNone(job, contents);
  } finally {
    returnBuffer(data);
  }
}
