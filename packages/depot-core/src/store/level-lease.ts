// LevelDB admits one process. This opens it on demand and gives it back when it is idle or others are waiting.
import { accessSync, closeSync, constants, existsSync, mkdirSync, openSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { removePath } from '@eris-depot/eris/remove';
import type { Level } from 'level';
import { isReadOnly } from '../errors/error.js';
import { runsOnMusl } from '../host/libc.js';
import { isShared, share } from '../host/shared-folders.js';
import type { Task } from '../task/task.js';
import { copyIndex } from './index-copy.js';
import { lock, type Release, tryLock, withLock } from './locks.js';

export type Database = Level<string, string>;

/** Long enough to span the gaps between one command's look-ups, since each opening costs a few syncs. */
const IDLE_MS = 50;
/** After this long a busy holder looks whether anyone is waiting. */
const TURN_MS = 200;

export class LevelLease {
  readonly #store: string;
  readonly #folder: string;
  readonly #task: Task;
  #unlock: Release | undefined;
  #database: Database | undefined;
  /** The folder of a private copy, where the store's index cannot be written. It needs no lock, and is never idle. */
  #copy: string | undefined;
  #turnEnds = 0;
  #idleTimer: NodeJS.Timeout | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(store: string, task: Task) {
    this.#store = store;
    this.#folder = join(store, 'index');
    this.#task = task;
  }

  /** Runs `work` with the open database, one caller at a time. With `fresh` the database is emptied first. */
  use<T>(work: (database: Database) => T | Promise<T>, fresh = false): Promise<T> {
    return this.#inTurn(async () => {
      try {
        return await work(await this.#acquire(fresh));
      } finally {
        // A failure to close shows when the database is next opened.
        if (!this.#copy) this.#idleTimer ??= setTimeout(() => this.release().catch(() => {}), IDLE_MS).unref();
        this.#idleTimer?.refresh();
      }
    });
  }

  release(): Promise<void> {
    return this.#inTurn(() => this.#giveBack());
  }

  #inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(step);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #acquire(fresh: boolean): Promise<Database> {
    // Before anything is locked or emptied, since this machine may have no LevelDB.
    await loadLevel();
    if (!this.#unlock && !this.#copy && !this.#mayWrite()) this.#copy = await this.#takeCopy();
    if (!this.#copy) await this.#takeTurn();
    const folder = this.#copy ?? this.#folder;
    if (fresh) {
      await this.#closeDatabase();
      // Nobody else may take the name of the copy's folder in between.
      for (const path of this.#copy ? filesIn(folder) : [folder]) removePath(path);
    }
    this.#database ??= await openDatabase(folder);
    return this.#database;
  }

  #mayWrite(): boolean {
    const index = existsSync(this.#folder) ? this.#folder : this.#store;
    return !isForbidden(index) && !isForbidden(join(this.#store, 'locks', 'index'));
  }

  /** Waits in the queue for the lock, which tells a writer who has the index open to give it up. */
  #takeCopy(): Promise<string> {
    const copy = (): Promise<string> => withLock(this.#store, 'index', this.#task, () => copyIndex(this.#folder), true);
    return withLock(this.#store, 'index-queue', this.#task, copy, true);
  }

  async #takeTurn(): Promise<void> {
    if (this.#unlock && Date.now() > this.#turnEnds) {
      const queueIsEmpty = tryLock(this.#store, 'index-queue');
      queueIsEmpty?.();
      if (queueIsEmpty) this.#turnEnds = Date.now() + TURN_MS;
      else await this.#giveBack();
    }
    if (!this.#unlock) {
      this.#unlock = await withLock(this.#store, 'index-queue', this.#task, () =>
        lock(this.#store, 'index', this.#task),
      );
      this.#turnEnds = Date.now() + TURN_MS;
    }
  }

  async #closeDatabase(): Promise<void> {
    const database = this.#database;
    this.#database = undefined;
    await database?.close();
    if (database && isShared(this.#folder)) for (const file of filesIn(this.#folder)) share(file);
  }

  async #giveBack(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    try {
      await this.#closeDatabase();
    } finally {
      this.#unlock?.();
      this.#unlock = undefined;
      if (this.#copy) removePath(this.#copy);
      this.#copy = undefined;
    }
  }
}

const filesIn = (folder: string): string[] => readdirSync(folder).map((name) => join(folder, name));

function isForbidden(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return false;
  } catch (error) {
    return isReadOnly(error);
  }
}

/** LevelDB makes its files writable only for their owner. Another user of a shared store needs to write only LOCK. */
function prepareSharing(folder: string): void {
  const lockFile = join(folder, 'LOCK');
  mkdirSync(folder, { recursive: true });
  share(folder);
  if (isForbidden(lockFile)) removePath(lockFile);
  closeSync(openSync(lockFile, 'a'));
  share(lockFile);
}

let level: Promise<typeof import('level')> | undefined;

async function importLevel(): Promise<typeof import('level')> {
  if (process.arch !== 'x64' && runsOnMusl()) throw new Error('its only binary for musl is that for x64');
  return import('level');
}

/** On demand, because commands that only list names never need it. Some platforms have no binary of it. */
function loadLevel(): Promise<typeof import('level')> {
  level ??= importLevel().catch((cause: unknown) => {
    throw Object.assign(new Error('LevelDB cannot be loaded', { cause }), { code: 'LEVEL_NOT_SUPPORTED' });
  });
  return level;
}

async function openDatabase(folder: string): Promise<Database> {
  if (isShared(folder) && statSync(folder, { throwIfNoEntry: false })?.isDirectory() !== false) prepareSharing(folder);
  const database: Database = new (await loadLevel()).Level(folder, { compression: false });
  await database.open();
  return database;
}
