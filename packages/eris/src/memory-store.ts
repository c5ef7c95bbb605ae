import type { BlockBatch, BlockStore } from './blocks.js';
import { itemAt, mapKey } from './bytes.js';

interface Kept {
  readonly block: Uint8Array;
  /** The references of the block's batch, and where among them its own is. */
  readonly references: Uint8Array;
  readonly offset: number;
}

/** 30 bits of a reference, which a `Map` finds far sooner than a string. */
function shortKey(reference: Uint8Array): number {
  let key = 0;
  for (let i = 0; i < 4; i++) key = (key << 8) | (reference[i] as number);
  return key >>> 2;
}

function isAt(references: Uint8Array, offset: number, reference: Uint8Array): boolean {
  for (let i = 0; i < 32; i++) {
    if (references[offset + i] !== reference[i]) return false;
  }
  return true;
}

export class MemoryBlockStore implements BlockStore {
  /** By short key, or by the whole reference where another block had that key first. */
  readonly #blocks = new Map<number | string, Kept>();

  /** The number of different blocks. */
  get size(): number {
    return this.#blocks.size;
  }

  async put(batch: BlockBatch): Promise<void> {
    const references = new Uint8Array(batch.references);
    const data = new Uint8Array(batch.data);
    for (let i = 0; i < references.length / 32; i++) {
      const block = itemAt(data, batch.blockSize, i);
      this.#blocks.set(this.#keyOf(itemAt(references, 32, i)), { block, references, offset: 32 * i });
    }
  }

  async get(references: readonly Uint8Array[]): Promise<(Uint8Array | undefined)[]> {
    return references.map((reference) => this.#blocks.get(this.#keyOf(reference))?.block);
  }

  /** Blocks are mostly read in the order in which they came, so one look-up and one copy serve a whole run. */
  async fill(references: readonly Uint8Array[], target: Uint8Array): Promise<boolean> {
    const size = target.length / references.length;
    for (let first = 0, next = 1; first < references.length; first = next++) {
      const kept = this.#blocks.get(this.#keyOf(references[first] as Uint8Array));
      if (kept?.block.length !== size) return false;
      const follows = (i: number): boolean =>
        isAt(kept.references, kept.offset + 32 * (i - first), references[i] as Uint8Array);
      while (next < references.length && follows(next)) next++;
      target.set(new Uint8Array(kept.block.buffer, kept.block.byteOffset, (next - first) * size), first * size);
    }
    return true;
  }

  #keyOf(reference: Uint8Array): number | string {
    const key = shortKey(reference);
    const first = this.#blocks.get(key);
    return !first || isAt(first.references, first.offset, reference) ? key : mapKey(reference);
  }
}
