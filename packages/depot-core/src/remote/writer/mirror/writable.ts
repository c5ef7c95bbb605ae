// A mirror while one command writes to it. Every such command starts with `withWritableMirror`, which takes the lock
// (lock.ts) on a `Storage` and gives a `WritableMirror`. That adds the mirror's settings and lists (records.ts), counts
// what is written, and writes nothing in a dry run. A command that signs then opens a `PublishedCatalog`, which checks
// the key (keys.ts), finds the newest catalog (recover.ts, journal.ts), takes changes in a draft, and commits them.

import type { BlockStore } from '@eris-depot/eris/node';
import { generatedOver } from '../../../archive/generated.js';
import { DepotError } from '../../../errors/error.js';
import type { Store } from '../../../store/store.js';
import { type Transaction, transact } from '../../../store/transaction.js';
import { pullingBlocks } from '../../client/blocks.js';
import type { Effort } from '../../format/encoding/codec.js';
import { Downloads } from '../../transport/downloads.js';
import type { TransferOptions } from '../../transport/locations.js';
import { amountOf, type ListedFile, type Storage, TransferError, writeIfOther } from '../../transport/mirror.js';
import { Holders } from './holders.js';
import { lockMirror, type MirrorLock } from './lock.js';
import { CONTENTS, type Contents, firstRecords, formatRecord, readContents, type Settings } from './records.js';

export interface WritingOptions extends TransferOptions {
  /** The mirror remembers `compact` and `effort` for later publications. */
  readonly compact?: boolean | undefined;
  readonly effort?: Effort | undefined;
  /** Counts what would be written, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

export class WritableMirror implements Storage {
  readonly store: Store;
  readonly options: WritingOptions;
  readonly location: string;
  readonly written = { files: 0, bytes: 0 };
  /** Reads the store and then the mirror, and keeps in memory what is made or pulled. */
  readonly blocks: BlockStore;
  readonly downloads: Downloads;
  readonly holders: Holders;
  settings: Settings;
  readonly #storage: Storage;
  readonly #lock: MirrorLock | undefined;
  #contents: Contents | undefined;
  #leftovers: Promise<ListedFile[]> | undefined;
  #scratch: Promise<Transaction> | undefined;
  #endScratch: (() => Promise<unknown>) | undefined;

  constructor(store: Store, storage: Storage, options: WritingOptions, contents?: Contents, lock?: MirrorLock) {
    this.store = store;
    this.options = options;
    this.location = storage.location;
    this.downloads = new Downloads({ signal: options.signal });
    const local = generatedOver(store.blocks);
    this.blocks = { put: local.put, ...pullingBlocks(local, [storage], this.downloads) };
    this.settings = {
      compact: options.compact ?? contents?.compact ?? false,
      effort: options.effort ?? contents?.effort ?? 'best',
    };
    this.holders = new Holders(storage, options.dryRun === true);
    this.#storage = storage;
    this.#contents = contents;
    this.#lock = lock;
  }

  get url(): string {
    return this.#storage.url;
  }

  readonly read: Storage['read'] = (name, options) => this.#storage.read(name, options);
  readonly sizeOf: Storage['sizeOf'] = (name) => this.#storage.sizeOf(name);
  readonly list: Storage['list'] = (folder) => this.#storage.list(folder);
  readonly namesIn: Storage['namesIn'] = (folder) => this.#storage.namesIn(folder);

  readonly write: Storage['write'] = async (name, bytes) => {
    if (!this.options.dryRun) await this.#storage.write(name, bytes);
    this.#count(amountOf([bytes]));
  };

  readonly update: Storage['update'] = async (name, change) => {
    let last: Uint8Array | undefined;
    const noting: typeof change = async (old) => {
      last = await change(old);
      return last;
    };
    await (this.options.dryRun
      ? noting(await this.read(name, { maxBytes: 2 ** 20 }))
      : this.#storage.update(name, noting));
    if (last) this.#count(amountOf([last]));
  };

  readonly writeBlocks: Storage['writeBlocks'] = async (references, blocks) =>
    this.#count(await this.#storage.writeBlocks(references, blocks));

  readonly remove: Storage['remove'] = async (names) => {
    if (!this.options.dryRun) await this.#storage.remove(names);
  };

  readonly syncBlocks: Storage['syncBlocks'] = async () => {
    if (!this.options.dryRun) await this.#storage.syncBlocks();
  };

  requireLock(): void {
    this.options.signal?.throwIfAborted();
    this.#lock?.require();
  }

  /** Removes the temporary files of writers that were killed, and says which those were. */
  removeLeftovers(): Promise<ListedFile[]> {
    this.#leftovers ??= (async () => {
      const files = (await this.#storage.leftovers?.()) ?? [];
      await this.remove(files.map(({ name }) => name));
      return files;
    })();
    return this.#leftovers;
  }

  /** A transaction that is rolled back at the end, for content that only the mirror has. */
  scratch(): Promise<Transaction> {
    this.#scratch ??= new Promise((resolve, reject) => {
      const ended = transact(this.store, { signal: this.options.signal }, (transaction) => {
        transaction.rollback();
        resolve(transaction);
        return new Promise<void>((end) => {
          this.#endScratch = () => Promise.all([end(), ended]);
        });
      }).catch(reject);
    });
    return this.#scratch;
  }

  /** Comes before the first write. */
  async beginWriting(): Promise<void> {
    if (this.#contents) return;
    const closures = await firstRecords(this);
    this.#contents = { ...this.settings, providers: [], closures };
    await this.record({});
  }

  /** Writes the settings, and brings the lists of providers and closures up to date. */
  async record(change: {
    providers?: readonly string[];
    added?: readonly string[];
    /** Says which closures stay listed. */
    keeps?: (name: string) => boolean;
    isRevised?: boolean;
  }): Promise<void> {
    await this.beginWriting();
    const { providers = [], closures = [], revision } = this.#contents ?? {};
    this.#contents = {
      ...this.settings,
      providers: [...new Set([...providers, ...(change.providers ?? [])])].sort(),
      closures: [...new Set([...closures, ...(change.added ?? [])])].filter(change.keeps ?? Boolean).sort(),
      revision: change.isRevised ? (revision ?? 0) + 1 : revision,
    };
    await writeIfOther(this, CONTENTS, formatRecord(this.#contents));
  }

  async close(): Promise<void> {
    await this.#scratch?.catch(() => {});
    await this.#endScratch?.();
  }

  #count<T extends { files: number; bytes: number }>(amount: T): T {
    this.written.files += amount.files;
    this.written.bytes += amount.bytes;
    return amount;
  }
}

/** For `.catch()`: says which mirror a failed request was for. */
export const whileWriting =
  ({ location }: Storage, verb: string) =>
  (cause: unknown): never => {
    if (!(cause instanceof TransferError)) throw cause;
    throw new DepotError(cause.code, `cannot ${verb} ${location}: ${cause.message}`, {
      hint:
        cause.hint ?? 'check the address and the permissions, then run the command again: it goes on where it stopped',
      cause,
    });
  };

export async function withWritableMirror<T>(
  store: Store,
  storage: Storage,
  options: WritingOptions,
  work: (mirror: WritableMirror) => Promise<T>,
): Promise<T> {
  const lock = options.dryRun ? undefined : await lockMirror(storage, options);
  try {
    const mirror = new WritableMirror(store, storage, options, await readContents(storage), lock);
    if (lock?.followsKill) await mirror.removeLeftovers();
    return await work(mirror).finally(() => mirror.close());
  } finally {
    await lock?.release();
  }
}
