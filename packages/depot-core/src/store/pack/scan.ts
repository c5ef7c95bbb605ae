// Reads a whole pack and hashes every block. It trusts nothing, so it also reads what is left of a damaged pack.
import { closeSync, fstatSync, openSync } from 'node:fs';
import { returnBuffer, takeBuffer } from '@eris-depot/eris/buffers';
import { itemAt } from '@eris-depot/eris/bytes';
import { readFully } from '@eris-depot/eris/descriptors';
import { mapAhead } from '@eris-depot/eris/pipeline';
import { threadedVectorKernel } from '@eris-depot/eris/threads';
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
  /** Valid only during the call that gets them. */
  readonly bytes: Uint8Array;
}

export interface PackScan {
  /** Whether the header and the table of references are what the pack's name says. */
  readonly hasFrame: boolean;
  readonly damagedBlocks: number;
}

const STRIDE_BYTES = 1024 * 1024;
const STRIDES_AT_ONCE = 8;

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

  const scanStride = async (first: number): Promise<{ data: Uint8Array; blocks: ScannedBlock[] }> => {
    const room = takeBuffer(Math.min(stride, count - first) * blockSize);
    const length = unlessDamaged(() => readFully(descriptor, room, offsetOf(first, blockSize)));
    if (length !== room.length) return { data: room, blocks: [] };
    const { data, output } = await threadedVectorKernel({ kind: 'hash', data: room, blockSize, mayMove: true });
    const blocks = splitReferences(output)
      .map((reference, index) => ({ position: first + index, reference, bytes: itemAt(data, blockSize, index) }))
      .filter(
        ({ position, reference }) => !expected || Buffer.compare(reference, expected[position] as Uint8Array) === 0,
      );
    return { data, blocks };
  };

  const firsts = Array.from({ length: Math.ceil(count / stride) }, (_, index) => index * stride);
  let sound = 0;
  try {
    for await (const { data, blocks } of mapAhead(firsts, STRIDES_AT_ONCE, scanStride)) {
      sound += blocks.length;
      onSound(blocks);
      returnBuffer(data);
    }
  } finally {
    closeSync(descriptor);
  }
  return { hasFrame: expected !== undefined, damagedBlocks: count - sound };
}
