// Changing a depot folder beside other calls of the tools. An archive appears in it whole or not at all.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { ArchivePath } from '../archive/path.js';
import { codeOf } from '../errors/error.js';
import { buildInPlaceOf, replace } from '../host/files.js';
import { removeScratch } from '../recipe/folders.js';
import { keepTrying, tryLockFile } from '../store/locks.js';
import type { Task } from '../task/task.js';
import { workFile } from './places.js';

/**
 * Lets one call at a time do a kind of work in the depot folder. `work` gets an unused path on the same disk; what a
 * killed call left there is removed first.
 */
export async function inTurn<T>(
  depot: string,
  kind: 'download' | 'publish' | 'create',
  task: Task,
  work: (staging: string) => Promise<T>,
): Promise<T> {
  const waiting = { signal: task.signal, onNote: (): void => task.onNote?.(`waiting for another ${kind} in ${depot}`) };
  const release = await keepTrying(waiting, () => tryLockFile(workFile(depot, `${kind}.lock`)));
  const staging = workFile(depot, kind);
  try {
    removeScratch(staging);
    return await work(staging);
  } finally {
    // What stays is removed by the next call.
    await fs.promises.rm(staging, { recursive: true }).catch(() => {});
    release();
  }
}

export function copyArchive(from: string, to: string): void {
  fs.cpSync(from, to, { recursive: true, verbatimSymlinks: true });
}

/** Moves a staged archive into the depot folder, in the place of whatever is there. */
export async function putInPlace(depot: string, path: ArchivePath, staged: string): Promise<void> {
  const place = join(depot, path);
  fs.mkdirSync(dirname(place), { recursive: true });
  try {
    replace(place, staged);
  } catch (error) {
    // A user's folder may be a link to another disk.
    if (codeOf(error) !== 'EXDEV') throw error;
    await buildInPlaceOf(place, async (temporary) => copyArchive(staged, temporary));
  }
}
