// The store's folder and its format version. docs/reference/formats.md describes both.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { codeOf, DepotError, waysOut } from '../errors/error.js';
import { makeFolderDurably, syncFolder, writeFileDurably } from '../host/files.js';
import { noticeIfShared, share, shareLikeParent } from '../host/shared-folders.js';
import type { Task } from '../task/task.js';
import { LOCK_NAMES, withLock } from './locks.js';
import { createNames, NAME_FILES } from './names.js';
import { PACKS_FOLDER, packsFolder } from './pack/layout.js';

const FORMAT_VERSION = 1;
const FOLDERS = [PACKS_FOLDER, 'incoming', 'locks'];

function readFormat(folder: string): string | undefined {
  try {
    return fs.readFileSync(join(folder, 'format'), 'latin1');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    if (codeOf(error) !== 'ENOTDIR') throw error;
    throw new DepotError('not-a-store', `the store ${folder} is not a folder`, { hint: 'name a folder with --store' });
  }
}

export function isStore(folder: string): boolean {
  return ['format', PACKS_FOLDER, 'locks'].every((name) => fs.existsSync(join(folder, name)));
}

function checkFormat(folder: string, text: string): void {
  const version = Number(text.match(/^eris-depot store (\d+)\s*$/)?.[1]);
  if (version === FORMAT_VERSION) return;
  if (version > FORMAT_VERSION) {
    throw new DepotError(
      'newer-store',
      `the store ${folder} has format version ${version}, which is newer than this depot's ${FORMAT_VERSION}`,
      {
        hint: 'upgrade eris-depot; the store was not touched',
      },
    );
  }
  throw new DepotError('not-a-store', 'this is not the format file of an eris-depot store', {
    place: { file: join(folder, 'format'), line: 1 },
    ...waysOut(
      'name another folder with --store',
      `restore the line "eris-depot store ${FORMAT_VERSION}" if this is a store`,
    ),
  });
}

/** A mistyped --store must not scatter files over somebody's folder. */
function refuseOtherContent(folder: string): void {
  const entries = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  if (NAME_FILES.some((name) => entries.includes(name)) && entries.includes(PACKS_FOLDER)) return;
  const other = entries.find((name) => !name.startsWith('.') && name !== 'lost+found' && !FOLDERS.includes(name));
  if (other === undefined) return;
  throw new DepotError('not-a-store', `${folder} is not a store, and not empty: it holds "${other}"`, {
    ...waysOut('name a new or empty folder with --store', 'run "depot add" on it to take in a classic depot'),
  });
}

/** Makes what holds no data and so may be absent, as after a copy that leaves out empty folders. */
function makeFolders(folder: string): void {
  for (const name of FOLDERS) makeFolderDurably(join(folder, name));
  // Made now, because a full disk may have no room for them when they are needed.
  for (const name of LOCK_NAMES) {
    fs.closeSync(fs.openSync(join(folder, 'locks', name), 'a'));
    share(join(folder, 'locks', name));
  }
}

/** Checks that `folder` is a store that this version can use, and makes one there on first use. */
export async function prepareStore(folder: string, task: Task): Promise<void> {
  const format = readFormat(folder);
  noticeIfShared(folder);
  if (format !== undefined) {
    checkFormat(folder, format);
    if (!FOLDERS.every((name) => fs.existsSync(join(folder, name)))) makeFolders(folder);
    return;
  }
  refuseOtherContent(folder);
  if (!fs.existsSync(folder)) {
    makeFolderDurably(folder);
    shareLikeParent(folder);
  }
  makeFolders(folder);
  await withLock(folder, 'names', task, () => {
    if (readFormat(folder) !== undefined) return;
    syncFolder(join(folder, '..'));
    if (fs.readdirSync(packsFolder(folder)).length === 0) createNames(folder);
    // Last, so that a store with a format file is a complete one.
    writeFileDurably(join(folder, 'format'), `eris-depot store ${FORMAT_VERSION}\n`);
  });
}

/** Removes the packs that killed commands left unfinished. The caller knows that nobody else is writing any. */
export function removeUnfinishedPacks(folder: string): void {
  for (const name of fs.readdirSync(join(folder, 'incoming')))
    fs.rmSync(join(folder, 'incoming', name), { recursive: true, force: true });
}

/** Has a folder for each project with sources, in which its build directories are kept. */
export const WORKSPACES = 'workspaces';

/** A file of one build, which recipe/build-cache.ts writes. */
export function buildFile(store: string, key: string, ending: 'json' | 'log' | 'check.log' | 'lock' | 'depot'): string {
  return join(store, 'builds', `${key}.${ending}`);
}
