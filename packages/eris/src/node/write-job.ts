// Decodes leaves that lie in local files into another file. One thread reads, verifies, decrypts and writes them, a
// chunk at a time, so that they stay in its processor's cache.
import type { Extent } from '../blocks.js';
import type { BlockSize } from '../capability.js';
import { checkSize, type DecodeOptions, type Run } from '../leaves.js';
import { firstMismatch, unpad } from '../open.js';
import { type Compute, PAIR_BYTES } from '../vector-kernel/job.js';
import { writeFully } from './descriptors.js';
import { chunksOf } from './extents.js';

/** Where the first wanted byte of the content goes. */
export interface Destination {
  readonly descriptor: number;
  readonly position: number;
}

export interface WriteJob extends Pick<DecodeOptions, 'size' | 'maxSize'> {
  readonly kind: 'write';
  readonly blockSize: BlockSize;
  readonly run: Run;
  readonly extents: readonly Extent[];
  readonly destination: Destination;
}

/** Eight large blocks fill the widest vectors, and fit the second-level cache. */
const ROOM_BYTES = 8 * 32768;
let room: Uint8Array | undefined;

function ownRoom(): Uint8Array {
  room ??= new Uint8Array(ROOM_BYTES);
  return room;
}

/** Returns how many bytes it wrote, or nothing if the extents do not hold the leaves. */
export function writeLeavesOf(job: WriteJob, compute: Compute): number | undefined {
  const { blockSize, run, destination } = job;
  let written = 0;
  for (const data of chunksOf(job.extents, compute.room ?? ownRoom())) {
    const end = ((written + data.length) / blockSize) * PAIR_BYTES;
    if (data.length % blockSize !== 0 || end > run.pairs.length) return undefined;
    const pairs = run.pairs.subarray((written / blockSize) * PAIR_BYTES, end);
    if (firstMismatch(compute({ kind: 'open', data, blockSize, pairs, nonce: 0 }), pairs, 0) >= 0) return undefined;
    const isLast = end === run.pairs.length;
    const bytes = isLast && run.atEdge ? unpad(data, blockSize, pairs) : data;
    checkSize(run.offset + written + bytes.length, isLast && run.atEdge, job);
    writeFully(destination.descriptor, bytes, destination.position + run.offset + written);
    written += bytes.length;
    if (isLast) return written;
  }
  return undefined;
}
