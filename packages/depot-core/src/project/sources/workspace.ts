// A project's folder in the store: what is known of its files, what its recipes gave, and its build directories.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../errors/error.js';
import { makeFolderDurably } from '../../host/files.js';
import { workFolder } from '../../recipe/work-folder.js';
import { WORKSPACES } from '../../store/layout.js';
import { keepTrying, tryLockFile } from '../../store/locks.js';
import type { Task } from '../../task/task.js';
import { digestOf } from './scan.js';

export function linkUnlessThere(target: string, link: string): void {
  try {
    fs.symlinkSync(target, link);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

/** Each user has a workspace of their own for a project. `gc` removes it once the project's folder is gone. */
export function openWorkspace(store: string, project: string): string {
  const real = fs.realpathSync(project);
  makeFolderDurably(join(store, WORKSPACES));
  const folder = join(store, WORKSPACES, digestOf(`${process.getuid?.()} ${real}`).slice(0, 32));
  const place = workFolder(folder);
  linkUnlessThere(real, join(folder, 'project'));
  return place;
}

/** A folder's name for an archive. It has no slash, so that a user or a name "depot" does not start a path's depot. */
export const flatName = (...parts: readonly string[]): string => parts.join('/').replaceAll('/', ',');

/** Runs `work` while no other command uses this folder of a workspace. */
export async function withFolder<T>(folder: string, what: string, task: Task, work: () => Promise<T>): Promise<T> {
  fs.mkdirSync(folder, { recursive: true });
  const onNote = (): void => task.onNote?.(`waiting for another build of ${what}`);
  const release = await keepTrying({ signal: task.signal, onNote }, () => tryLockFile(join(folder, 'lock')));
  try {
    return await work();
  } finally {
    release();
  }
}
