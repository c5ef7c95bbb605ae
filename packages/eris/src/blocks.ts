// Where encrypted blocks go to and come from.
import type { BlockSize } from './capability.js';

/** How much is read, encrypted and handed on at a time. */
export const BATCH_BYTES = 1 << 20;

/** Enough to keep several threads busy while one batch is read and another stored. */
export const BATCHES_AHEAD = 8;

/** Files below this size are held whole, and share their batches. */
export const SMALL_BYTES = BATCH_BYTES / 2;

/** How many large files, or groups of small ones, are under way in one folder. */
export const GROUPS_AHEAD = 4;

/** Groups neighbours that fit into one batch. An item that is larger stands alone. */
export function intoBatches<T>(items: Iterable<T>, sizeOf: (item: T) => number): T[][] {
  const groups: T[][] = [];
  let room = 0;
  for (const item of items) {
    const size = sizeOf(item);
    if (size > room) {
      groups.push([]);
      room = BATCH_BYTES;
    }
    groups.at(-1)?.push(item);
    room -= size;
  }
  return groups;
}

export interface BlockBatch {
  readonly blockSize: BlockSize;
  /** 32 bytes for each block. */
  readonly references: Uint8Array;
  /** The blocks, end to end. A block may occur more than once. */
  readonly data: Uint8Array;
}

export interface BlockSink {
  /** The batch's memory is valid only until the promise settles. A node comes after the blocks that it names. */
  put(batch: BlockBatch): Promise<void>;
}

/** A stretch of a file. */
export interface Extent {
  readonly path: string;
  readonly position: number;
  readonly length: number;
}

export interface BlockSource {
  /** The blocks in the order asked for, `undefined` where absent. The caller verifies them, and changes none. */
  get(references: readonly Uint8Array[], signal?: AbortSignal): Promise<(Uint8Array | undefined)[]>;
  /**
   * Reads blocks of one size end to end into `target`, which saves allocating and copying them. If it gives false,
   * for whatever reason, `get` is asked.
   */
  fill?(references: readonly Uint8Array[], target: Uint8Array): Promise<boolean>;
  /**
   * @internal Where in local files the blocks lie, end to end, so that any thread can read them. It may be a guess: if
   * it gives nothing or the wrong bytes, the blocks are asked for as usual.
   */
  extents?(references: readonly Uint8Array[], blockSize: BlockSize): Promise<Extent[] | undefined>;
}

export interface BlockStore extends BlockSource, BlockSink {}
