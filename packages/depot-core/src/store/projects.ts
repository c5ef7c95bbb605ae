// What the store keeps for projects: the closure that each has installed, and a record that spares install its checks.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { codeOf, isUnwritable } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import type { Task } from '../task/task.js';
import { withLock } from './locks.js';
import { type Names, writeNames } from './names.js';
import { listPacks } from './pack/layout.js';
import type { Store } from './store.js';

export const PROJECT_RECORDS = 'projects';

/** Keeps a closure, whose blocks are all present, in place of the one that this project had before. */
export async function keepForProject(store: Store, folder: string, urn: string, task: Task): Promise<void> {
  if (store.names().projects.get(folder) === urn) return;
  await withLock(store.folder, 'names', task, () => {
    const names = store.names();
    names.projects.set(folder, urn);
    writeNames(store.folder, names);
  });
}

/** Takes the projects whose folders are gone out of `names`. A folder that cannot be seen into may still be there. */
export function dropDeletedProjects(names: Names): string[] {
  const isGone = (folder: string): boolean => {
    try {
      return !fs.statSync(folder).isDirectory();
    } catch (error) {
      return codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
    }
  };
  const gone = [...names.projects.keys()].filter(isGone);
  for (const folder of gone) names.projects.delete(folder);
  return gone;
}

const recordFile = (store: Store, urn: string): string => join(store.folder, PROJECT_RECORDS, `${urn.slice(-32)}.json`);

/** Records that a closure was found to answer `question`, and that these packs hold it. It is only a cache. */
export function recordInstall(store: Store, urn: string, question: string, packs: readonly string[]): void {
  try {
    fs.mkdirSync(join(store.folder, PROJECT_RECORDS), { recursive: true });
    writeFileDurably(recordFile(store, urn), JSON.stringify({ question, packs }));
  } catch (error) {
    if (!isUnwritable(error)) throw error;
  }
}

/** The closure that a project has installed, if it answers `question` and is still whole: a pack never changes. */
export function recordedInstall(store: Store, folder: string, question: string): string | undefined {
  const urn = store.names().projects.get(folder);
  try {
    const record = urn && JSON.parse(fs.readFileSync(recordFile(store, urn), 'utf8'));
    const present = new Set(listPacks(store.folder));
    return record?.question === question && record.packs.every((pack: string) => present.has(pack)) ? urn : undefined;
  } catch {
    return undefined;
  }
}
