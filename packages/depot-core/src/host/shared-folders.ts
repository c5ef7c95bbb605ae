// Folders that several users share. As in a shared git repository, what is made in one gets the group and the
// permissions of the folder itself, whatever the umask of the user who makes it.
import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { attempt, isSystemFault } from '../errors/error.js';
import { isInside } from './paths.js';

const WRITABLE_BY_OTHERS = 0o022;
const SET_GROUP = 0o2000;
const STICKY = 0o1000;

const shared = new Map<string, fs.Stats>();

/** From now on `share` applies below `folder`, if others may write to it. In a sticky one they could replace nothing. */
export function noticeIfShared(folder: string): void {
  const status = fs.statSync(folder, { throwIfNoEntry: false });
  if (status && status.mode & WRITABLE_BY_OTHERS && !(status.mode & STICKY)) shared.set(resolve(folder), status);
  else shared.delete(resolve(folder));
}

/** For a new folder. It is a group's if its parent hands that group on and lets it write. */
export function shareLikeParent(folder: string): void {
  const { mode } = fs.statSync(dirname(resolve(folder)));
  const isGroups = (mode & (SET_GROUP | STICKY | 0o020)) === (SET_GROUP | 0o020);
  if (isGroups) attempt(() => fs.chmodSync(folder, fs.statSync(folder).mode | SET_GROUP | 0o070));
  noticeIfShared(folder);
}

function sharedAbove(path: string): fs.Stats | undefined {
  for (const [folder, status] of shared) if (isInside(folder, resolve(path))) return status;
  return undefined;
}

export const isShared = (path: string): boolean => sharedAbove(path) !== undefined;

/** Opens a new file or folder to the other users, with at most the permissions `most`. Elsewhere it does nothing. */
export function share(path: string, most = 0o777): void {
  const folder = sharedAbove(path);
  if (!folder) return;
  let descriptor: number | undefined;
  try {
    // By descriptor, so that a link which another user has put there leads nowhere.
    descriptor = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
    const status = fs.fstatSync(descriptor);
    if (status.uid !== process.getuid?.() || (status.isFile() && status.nlink > 1)) return;
    const mode = (status.mode & 0o7777) | (folder.mode & (status.isDirectory() ? most | SET_GROUP : most & 0o666));
    // The user may have no right to that group, as in a folder that everybody may write to.
    if (status.gid !== folder.gid) attempt(() => fs.fchownSync(descriptor as number, -1, folder.gid));
    if (mode !== (status.mode & 0o7777)) fs.fchmodSync(descriptor, mode);
  } catch (error) {
    if (!isSystemFault(error)) throw error;
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}
