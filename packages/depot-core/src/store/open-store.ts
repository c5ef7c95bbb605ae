// What stands behind a Store: its lock, its blocks and its names.
import { vectorKernelInUse } from '@eris-depot/eris/node';
import { type ArchiveReader, archiveReader } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { StoredBlocks } from './blocks.js';
import { prepareStore } from './layout.js';
import { ListedArchives } from './listed-archives.js';
import { lockExclusive, lockShared, type Release } from './locks.js';
import { type Names, readList, readNames } from './names.js';
import { cachedNeeds } from './needs-cache.js';

export class OpenStore {
  readonly folder: string;
  readonly blocks: StoredBlocks;
  #release: Release | undefined;
  #isClosed = false;

  private constructor(folder: string, release: Release, task: Task) {
    this.folder = folder;
    this.blocks = new StoredBlocks(folder, task, () => this.requireOpen());
    this.#release = release;
  }

  static async in(folder: string, task: Task): Promise<OpenStore> {
    // A wrong DEPOT_KERNEL must fail here. Later, a block that cannot be decoded would be taken for damage.
    if (process.env.DEPOT_KERNEL) await vectorKernelInUse();
    await prepareStore(folder, task);
    return new OpenStore(folder, await lockShared(folder, task), task);
  }

  names(): Names {
    this.requireOpen();
    return readNames(this.folder);
  }

  reader(): ArchiveReader {
    this.requireOpen();
    const reader = archiveReader('the store', new ListedArchives(readList(this.folder)), this.blocks);
    return { ...reader, knownNeeds: cachedNeeds(this.folder) };
  }

  async alone<T>(task: Task, work: () => Promise<T>): Promise<T> {
    this.requireOpen();
    await this.#unlock();
    try {
      this.#release = await lockExclusive(this.folder, task);
      return await work();
    } finally {
      await this.#unlock();
      // After an abort the lock is not taken again, since that could mean waiting. The store then counts as closed.
      this.#release = await lockShared(this.folder, { signal: task.signal }).catch(() => undefined);
      this.#isClosed ||= this.#release === undefined;
    }
  }

  requireOpen(): void {
    if (!this.#isClosed) return;
    throw new DepotError('closed-store', `the store ${this.folder} has been closed`, {
      hint: 'open it again with Store.open',
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#unlock();
  }

  async #unlock(): Promise<void> {
    try {
      await this.blocks.close();
    } finally {
      this.#release?.();
      this.#release = undefined;
    }
  }
}
