// The record of what a command has written at one destination, so that the next one can keep what has not changed.
// It is only a cache: what it does not know is compared or written again.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt, isSystemFault } from '../errors/error.js';
import { readCache, writeCache } from './cache-file.js';
import { share } from './shared-folders.js';
import { COARSEST_MS, type Stamp, stampOf } from './stamps.js';

interface Written extends Stamp {
  /** The writer's word for the content, such as its URN. */
  readonly content: string;
}

interface WrittenRecord {
  readonly destination: string;
  /** By path below the destination. The empty path is the destination itself. */
  readonly files: Readonly<Record<string, Written>>;
}

/** The longest step of the clock by which Linux gives files their times. */
const TICK_MS = 10;

const recordsIn = (store: string): string => join(store, 'written');

export class WrittenFiles {
  readonly #store: string;
  readonly #destination: string;
  readonly #file: string;
  readonly #known: Map<string, Written>;
  readonly #noted = new Map<string, Written>();

  /** `store` is the folder of the store that keeps the record. */
  constructor(store: string, destination: string) {
    this.#store = store;
    this.#destination = resolve(destination);
    this.#file = join(recordsIn(store), createHash('sha1').update(this.#destination).digest('hex'));
    this.#known = new Map(Object.entries(readCache<WrittenRecord>(this.#file)?.files ?? {}));
  }

  /** Whether this content was written under that name, and nothing has touched it since. */
  holds(name: string, content: string): boolean {
    const known = this.#known.get(name);
    const now = known?.content === content ? stampOf(join(this.#destination, name)) : undefined;
    return now !== undefined && now.status === known?.status && now.changedMs === known.changedMs;
  }

  /**
   * Links a file that `holds` has found unchanged into `folder`, which is to replace the destination. Returns false
   * if the file system has no hard links, or if the file has changed meanwhile.
   */
  carryOver(name: string, folder: string): boolean {
    try {
      fs.linkSync(join(this.#destination, name), join(folder, name));
    } catch (error) {
      if (isSystemFault(error)) return false;
      throw error;
    }
    return stampOf(join(folder, name))?.status === this.#known.get(name)?.status;
  }

  /** Notes what a file or folder holds. Its stamp is taken from where only the writer could reach it, if it is new. */
  note(name: string, content: string, stamp: Stamp | undefined): void {
    if (stamp) this.#noted.set(name, { content, ...stamp });
  }

  /**
   * Call it once all that was noted is in its place. With `isAll`, the destination has nothing else. A store that
   * cannot be written gets no record.
   */
  async save({ isAll = false } = {}): Promise<void> {
    if (this.#noted.size === 0) return;
    if (isAll) this.#known.clear();
    let latest = 0;
    for (const [name, noted] of this.#noted) {
      const changedMs = this.#changeTimeInPlace(name, noted);
      const isTooYoung = changedMs !== undefined && changedMs % 1000 === 0 && Date.now() - changedMs < COARSEST_MS;
      if (changedMs === undefined || isTooYoung) this.#known.delete(name);
      else this.#known.set(name, { ...noted, changedMs });
      latest = Math.max(latest, changedMs ?? 0);
    }
    const record: WrittenRecord = { destination: this.#destination, files: Object.fromEntries(this.#known) };
    attempt(() => {
      if (fs.mkdirSync(recordsIn(this.#store), { recursive: true })) share(recordsIn(this.#store));
      writeCache(this.#file, record);
    });
    // An edit within the same tick would leave both times as they are, so let that tick pass.
    const wait = Math.min(latest + TICK_MS - Date.now(), TICK_MS);
    if (wait > 0) await sleep(wait);
  }

  /** Renaming or linking a file moves its change time on. `undefined` if it is no longer the file that was noted. */
  #changeTimeInPlace(name: string, noted: Stamp): number | undefined {
    const place = join(this.#destination, name);
    if (fs.lstatSync(place, { throwIfNoEntry: false })?.isDirectory()) return noted.changedMs;
    const now = stampOf(place);
    return now?.status === noted.status ? now.changedMs : undefined;
  }
}

/** Removes the records whose destinations are gone, and what killed commands left of a record. */
export function collectWrittenFiles(store: string): void {
  const folder = recordsIn(store);
  for (const name of fs.existsSync(folder) ? fs.readdirSync(folder) : []) {
    const destination = readCache<WrittenRecord>(join(folder, name))?.destination;
    if (name.includes('.') || !fs.existsSync(String(destination))) fs.rmSync(join(folder, name), { force: true });
  }
}
