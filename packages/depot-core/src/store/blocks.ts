import type { Extent } from '@eris-depot/eris/blocks';
import { itemAt } from '@eris-depot/eris/bytes';
import type { BlockBatch, BlockSize, BlockSource } from '@eris-depot/eris/node';
import { memoized } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { BlockIndex } from './block-index.js';
import {
  hasPack,
  listPacks,
  offsetOf,
  packPath,
  packsFolder,
  readReferences,
  type Slot,
  splitReferences,
  unlessDamaged,
} from './pack/layout.js';
import { PackReader } from './pack/reader.js';

/** Blocks that can be asked for their presence without being read. */
export interface KnownBlocks extends BlockSource {
  has(references: readonly Uint8Array[]): Promise<boolean[]>;
}

/** The blocks in a store's packs. */
export class StoredBlocks implements KnownBlocks {
  readonly #index: BlockIndex;
  readonly #requireOpen: () => void;
  readonly #store: string;
  readonly #packs: PackReader;
  readonly #hasFrame: (pack: string) => boolean;
  #refreshed: Promise<void> | undefined;

  constructor(store: string, task: Task, requireOpen: () => void) {
    this.#requireOpen = requireOpen;
    this.#index = new BlockIndex(store, task);
    this.#store = store;
    this.#packs = new PackReader(packsFolder(store));
    this.#hasFrame = memoized((pack: string) => unlessDamaged(() => readReferences(store, pack)) !== undefined);
  }

  /** Every read starts here, so this is where a closed store refuses. */
  get index(): BlockIndex {
    this.#requireOpen();
    return this.#index;
  }

  async get(references: readonly Uint8Array[]): Promise<(Uint8Array | undefined)[]> {
    const blocks = this.#packs.read(await this.index.locate(references));
    if (blocks.every(Boolean)) return blocks;
    // The index may be behind the packs, after a crash or because it was deleted.
    await this.index.refresh();
    return this.#packs.read(await this.index.locate(references));
  }

  async fill(references: readonly Uint8Array[], target: Uint8Array): Promise<boolean> {
    return this.#packs.fill(await this.index.locate(references), target);
  }

  /** @internal */
  async extents(references: readonly Uint8Array[], blockSize: BlockSize): Promise<Extent[] | undefined> {
    return (await this.index.guessStretches(references))?.map(({ pack, position, count }) => ({
      path: packPath(this.#store, pack),
      position: offsetOf(position, blockSize),
      length: count * blockSize,
    }));
  }

  async has(references: readonly Uint8Array[]): Promise<boolean[]> {
    return (await this.#locateInSoundPacks(references)).map(Boolean);
  }

  /** For each block, whether it is here with these very bytes. So adding content again also heals it. */
  async holds({ blockSize, references, data }: BlockBatch): Promise<boolean[]> {
    const stored = this.#packs.read(await this.#locateInSoundPacks(splitReferences(references)));
    return stored.map(
      (block, index) => block !== undefined && Buffer.compare(block, itemAt(data, blockSize, index)) === 0,
    );
  }

  /** @internal Whether the pack is there, and neither cut short nor otherwise out of shape. */
  hasSoundPack(pack: string): boolean {
    return hasPack(this.#store, pack) && this.#hasFrame(pack);
  }

  /** A writer skips the blocks that are reported present, so check the packs and do not rely on the index alone. */
  async #locateInSoundPacks(references: readonly Uint8Array[]): Promise<(Slot | undefined)[]> {
    const { index } = this;
    // A new store answers without LevelDB, which takes longer to load and to make than a small download takes to unpack.
    if (!this.#refreshed && listPacks(this.#store).length === 0) return references.map(() => undefined);
    this.#refreshed ??= index.refresh();
    await this.#refreshed;
    return (await this.index.locate(references)).map((slot) => (slot && this.#hasFrame(slot.pack) ? slot : undefined));
  }

  /** Closes files and the index. They open again when they are next needed. */
  async close(): Promise<void> {
    this.#packs.close();
    await this.#index.close();
  }
}
