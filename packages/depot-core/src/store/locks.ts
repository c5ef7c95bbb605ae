// Locks between processes. The kernel holds them, so a dead process blocks nobody.
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isReadOnly } from '../errors/error.js';
import { tryLockDescriptor } from '../host/file-lock.js';
import { share } from '../host/shared-folders.js';
import { debug } from '../task/debug.js';
import type { Task } from '../task/task.js';

/**
 * In the order in which they are taken:
 * - `use` is shared by every open store, and exclusive while blocks are removed.
 * - `write` is shared by every transaction, and exclusive while leftovers are removed.
 * - `names` is exclusive while the names are rewritten.
 * - `index` is exclusive while LevelDB is open.
 * Whoever waits for a lock with a queue holds that queue, so that newcomers line up behind it.
 */
export const LOCK_NAMES = ['use-queue', 'use', 'write', 'names', 'index-queue', 'index'] as const;
export type LockName = (typeof LOCK_NAMES)[number];
export type Release = () => void;

const NOTE_AFTER_MS = 3000;

function openLockFile(path: string, shared: boolean): number {
  try {
    const descriptor = openSync(path, 'a+');
    share(path);
    return descriptor;
  } catch (error) {
    if (!shared || !isReadOnly(error)) throw error;
    return openSync(path, 'r');
  }
}

export function tryLock(store: string, name: LockName, shared = false): Release | undefined {
  return tryLockFile(join(store, 'locks', name), shared);
}

/** Locks any file, which is made if it is absent. */
export function tryLockFile(path: string, shared = false): Release | undefined {
  const descriptor = openLockFile(path, shared);
  let locked = false;
  try {
    locked = tryLockDescriptor(descriptor, shared);
    if (!locked) return undefined;
    debug('lock', `took ${path}${shared ? ', shared' : ''}`);
    return () => {
      closeSync(descriptor);
      debug('lock', `released ${path}`);
    };
  } finally {
    if (!locked) closeSync(descriptor);
  }
}

/**
 * Tries until `attempt` gives a value. A blocking wait would occupy one of Node's few I/O threads and could not
 * be aborted.
 */
export async function keepTrying<T>(task: Task, attempt: () => T | undefined | Promise<T | undefined>): Promise<T> {
  const start = Date.now();
  let noted = false;
  for (let pause = 1; ; pause = Math.min(pause * 1.5, 25)) {
    const result = await attempt();
    if (result !== undefined) return result;
    if (!noted && Date.now() - start > NOTE_AFTER_MS) {
      noted = true;
      task.onNote?.('waiting for another depot command that is using the store');
    }
    await sleep(pause, undefined, { signal: task.signal });
  }
}

export function lock(store: string, name: LockName, task: Task, shared = false): Promise<Release> {
  return keepTrying(task, () => tryLock(store, name, shared));
}

export async function withLock<T>(
  store: string,
  name: LockName,
  task: Task,
  work: () => T | Promise<T>,
  shared = false,
): Promise<T> {
  const release = await lock(store, name, task, shared);
  try {
    return await work();
  } finally {
    release();
  }
}

/** Joins the other users of a store. No block is removed until the release. */
export function lockShared(store: string, task: Task): Promise<Release> {
  return withLock(store, 'use-queue', task, () => lock(store, 'use', task, true), true);
}

const QUEUE_HELD_MS = 2000;
const QUEUE_FREE_MS = 100;

/**
 * Waits until nobody else uses the store. Newcomers are held back meanwhile, but only for a while at a time: a
 * running command may itself be waiting for one of them, as in a pipe or a build.
 */
export async function lockExclusive(store: string, task: Task): Promise<Release> {
  const quiet = { signal: task.signal };
  return keepTrying(task, async () => {
    const held = await withLock(store, 'use-queue', quiet, () => {
      const deadline = Date.now() + QUEUE_HELD_MS;
      return keepTrying(quiet, () => tryLock(store, 'use') ?? (Date.now() > deadline ? false : undefined));
    });
    return held || sleep(QUEUE_FREE_MS, undefined, quiet);
  });
}
