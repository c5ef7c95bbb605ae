// New packs grow in incoming/, where nothing refers to them, and move to packs/ only once they are on disk.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { mapKey } from '@eris-depot/eris/bytes';
import type { BlockBatch, BlockSize } from '@eris-depot/eris/node';
import { randomName, syncFolder } from '../../host/files.js';
import { share } from '../../host/shared-folders.js';
import { packEnding, packHeader, packName, packPath, packsFolder, type Slot, splitReferences } from './layout.js';
import { PackReader } from './reader.js';

/** Large enough for few files, small enough that collection rewrites little to free one block. */
export const FULL_PACK_BYTES = 32 * 1024 * 1024;
const SLOTS_PER_PACK = FULL_PACK_BYTES / 1024;
/** Collects single blocks. Anything larger is written from the caller's memory, without a copy. */
const BUFFER_BYTES = 64 * 1024;

class GrowingPack {
  readonly temporary: string;
  readonly blockSize: BlockSize;
  readonly keys: string[] = [];
  readonly #descriptor: number;
  #buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  #buffered = 0;
  #closed = false;
  /** After a failed write the file does not hold what `keys` lists, so it must never be sealed. */
  #failure: unknown;

  constructor(folder: string, blockSize: BlockSize) {
    this.temporary = randomName() + packEnding(blockSize);
    this.blockSize = blockSize;
    this.#descriptor = fs.openSync(join(folder, this.temporary), 'wx');
    share(join(folder, this.temporary));
    this.write(packHeader(blockSize));
  }

  /** Gives a block its position. The caller then writes the blocks in the same order. */
  reserve(key: string): number {
    return this.keys.push(key) - 1;
  }

  get isFull(): boolean {
    return this.keys.length * this.blockSize >= FULL_PACK_BYTES;
  }

  write(bytes: Uint8Array): void {
    if (this.#buffered + bytes.length > this.#buffer.length) this.flush();
    if (bytes.length > this.#buffer.length) this.#writeNow(bytes);
    else {
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered += bytes.length;
    }
  }

  flush(): void {
    if (this.#buffered > 0) this.#writeNow(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  /** Ends the pack and gives its final name once it is on disk. */
  async seal(): Promise<string> {
    const references = Buffer.from(this.keys.join(''), 'latin1');
    try {
      this.flush();
      this.#buffer = Buffer.alloc(0);
      this.#writeNow(references);
      await promisify(fs.fsync)(this.#descriptor);
    } finally {
      this.close();
    }
    return packName(references, this.blockSize);
  }

  close(): void {
    if (!this.#closed) fs.closeSync(this.#descriptor);
    this.#closed = true;
  }

  #writeNow(bytes: Uint8Array): void {
    if (this.#failure) throw this.#failure;
    try {
      fs.writeFileSync(this.#descriptor, bytes);
    } catch (error) {
      this.#failure = error;
      throw error;
    }
  }
}

export class PackWriter {
  readonly #store: string;
  readonly #incoming: string;
  readonly #reader: PackReader;
  /** For each block, the number of its pack in `#names` and its position. As one number, it takes no memory of its own. */
  readonly #slots = new Map<string, number>();
  readonly #names: string[] = [];
  readonly #growing = new Map<BlockSize, GrowingPack>();
  readonly #sealed = new Map<string, Promise<string>>();

  constructor(store: string) {
    this.#store = store;
    this.#incoming = join(store, 'incoming');
    this.#reader = new PackReader(this.#incoming);
  }

  get isEmpty(): boolean {
    return this.#names.length === 0;
  }

  has(reference: Uint8Array): boolean {
    return this.#slots.has(mapKey(reference));
  }

  add(reference: Uint8Array, block: Uint8Array): void {
    this.addBatch({ blockSize: block.length as BlockSize, references: reference, data: block });
  }

  /** Adds the blocks that are new and not marked in `skipped`. Neighbours among them are written in one go. */
  addBatch({ blockSize, references, data }: BlockBatch, skipped: readonly boolean[] = []): void {
    const keys = splitReferences(references).map(mapKey);
    const isNew = (index: number): boolean =>
      index < keys.length && !skipped[index] && !this.#slots.has(keys[index] as string);
    for (let next = 0; next < keys.length; ) {
      if (!isNew(next)) {
        next++;
        continue;
      }
      const pack = this.#growing.get(blockSize) ?? this.#begin(blockSize);
      const firstSlot = this.#names.lastIndexOf(pack.temporary) * SLOTS_PER_PACK;
      const first = next;
      for (; isNew(next) && !pack.isFull; next++) {
        const key = keys[next] as string;
        this.#slots.set(key, firstSlot + pack.reserve(key));
      }
      pack.write(data.subarray(first * blockSize, next * blockSize));
      if (pack.isFull) this.#seal(pack);
    }
  }

  read(references: readonly Uint8Array[]): (Uint8Array | undefined)[] {
    const slots = references.map((reference) => this.#slotOf(mapKey(reference)));
    if (slots.some(Boolean)) for (const pack of this.#growing.values()) pack.flush();
    return this.#reader.read(slots);
  }

  /** Waits until every block added so far is on disk, still in incoming/. */
  async sync(): Promise<void> {
    for (const pack of this.#growing.values()) this.#seal(pack);
    await Promise.all(this.#sealed.values());
  }

  /** Moves every block added so far into packs/ and returns the new packs. Blocks may be added meanwhile. */
  async publish(): Promise<string[]> {
    for (const pack of this.#growing.values()) this.#seal(pack);
    const sealed = await Promise.all(
      [...this.#sealed].map(async ([temporary, name]) => ({ temporary, name: await name })),
    );
    const moved = sealed.filter(({ temporary }) => this.#sealed.has(temporary));
    for (const { temporary, name } of moved) {
      fs.renameSync(join(this.#incoming, temporary), packPath(this.#store, name));
      this.#sealed.delete(temporary);
    }
    const isIncoming = this.#names.map((name) => this.#isIncoming(name));
    for (const [key, slot] of this.#slots) if (!isIncoming[Math.floor(slot / SLOTS_PER_PACK)]) this.#slots.delete(key);
    this.#reader.close();
    // Sync even if no pack was moved: a reused block may be in a pack whose writer was killed before this step.
    syncFolder(packsFolder(this.#store));
    return moved.map(({ name }) => name);
  }

  /** Removes whatever was not published. */
  async discard(): Promise<void> {
    this.#reader.close();
    await Promise.allSettled(this.#sealed.values());
    const growing = [...this.#growing.values()];
    for (const pack of growing) pack.close();
    for (const name of [...this.#sealed.keys(), ...growing.map((pack) => pack.temporary)]) {
      fs.rmSync(join(this.#incoming, name), { force: true });
    }
  }

  #begin(blockSize: BlockSize): GrowingPack {
    const pack = new GrowingPack(this.#incoming, blockSize);
    this.#growing.set(blockSize, pack);
    this.#names.push(pack.temporary);
    return pack;
  }

  #slotOf(key: string): Slot | undefined {
    const slot = this.#slots.get(key);
    if (slot === undefined) return undefined;
    return { pack: this.#names[Math.floor(slot / SLOTS_PER_PACK)] as string, position: slot % SLOTS_PER_PACK };
  }

  #isIncoming(pack: string): boolean {
    return this.#sealed.has(pack) || [...this.#growing.values()].some(({ temporary }) => temporary === pack);
  }

  #seal(pack: GrowingPack): void {
    this.#growing.delete(pack.blockSize);
    const name = pack.seal();
    // The sync runs beside further encoding; whoever publishes the pack hears of its failure.
    name.catch(() => {});
    this.#sealed.set(pack.temporary, name);
  }
}
