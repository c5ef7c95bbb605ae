import { closeSync, constants, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BlockBatch, BlockStore } from '../blocks.js';
import { itemAt } from '../bytes.js';
import { formatReference } from '../capability.js';
import { readFully } from './descriptors.js';
import { takeTurns } from './turns.js';

/** One byte more than a block can have, to tell an overlong file without reading all of it. */
const scratch = Buffer.allocUnsafeSlow(32769);

/** A folder with a file for each block, named by its reference in base32. It is made by the first `put`. */
export class FolderBlockStore implements BlockStore {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** A block appears whole or not at all, and replaces a damaged one. Nothing is synced to the disk. */
  async put({ blockSize, references, data }: BlockBatch): Promise<void> {
    mkdirSync(this.#folder, { recursive: true });
    const temporary = join(this.#folder, `.${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
    for (let i = 0; i < references.length / 32; i++) {
      await takeTurns(undefined);
      const path = this.#pathOf(itemAt(references, 32, i));
      const block = itemAt(data, blockSize, i);
      if (readBlock(path)?.equals(block)) continue;
      try {
        writeFileSync(temporary, block, { flag: 'wx' });
        renameSync(temporary, path);
      } catch (error) {
        rmSync(temporary, { force: true });
        throw error;
      }
    }
  }

  async get(references: readonly Uint8Array[], signal?: AbortSignal): Promise<(Uint8Array | undefined)[]> {
    await takeTurns(signal);
    return references.map((reference) => {
      const block = readBlock(this.#pathOf(reference));
      return block && new Uint8Array(block);
    });
  }

  #pathOf(reference: Uint8Array): string {
    return join(this.#folder, formatReference(reference));
  }
}

/** The result is valid until the next call. */
function readBlock(path: string): Buffer | undefined {
  let descriptor: number | undefined;
  try {
    // A FIFO in a block's place must not stall the process.
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return scratch.subarray(0, readFully(descriptor, scratch));
  } catch (error) {
    if (['ENOENT', 'EISDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
