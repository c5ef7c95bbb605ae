// The closure that each project has installed, and a cache that lets a repeated install skip its checks.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { writeClosure } from '../archive/closure.js';
import type { Archive } from '../archive/reader.js';
import { codeOf, isReadOnly, isUnwritable } from '../errors/error.js';
import { makeFolderDurably, writeFileDurably } from '../host/files.js';
import type { Task } from '../task/task.js';
import { contentAt, hasAllBlocks, packsBelow } from './content.js';
import { noteClosure } from './keep.js';
import { withLock } from './locks.js';
import { folderOfKey, type Names, type ProjectExtra, projectKey, writeNames } from './names.js';
import { listPacks } from './pack/layout.js';
import type { Store } from './store.js';

export const PROJECT_RECORDS = 'projects';

/** Makes the store keep these closures for a project, and no other. The second is listed under the folder with a slash. */
async function keep(store: Store, folder: string, urns: readonly (string | undefined)[], task: Task): Promise<void> {
  const keys = [folder, `${folder}/`];
  const { projects } = store.names();
  if (keys.every((key, index) => projects.get(key) === urns[index])) return;
  await withLock(store.folder, 'names', task, () => {
    const names = store.names();
    for (const [index, key] of keys.entries()) {
      const urn = urns[index];
      if (urn === undefined) names.projects.delete(key);
      else names.projects.set(key, urn);
    }
    writeNames(store.folder, names);
  }).catch((error: unknown) => {
    // Nothing is collected from a read-only store.
    if (!isReadOnly(error)) throw error;
  });
}

/**
 * Keeps the closure `to`, whose blocks are all present, for a project whose lock file names `from` until `write` has
 * run. Meanwhile both are kept, so that after a kill a collection spares whichever the file names.
 */
export async function switchProject(
  store: Store,
  folder: string,
  { from, to }: { readonly from: string | undefined; readonly to: string },
  task: Task,
  write: () => Promise<void>,
): Promise<void> {
  const { projects } = store.names();
  const kept = [projects.get(folder), projects.get(`${folder}/`)];
  const old = from !== undefined && kept.includes(from) ? from : kept[0];
  await keep(store, folder, old === undefined || old === to ? [to] : [old, to], task);
  await write().catch(async (error: unknown) => {
    await keep(store, folder, kept, {});
    throw error;
  });
  await keep(store, folder, [to], {});
}

/** Keeps a further closure for a project in place of the one before, if the store has all of it. */
export async function keepBesideProject(
  store: Store,
  folder: string,
  extra: ProjectExtra,
  urn: string,
  task: Task,
): Promise<void> {
  const key = projectKey(folder, extra);
  if (store.names().projects.get(key) === urn || !(await hasAllBlocks(store.blocks, contentAt(urn, true)))) return;
  await keep(store, key, [urn], task);
}

/** Likewise for the closure of these archives. */
export async function keepArchivesBeside(
  store: Store,
  folder: string,
  extra: ProjectExtra,
  archives: readonly Archive[],
  task: Task,
): Promise<void> {
  const [place, urn] = [fs.realpathSync(folder), await writeClosure(archives)];
  if (archives.length === 0 || store.names().projects.get(projectKey(place, extra)) === urn) return;
  await noteClosure(store, archives, task);
  await keepBesideProject(store, place, extra, urn, task);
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
  const gone = [...names.projects.keys()].filter((key) => isGone(folderOfKey(key)));
  for (const key of gone) names.projects.delete(key);
  return [...new Set(gone.map(folderOfKey))];
}

const recordFile = (store: Store, urn: string): string => join(store.folder, PROJECT_RECORDS, `${urn.slice(-32)}.json`);

interface InstallRecord {
  /** A digest of the inputs from which the closure was chosen. With other inputs, the record does not apply. */
  readonly question: string;
  readonly archives: number;
}

/** Notes which packs hold a project's closure. It is only a cache. */
export async function recordInstall(store: Store, urn: string, record: InstallRecord): Promise<void> {
  try {
    makeFolderDurably(join(store.folder, PROJECT_RECORDS));
    fs.accessSync(join(store.folder, PROJECT_RECORDS), fs.constants.W_OK);
    const packs = await packsBelow(store.blocks, [contentAt(urn, true)]);
    if (packs) writeFileDurably(recordFile(store, urn), JSON.stringify({ ...record, packs }));
  } catch (error) {
    if (!isUnwritable(error)) throw error;
  }
}

/** The closure that a project has installed, if it answers `question` and is still whole: a pack never changes. */
export function recordedInstall(
  store: Store,
  folder: string,
  question: string,
): { urn: string; archives: number } | undefined {
  const urn = store.names().projects.get(folder);
  if (urn === undefined) return undefined;
  try {
    const record: InstallRecord & { packs: string[] } = JSON.parse(fs.readFileSync(recordFile(store, urn), 'utf8'));
    const present = new Set(listPacks(store.folder));
    const holds = record.question === question && record.packs.every((pack) => present.has(pack));
    return holds ? { urn, archives: record.archives } : undefined;
  } catch {
    return undefined;
  }
}
