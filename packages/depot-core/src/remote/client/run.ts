// What the parts of one fetch share: its transaction, its downloads, and the knowledge of what has arrived.
import type { ArchivePath } from '../../archive/path.js';
import { type Archive, readerOfOne, sizeOfArchive } from '../../archive/reader.js';
import type { RecoverableError } from '../../errors/recoverable.js';
import { isWhole } from '../../store/content.js';
import type { Store } from '../../store/store.js';
import { type Transaction, transact } from '../../store/transaction.js';
import { remembered } from '../../task/memo.js';
import type { FileSink } from '../format/bundle/encode-flat.js';
import { baseIdOf } from '../format/encoding/seal.js';
import { Downloads } from '../transport/downloads.js';
import type { TransferOptions } from '../transport/locations.js';
import { Spool } from '../transport/spool.js';

export interface Traffic {
  /** Bytes that came from mirrors. */
  readonly moved: number;
  /** Bytes of the selected archives that the store had already, and of downloads that were resumed. */
  readonly reused: number;
  /** `moved` and, in a dry run, the bytes that would come too. */
  readonly download: number;
  /** The selected archives that the store did not have. */
  readonly added: readonly ArchivePath[];
}

/** @internal Takes the files of archives as their bundles are unpacked, for a fetch whose purpose is to write them out. */
export interface Outlet {
  /** Whether the blocks of the archives that it accepts also go into the store. */
  readonly keepsBlocks: boolean;
  accepts(archive: Archive): boolean;
  /** `unpack` fails unless what it has written is the archive. */
  receive(archive: Archive, unpack: (files: FileSink) => Promise<unknown>): Promise<void>;
}

export interface RunOptions extends TransferOptions {
  /** Only catalogs and indexes are read, and the store gets no content. */
  readonly dryRun?: boolean | undefined;
  /** @internal */
  readonly outlet?: Outlet | undefined;
}

/** @internal */
export class FetchRun {
  readonly store: Store;
  readonly transaction: Transaction;
  readonly downloads: Downloads;
  readonly task: RunOptions;
  /** In a dry run: the bytes of the bundles that would be downloaded. */
  #planned = 0;
  readonly #held = new Map<string, Promise<boolean>>();
  readonly #arrived = new Map<string, number>();

  constructor(store: Store, transaction: Transaction, downloads: Downloads, task: RunOptions) {
    this.store = store;
    this.transaction = transaction;
    this.downloads = downloads;
    this.task = task;
  }

  /** Whether the store had every block of an archive before this fetch, under whatever name. */
  wasHeld(archive: Archive): Promise<boolean> {
    return remembered(this.#held, baseIdOf(archive), () => isWhole(this.store.blocks, archive));
  }

  /** Notes that every block of an archive is verified and in the transaction, or that the outlet has its files. */
  arrive(archive: Archive, size: number): void {
    this.#arrived.set(baseIdOf(archive), size);
  }

  plan(bytes: number): void {
    this.#planned += bytes;
  }

  get hasArrivals(): boolean {
    return this.#arrived.size > 0;
  }

  hasArrived(archive: Archive): boolean {
    return this.#arrived.has(baseIdOf(archive));
  }

  async isPresent(archive: Archive): Promise<boolean> {
    return this.hasArrived(archive) || this.wasHeld(archive);
  }

  async absent<T extends Archive>(archives: readonly T[]): Promise<T[]> {
    const present = await Promise.all(archives.map((archive) => this.isPresent(archive)));
    return archives.filter((_, index) => !present[index]);
  }

  /** Says that a cheaper way to some content has failed, and what comes next. */
  warnOfDetour({ code, message }: RecoverableError, hint: string): void {
    this.task.onWarning?.({ code, message, hint });
  }

  async sizeOf(archive: Archive): Promise<number> {
    if (this.task.dryRun && !(await this.isPresent(archive))) return archive.size ?? 0;
    const reader = readerOfOne(archive, this.transaction);
    return this.#arrived.get(baseIdOf(archive)) ?? sizeOfArchive(reader, archive.path);
  }

  async traffic(archives: readonly Archive[]): Promise<Traffic> {
    let reused = this.downloads.resumed;
    const added: ArchivePath[] = [];
    for (const archive of archives) {
      if (!this.hasArrived(archive) && (await this.wasHeld(archive))) reused += await this.sizeOf(archive);
      else added.push(archive.path);
    }
    const { moved } = this.downloads;
    return { moved, reused, added, download: moved + this.#planned };
  }
}

/** @internal Commits what `work` brought in. If it throws, the store's blocks and names stay as they were. */
export async function runFetch<T>(store: Store, task: RunOptions, work: (run: FetchRun) => Promise<T>): Promise<T> {
  const spool = task.dryRun ? undefined : new Spool(store.folder);
  const downloads = new Downloads(task, spool);
  try {
    const result = await transact(store, task, async (transaction) => {
      const run = new FetchRun(store, transaction, downloads, task);
      const done = await work(run);
      // If no archive was lacking, only catalogs and the closure's own index are new, and the store can do without.
      if (task.dryRun || (transaction.isReadOnly && !run.hasArrivals)) transaction.rollback();
      return done;
    });
    spool?.close('done');
    return result;
  } catch (error) {
    spool?.close(task.signal?.aborted ? 'stopped' : 'failed');
    throw error;
  }
}
