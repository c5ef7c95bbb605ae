// The folders in which `run` keeps its last image, so that the next run writes only what has changed. Each user has
// their own, and a run holds its folder under a lock, so there are as many as there have been runs at one time.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { removePath } from '@eris-depot/eris/remove';
import { attempt } from '../errors/error.js';
import { isShared } from '../host/shared-folders.js';
import { type Release, tryLockFile } from './locks.js';

const MOST_OF_A_KIND = 4;

const runsIn = (store: string): string => join(store, `runs-${process.getuid?.() ?? 0}`);

/** `undefined` if all folders of that kind are in use, or if the store cannot hold programs that only this user writes. */
export function takeRunFolder(store: string, kind: string): { folder: string; release: Release } | undefined {
  // In a shared store, another user could exchange the programs that are about to be started.
  if (isShared(store)) return undefined;
  return attempt(() => {
    fs.mkdirSync(runsIn(store), { recursive: true, mode: 0o700 });
    if (fs.lstatSync(runsIn(store)).uid !== process.getuid?.()) return undefined;
    for (let number = 0; number < MOST_OF_A_KIND; number++) {
      const folder = join(runsIn(store), `${kind}-${number}`);
      fs.closeSync(fs.openSync(`${folder}.lock`, 'a', 0o700));
      // This fails on a file system that is mounted with noexec.
      fs.accessSync(`${folder}.lock`, fs.constants.X_OK);
      fs.mkdirSync(folder, { recursive: true });
      const release = tryLockFile(`${folder}.lock`);
      if (release) return { folder, release };
    }
    return undefined;
  });
}

/** Removes this user's folders that no run is using. The locks stay, as those of builds do. */
export function collectRunFolders(store: string): void {
  const runs = runsIn(store);
  for (const entry of fs.existsSync(runs) ? fs.readdirSync(runs, { withFileTypes: true }) : []) {
    const release = entry.isDirectory() && tryLockFile(join(runs, `${entry.name}.lock`));
    if (!release) continue;
    try {
      removePath(join(runs, entry.name));
    } finally {
      release();
    }
  }
}
