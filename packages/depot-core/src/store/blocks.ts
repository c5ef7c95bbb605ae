import { join } from 'node:path';
import type { BlockSource } from '@eris-depot/eris/node';
import type { Task } from '../task.js';
import { BlockIndex } from './block-index.js';
import { PackReader } from './pack-reader.js';

/** Blocks that can be asked for their presence without being read. */
export interface KnownBlocks extends BlockSource {
  has(references: readonly Uint8Array[]): Promise<boolean[]>;
}

/** The blocks in a store's packs. */
export class StoredBlocks implements KnownBlocks {
  readonly index: BlockIndex;
  readonly #packs: PackReader;
  #refreshed: Promise<void> | undefined;

  constructor(store: string, task: Task) {
    this.index = new BlockIndex(store, task);
    this.#packs = new PackReader(join(store, 'packs'));
  }

  async get(references: readonly Uint8Array[]): Promise<(Uint8Array | undefined)[]> {
    const blocks = this.#packs.read(await this.index.locate(references));
    if (blocks.every(Boolean)) return blocks;
    // The index may be behind the packs, after a crash or because it was deleted.
    await this.index.refresh();
    return this.#packs.read(await this.index.locate(references));
  }

  async has(references: readonly Uint8Array[]): Promise<boolean[]> {
    // A writer skips what is said to be here, so the index must first be known to name no pack that is gone.
    this.#refreshed ??= this.index.refresh();
    await this.#refreshed;
    return (await this.index.locate(references)).map(Boolean);
  }

  /** Closes files and the index. They open again when they are next needed. */
  async close(): Promise<void> {
    this.#packs.close();
    await this.index.close();
  }
}
