// The pack file: a header, blocks of one size, then their references. Its name is a hash of those references.
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { BlockSize } from '@eris-depot/eris/node';
import { codeOf, DepotError } from '../../errors/error.js';
import { readAt } from '../../host/files.js';

const REFERENCE_BYTES = 32;
const HEADER_BYTES = 16;

export const PACKS_FOLDER = 'packs';

const MAGIC = 'ERISPACK';
const PACK_VERSION = 1;
const PACK_NAME = /^[0-9a-f]{32}\.(1|32)k$/;

/** Where a block is. */
export interface Slot {
  /** A file name, which also tells the block size. */
  readonly pack: string;
  readonly position: number;
}

export function splitReferences(references: Uint8Array): Uint8Array[] {
  return Array.from({ length: references.length / REFERENCE_BYTES }, (_, index) =>
    references.subarray(index * REFERENCE_BYTES, (index + 1) * REFERENCE_BYTES),
  );
}

export const packsFolder = (store: string): string => join(store, PACKS_FOLDER);
export const packPath = (store: string, pack: string): string => join(store, PACKS_FOLDER, pack);
export const blockSizeOf = (pack: string): BlockSize => (pack.endsWith('.1k') ? 1024 : 32768);
export const packEnding = (blockSize: BlockSize): string => `.${blockSize / 1024}k`;

/** Where in its pack the block at `position` starts. */
export const offsetOf = (position: number, blockSize: number): number => HEADER_BYTES + position * blockSize;

/** How many whole blocks a pack file of `size` bytes could hold, if its table of references is lost. */
export const mostBlocksIn = (size: number, blockSize: BlockSize): number =>
  Math.max(0, Math.floor((size - HEADER_BYTES) / blockSize));

export function packName(references: Uint8Array, blockSize: BlockSize): string {
  // Loaded here, because a command that only reads never needs it.
  const { createHash } = process.getBuiltinModule('node:crypto');
  return createHash('sha256').update(references).digest('hex').slice(0, 32) + packEnding(blockSize);
}

export function packHeader(blockSize: BlockSize): Buffer {
  const header = Buffer.alloc(HEADER_BYTES, MAGIC);
  header.writeUInt32LE(PACK_VERSION, 8);
  header.writeUInt32LE(blockSize, 12);
  return header;
}

export const hasPack = (store: string, pack: string): boolean =>
  PACK_NAME.test(pack) && fs.existsSync(packPath(store, pack));

export function listPacks(store: string): string[] {
  return fs
    .readdirSync(packsFolder(store))
    .filter((name) => PACK_NAME.test(name))
    .sort();
}

export function sizeOfPacks(folder: string, packs: readonly string[]): number {
  return packs.reduce((sum, pack) => sum + fs.statSync(packPath(folder, pack)).size, 0);
}

/** The references of a pack's blocks, in order. Refuses a pack whose frame is not what its name says. */
export function readReferences(store: string, pack: string): Uint8Array[] {
  const blockSize = blockSizeOf(pack);
  const descriptor = fs.openSync(packPath(store, pack), 'r');
  try {
    const count = (fs.fstatSync(descriptor).size - HEADER_BYTES) / (blockSize + REFERENCE_BYTES);
    if (Number.isInteger(count) && readAt(descriptor, 0, HEADER_BYTES).equals(packHeader(blockSize))) {
      const references = readAt(descriptor, offsetOf(count, blockSize), count * REFERENCE_BYTES);
      if (packName(references, blockSize) === pack) return splitReferences(references);
    }
  } finally {
    fs.closeSync(descriptor);
  }
  throw new DepotError('damaged-pack', `the pack ${packPath(store, pack)} is damaged`, {
    hint: 'run "depot verify --repair", which saves its sound blocks',
  });
}

/** What `read` gives, unless the disk or the pack is too damaged to give it. */
export function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) !== 'damaged-pack' && codeOf(error) !== 'EIO') throw error;
    return undefined;
  }
}
