// Reads a whole pack and hashes every block. It trusts nothing, so it also reads what is left of a damaged pack.
import { closeSync, fstatSync, openSync } from 'node:fs';
import { hashBlocks } from '@eris-depot/eris/node';
import { readAt } from '../../host/files.js';
import {
  blockSizeOf,
  mostBlocksIn,
  offsetOf,
  packPath,
  readReferences,
  splitReferences,
  unlessDamaged,
} from './layout.js';

export interface ScannedBlock {
  readonly position: number;
  /** The hash of the bytes as they are. */
  readonly reference: Uint8Array;
  readonly bytes: Uint8Array;
}

export interface PackScan {
  /** Whether the header and the table of references are what the pack's name says. */
  readonly hasFrame: boolean;
  readonly damagedBlocks: number;
}

const STRIDE_BYTES = 1024 * 1024;
const STRIDES_AT_ONCE = 4;

/** Calls `onSound` with the blocks that match the table. With no table, every block is taken for what it hashes to. */
export async function scanPack(
  store: string,
  pack: string,
  onSound: (blocks: ScannedBlock[]) => void,
): Promise<PackScan> {
  const blockSize = blockSizeOf(pack);
  const expected = unlessDamaged(() => readReferences(store, pack));
  const descriptor = openSync(packPath(store, pack), 'r');
  const count = expected?.length ?? mostBlocksIn(fstatSync(descriptor).size, blockSize);
  const stride = STRIDE_BYTES / blockSize;

  const scanStride = async (first: number): Promise<ScannedBlock[]> => {
    const length = Math.min(stride, count - first) * blockSize;
    const data = unlessDamaged(() => readAt(descriptor, offsetOf(first, blockSize), length));
    if (data?.length !== length) return [];
    return splitReferences(await hashBlocks(data, blockSize))
      .map((reference, index) => ({
        position: first + index,
        reference,
        bytes: data.subarray(index * blockSize, (index + 1) * blockSize),
      }))
      .filter(
        ({ position, reference }) => !expected || Buffer.compare(reference, expected[position] as Uint8Array) === 0,
      );
  };

  let sound = 0;
  try {
    for (let first = 0; first < count; ) {
      const strides: Promise<ScannedBlock[]>[] = [];
      for (; first < count && strides.length < STRIDES_AT_ONCE; first += stride) strides.push(scanStride(first));
      for (const blocks of await Promise.all(strides)) {
        sound += blocks.length;
        onSound(blocks);
      }
    }
  } finally {
    closeSync(descriptor);
  }
  return { hasFrame: expected !== undefined, damagedBlocks: count - sound };
}
