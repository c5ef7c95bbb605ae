// LevelDB admits one process. This opens it on demand and gives it back when it is idle or others are waiting.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Level } from 'level';
import type { Task } from '../task/task.js';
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
        this.#idleTimer ??= setTimeout(() => this.release().catch(() => {}), IDLE_MS).unref();
        this.#idleTimer.refresh();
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
    if (fresh) {
      await this.#closeDatabase();
      rmSync(this.#folder, { recursive: true, force: true });
    }
    this.#database ??= await openDatabase(this.#folder);
    return this.#database;
  }

  async #closeDatabase(): Promise<void> {
    const database = this.#database;
    this.#database = undefined;
    await database?.close();
  }

  async #giveBack(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    try {
      await this.#closeDatabase();
    } finally {
      this.#unlock?.();
      this.#unlock = undefined;
    }
  }
}

async function openDatabase(folder: string): Promise<Database> {
  // Loaded here, because commands that only list names never need it.
  const level = await import('level');
  const database: Database = new level.Level(folder, { compression: false });
  await database.open();
  return database;
}
