import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { readFully } from '@eris-depot/eris/descriptors';
import { codeOf } from '../../errors/error.js';
import { readAt } from '../../host/files.js';
import { blockSizeOf, offsetOf, type Slot } from './layout.js';

const MOST_OPEN_PACKS = 64;

/** How many slots from `start` on lie one after the other in one pack. */
function runLength(slots: readonly (Slot | undefined)[], start: number): number {
  const { pack, position } = slots[start] as Slot;
  let count = 1;
  while (slots[start + count]?.pack === pack && slots[start + count]?.position === position + count) count++;
  return count;
}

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
      const count = runLength(slots, blocks.length);
      const size = blockSizeOf(first.pack);
      const run = readAt(descriptor, offsetOf(first.position, size), count * size);
      for (let end = size; end <= count * size; end += size) {
        blocks.push(end <= run.length ? run.subarray(end - size, end) : undefined);
      }
    }
    return blocks;
  }

  /** Reads blocks of one size end to end. False if any is absent, cut short or of another size. */
  fill(slots: readonly (Slot | undefined)[], target: Uint8Array): boolean {
    const size = target.length / slots.length;
    for (let index = 0, count = 0; index < slots.length; index += count) {
      const first = slots[index];
      const descriptor = first && blockSizeOf(first.pack) === size ? this.#descriptor(first.pack) : undefined;
      if (!first || descriptor === undefined) return false;
      count = runLength(slots, index);
      const part = target.subarray(index * size, (index + count) * size);
      if (readFully(descriptor, part, offsetOf(first.position, size)) < part.length) return false;
    }
    return true;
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
