import { resolve } from 'node:path';
import { type ArchiveReader, archiveReader } from '../archive/reader.js';
import type { Task } from '../task.js';
import { StoredBlocks } from './blocks.js';
import { prepareStore } from './layout.js';
import { ListedArchives } from './listed-archives.js';
import { lockExclusive, lockShared, type Release } from './locks.js';
import { type Names, readList, readNames } from './names.js';
import { cachedNeeds } from './needs-cache.js';

/**
 * An open store. Any number of processes may have one folder open. No block disappears while it is open, so close
 * it when the work is done: collection and repair wait for that.
 */
export class Store {
  readonly folder: string;
  /** @internal */
  readonly blocks: StoredBlocks;
  #release: Release | undefined;

  private constructor(folder: string, release: Release, task: Task) {
    this.folder = folder;
    this.blocks = new StoredBlocks(folder, task);
    this.#release = release;
  }

  /** Opens the store in `folder`, and makes it on first use. */
  static async open(folder: string, task: Task = {}): Promise<Store> {
    const path = resolve(folder);
    await prepareStore(path, task);
    return new Store(path, await lockShared(path, task), task);
  }

  /** @internal What the store keeps at this moment. */
  names(): Names {
    return readNames(this.folder);
  }

  /** The store's archives as they are named at this moment. */
  reader(): ArchiveReader {
    const reader = archiveReader('the store', new ListedArchives(readList(this.folder)), this.blocks);
    return { ...reader, knownNeeds: cachedNeeds(this.folder) };
  }

  /** @internal Runs `work` while nobody else has the store open. */
  async alone<T>(task: Task, work: () => Promise<T>): Promise<T> {
    await this.close();
    this.#release = await lockExclusive(this.folder, task);
    try {
      return await work();
    } finally {
      await this.close();
      this.#release = await lockShared(this.folder, {});
    }
  }

  async close(): Promise<void> {
    try {
      await this.blocks.close();
    } finally {
      this.#release?.();
      this.#release = undefined;
    }
  }
}
