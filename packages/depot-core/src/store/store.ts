// The store keeps ERIS blocks, and the names that are bound to them. `Store` is the handle of an open one.
//
// Blocks lie in packs (pack/), which never change, and block-index.ts caches where each block is. names.ts lists all
// that is kept: archives, closures and single files. To read, take `store.reader()` for archives by name, or
// `store.blocks` for content by URN. To write, call `transact`, which is the only way in; add.ts and keep.ts use it.
// export.ts, remove.ts, collect.ts, verify.ts and repair.ts each do the work of one command, and locks.ts says how they
// share a store. LevelDB and the locks are loaded only when a store is opened, to keep the start short.
import { resolve } from 'node:path';
import type { ArchiveReader } from '../archive/reader.js';
import type { Task } from '../task/task.js';
import type { StoredBlocks } from './blocks.js';
import type { Names } from './names.js';
import type { OpenStore } from './open-store.js';

/**
 * An open store. Any number of processes may have one folder open. No block disappears while it is open, so close
 * it when the work is done: collection and repair wait for that.
 */
export class Store {
  readonly folder: string;
  /** @internal */
  readonly blocks: StoredBlocks;
  readonly #open: OpenStore;

  private constructor(open: OpenStore) {
    this.folder = open.folder;
    this.blocks = open.blocks;
    this.#open = open;
  }

  /** Opens the store in `folder`, and makes it on first use. */
  static async open(folder: string, task: Task = {}): Promise<Store> {
    const path = resolve(folder);
    const { OpenStore } = await import('./open-store.js');
    return new Store(await OpenStore.in(path, task));
  }

  /** The store's archives as they are named at this moment. */
  reader(): ArchiveReader {
    return this.#open.reader();
  }

  /** Lets collections run. From now on the store, and every reader of it, refuses work. */
  close(): Promise<void> {
    return this.#open.close();
  }

  /** @internal What the store keeps at this moment. */
  names(): Names {
    return this.#open.names();
  }

  /** @internal Runs `work` while nobody else has the store open. */
  alone<T>(task: Task, work: () => Promise<T>): Promise<T> {
    return this.#open.alone(task, work);
  }

  /** @internal Throws if the store is closed: without its lock, a collection could remove blocks at any time. */
  requireOpen(): void {
    this.#open.requireOpen();
  }
}

/** Runs `work` with the store in `folder` open, and closes it afterwards. */
export async function withStoreIn<T>(folder: string, task: Task, work: (store: Store) => Promise<T>): Promise<T> {
  const store = await Store.open(folder, task);
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}
