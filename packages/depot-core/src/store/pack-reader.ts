import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../errors.js';
import { blockSizeOf, HEADER_BYTES, readAt, type Slot } from './pack.js';

const MOST_OPEN_PACKS = 64;

/** Reads blocks from the packs of one folder, neighbours in one go. It verifies nothing: ERIS does. */
export class PackReader {
  readonly #folder: string;
  readonly #open = new Map<string, number>();

  constructor(folder: string) {
    this.#folder = folder;
  }

  read(slots: readonly (Slot | undefined)[]): (Uint8Array | undefined)[] {
    const blocks: (Uint8Array | undefined)[] = [];
    while (blocks.length < slots.length) {
      const first = slots[blocks.length];
      const descriptor = first && this.#descriptor(first.pack);
      if (!first || descriptor === undefined) {
        blocks.push(undefined);
        continue;
      }
      let count = 1;
      const continues = (slot?: Slot): boolean => slot?.pack === first.pack && slot.position === first.position + count;
      while (continues(slots[blocks.length + count])) count++;

      const size = blockSizeOf(first.pack);
      const run = readAt(descriptor, HEADER_BYTES + first.position * size, count * size);
      for (let end = size; end <= count * size; end += size) {
        blocks.push(end <= run.length ? run.subarray(end - size, end) : undefined);
      }
    }
    return blocks;
  }

  close(): void {
    for (const descriptor of this.#open.values()) closeSync(descriptor);
    this.#open.clear();
  }

  #descriptor(pack: string): number | undefined {
    if (!this.#open.has(pack)) {
      if (this.#open.size >= MOST_OPEN_PACKS) this.close();
      try {
        this.#open.set(pack, openSync(join(this.#folder, pack), 'r'));
      } catch (error) {
        if (codeOf(error) !== 'ENOENT') throw error;
      }
    }
    return this.#open.get(pack);
  }
}
