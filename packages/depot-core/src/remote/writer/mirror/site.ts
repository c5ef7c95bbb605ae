// A target while one command writes to it: its lock, its settings, and a count of what is written.
import type { BlockStore } from '@eris-depot/eris/node';
import { generatedOver } from '../../../archive/generated.js';
import { DepotError } from '../../../errors/error.js';
import type { Store } from '../../../store/store.js';
import { transact } from '../../../store/transaction.js';
import { pullingBlocks } from '../../client/blocks.js';
import { FetchRun } from '../../client/run.js';
import type { Effort } from '../../format/encoding/codec.js';
import { Downloads } from '../../transport/downloads.js';
import type { TransferOptions } from '../../transport/locations.js';
import { type Storage, TransferError } from '../../transport/mirror.js';
import { lockTarget, type TargetLock } from './lock.js';
import {
  CONTENTS,
  type Contents,
  FORMAT_1_RECORD,
  formatRecord,
  isBlockName,
  isFormat1Name,
  RECORDS,
  readContents,
  recordsAt,
  type Settings,
  writeIfOther,
} from './records.js';

export interface SiteOptions extends TransferOptions {
  /** These two change what the target remembers. */
  readonly compact?: boolean | undefined;
  readonly effort?: Effort | undefined;
  /** Counts what would be written, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

export interface Written {
  files: number;
  bytes: number;
}

function counting(target: Storage, written: Written, isDry: boolean): Storage {
  const count = (bytes: number, files = 1): void => {
    written.files += files;
    written.bytes += bytes;
  };
  const write: Storage['write'] = async (name, bytes) => {
    if (!isDry) await target.write(name, bytes);
    count(bytes.length);
  };
  const update: Storage['update'] = async (name, change) => {
    let last: Uint8Array | undefined;
    const noting: typeof change = async (old) => {
      last = await change(old);
      return last;
    };
    await (isDry ? noting(await target.read(name, { maxBytes: 2 ** 20 })) : target.update(name, noting));
    if (last) count(last.length);
  };
  const writeBlocks: Storage['writeBlocks'] = async (references, blocks) => {
    const done = await target.writeBlocks(references, blocks);
    count(done.bytes, done.files);
    return done;
  };
  const nothing = async (): Promise<void> => {};
  return { ...target, write, update, writeBlocks, ...(isDry && { remove: nothing, syncBlocks: nothing }) };
}

export class Site {
  readonly store: Store;
  readonly target: Storage;
  readonly options: SiteOptions;
  readonly written: Written = { files: 0, bytes: 0 };
  /** Reads the store and then the target, and keeps in memory what is made or pulled. */
  readonly blocks: BlockStore;
  readonly downloads: Downloads;
  settings: Settings;
  #contents: Contents | undefined;
  readonly #lock: TargetLock | undefined;
  #scratch: Promise<FetchRun> | undefined;
  #endScratch: (() => Promise<unknown>) | undefined;

  constructor(store: Store, target: Storage, options: SiteOptions, contents: Contents | undefined, lock?: TargetLock) {
    this.store = store;
    this.target = counting(target, this.written, options.dryRun === true);
    this.options = options;
    this.downloads = new Downloads({ signal: options.signal });
    const local = generatedOver(store.blocks);
    this.blocks = { put: local.put, ...pullingBlocks(local, [target], this.downloads) };
    this.settings = {
      compact: options.compact ?? contents?.compact ?? false,
      effort: options.effort ?? contents?.effort ?? 'best',
    };
    this.#contents = contents;
    this.#lock = lock;
  }

  requireLock(): void {
    this.options.signal?.throwIfAborted();
    this.#lock?.require();
  }

  /** A transaction that is thrown away at the end, for content that only the target has. */
  scratch(): Promise<FetchRun> {
    const task = { signal: this.options.signal };
    this.#scratch ??= new Promise((resolve, reject) => {
      let end = (): void => {};
      const ended = transact(this.store, task, (transaction) => {
        transaction.rollback();
        resolve(new FetchRun(this.store, transaction, this.downloads, task));
        return new Promise<void>((done) => {
          end = done;
        });
      }).catch(reject);
      this.#endScratch = () => {
        end();
        return ended;
      };
    });
    return this.#scratch;
  }

  /** Comes before the first write. What is there from before format 2 is recorded, so that no prune deletes it. */
  async beginWriting(): Promise<void> {
    if (this.#contents) return;
    const closures = await recordsAt(this.target);
    const listed =
      closures.length > 0 ? [] : [...(await this.target.list('blocks/')), ...(await this.target.list('bundles/'))];
    const files = listed.map(({ name }) => name).filter((name) => isBlockName(name) || isFormat1Name(name));
    if (files.length > 0) await this.target.write(RECORDS + FORMAT_1_RECORD, formatRecord({ files: files.sort() }));
    this.#contents = { ...this.settings, providers: [], closures: files.length > 0 ? [FORMAT_1_RECORD] : closures };
    await this.record({});
  }

  /** Writes the settings, and brings the lists of providers and closures up to date. */
  async record(change: {
    providers?: readonly string[];
    added?: readonly string[];
    removed?: readonly string[];
  }): Promise<void> {
    await this.beginWriting();
    const { providers = [], closures = [] } = this.#contents ?? {};
    const removed = new Set(change.removed);
    this.#contents = {
      ...this.settings,
      providers: [...new Set([...providers, ...(change.providers ?? [])])].sort(),
      closures: [...new Set([...closures, ...(change.added ?? [])])].filter((name) => !removed.has(name)).sort(),
    };
    await writeIfOther(this.target, CONTENTS, formatRecord(this.#contents));
  }

  async close(): Promise<void> {
    await this.#scratch?.catch(() => {});
    await this.#endScratch?.();
  }
}

/** For `.catch()`: says which target a failed request was for. */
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

export async function withSite<T>(
  store: Store,
  target: Storage,
  options: SiteOptions,
  work: (site: Site) => Promise<T>,
): Promise<T> {
  const lock = options.dryRun ? undefined : await lockTarget(target, options);
  try {
    const site = new Site(store, target, options, await readContents(target), lock);
    return await work(site).finally(() => site.close());
  } finally {
    await lock?.release();
  }
}
