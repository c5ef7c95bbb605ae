// The one way into the store. The order of writes is pack, sync, index, name.
import { type BlockBatch, type BlockSink, parseUrn, readTree, type Tree } from '@eris-depot/eris/node';
import { changeDetails, changedFiles } from '../archive/difference.js';
import { filledFrom } from '../archive/generated.js';
import { type ArchivePath, isIndexFile } from '../archive/path.js';
import { isReadOnly, type Notice, refuseIfAny, waysOut } from '../errors/error.js';
import type { Task } from '../task/task.js';
import type { KnownBlocks } from './blocks.js';
import { removeUnfinishedPacks } from './layout.js';
import { type Release, tryLock, withLock } from './locks.js';
import { emptyNames, type Names, type StoredArchive, writeNames } from './names.js';
import { refreshNeeds } from './needs-cache.js';
import { listPacks } from './pack/layout.js';
import { PackWriter } from './pack/writer.js';
import type { Store } from './store.js';

/** Blocks and names on their way in. Reading sees the store's blocks and those put here. */
export interface Transaction extends KnownBlocks, BlockSink {
  /** Set if the store cannot be written. The commit then fails if there is anything new. */
  readonly isReadOnly?: boolean;
  /**
   * Names an archive whose blocks are all present. A name that has other content is refused unless `replace`.
   * `needs` are the archives that its list files name, if the caller has read those.
   */
  bind(archive: StoredArchive, replace?: boolean, needs?: readonly ArchivePath[]): void;
  /** Keeps a closure, or a single file, whose blocks are all present. It binds no name. */
  keep(kind: 'closures' | 'files', urn: string): void;
  /** Lets the blocks put so far outlive a failure or a kill, unnamed, so that a rerun finds them. */
  checkpoint(): Promise<void>;
  /** Cancels the commit: when the work ends, the store keeps only what a checkpoint saved. Until then all can be read. */
  rollback(): void;
}

class OpenTransaction implements Transaction {
  readonly packs: PackWriter;
  readonly #store: Store;
  readonly #wanted: Names = emptyNames();
  readonly #needs = new Map<ArchivePath, readonly ArchivePath[] | undefined>();
  readonly #replaceable = new Set<ArchivePath>();
  /** In an empty store no block needs looking up. One that another writer adds meanwhile is merely stored twice. */
  #storeIsEmpty: boolean;
  #isRolledBack = false;

  constructor(store: Store) {
    this.#store = store;
    this.packs = new PackWriter(store.folder);
    this.#storeIsEmpty = listPacks(store.folder).length === 0;
  }

  async put(batch: BlockBatch): Promise<void> {
    this.packs.addBatch(batch, this.#storeIsEmpty ? [] : await this.#store.blocks.holds(batch));
  }

  async has(references: readonly Uint8Array[]): Promise<boolean[]> {
    const incoming = references.map((reference) => this.packs.has(reference));
    return (await this.#store.blocks.has(references)).map((stored, index) => stored || incoming[index] === true);
  }

  async get(references: readonly Uint8Array[]): Promise<(Uint8Array | undefined)[]> {
    return filledFrom(this.#store.blocks, references, this.packs.read(references));
  }

  bind({ path, urn, size }: StoredArchive, replace = false, needs?: readonly ArchivePath[]): void {
    this.#needs.set(path, needs);
    this.#wanted.archives.set(path, { path, urn, size });
    if (replace || isIndexFile(path)) this.#replaceable.add(path);
  }

  keep(kind: 'closures' | 'files', urn: string): void {
    this.#wanted[kind].add(urn);
  }

  async checkpoint(): Promise<void> {
    this.#storeIsEmpty = false;
    if ((await this.packs.publish()).length > 0) await this.#store.blocks.index.refresh();
  }

  rollback(): void {
    this.#isRolledBack = true;
  }

  async commit(task: Task): Promise<void> {
    const { archives, closures, files } = this.#wanted;
    const staysEmpty = this.#storeIsEmpty && this.packs.isEmpty && archives.size + closures.size + files.size === 0;
    if (this.#isRolledBack || staysEmpty) return;
    await this.packs.sync();
    await withLock(this.#store.folder, 'names', task, async () => {
      task.signal?.throwIfAborted();
      const names = this.#store.names();
      refuseIfAny(await this.#conflicts(names));
      await this.checkpoint();
      for (const [path, archive] of this.#wanted.archives) names.archives.set(path, archive);
      for (const kind of ['closures', 'files'] as const) for (const urn of this.#wanted[kind]) names[kind].add(urn);
      writeNames(this.#store.folder, names);
      if (this.#wanted.archives.size > 0)
        await refreshNeeds(this.#store.folder, names, this.#store.blocks, task.signal, this.#needs);
    });
  }

  async #conflicts(names: Names): Promise<Notice[]> {
    const conflicts: Notice[] = [];
    // Report the conflict even if the store is too damaged to tell which files differ.
    const filesOf = (urn: string): Promise<Tree | undefined> => readTree(parseUrn(urn), this).catch(() => undefined);
    for (const { path, urn } of this.#wanted.archives.values()) {
      const bound = names.archives.get(path);
      if (!bound || bound.urn === urn || this.#replaceable.has(path)) continue;
      const [before, after] = conflicts.length === 0 ? [await filesOf(bound.urn), await filesOf(urn)] : [];
      conflicts.push({
        code: 'name-conflict',
        message: `${path} is already in the store with other content`,
        details: before && after ? changeDetails(changedFiles(before, after)) : [],
        ...waysOut('give the new content a new version', 'rebind the name with --replace'),
      });
    }
    return conflicts;
  }
}

/** Runs `work` and commits what it did. After an error or a rollback, the store keeps only what a checkpoint saved. */
export async function transact<T>(
  store: Store,
  task: Task,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  let onlyWriter: Release | undefined;
  try {
    onlyWriter = tryLock(store.folder, 'write');
    if (onlyWriter) removeUnfinishedPacks(store.folder);
  } catch (error) {
    if (onlyWriter || !isReadOnly(error)) throw error;
    return (await import('./read-only.js')).transactInMemory(store, error, work);
  } finally {
    onlyWriter?.();
  }
  const run = async (): Promise<T> => {
    const transaction = new OpenTransaction(store);
    try {
      const result = await work(transaction);
      await transaction.commit(task);
      return result;
    } finally {
      await transaction.packs.discard();
    }
  };
  return withLock(store.folder, 'write', task, run, true);
}
