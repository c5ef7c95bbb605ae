// Tells a folder that somebody has edited from one that is as a tool wrote it.
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { ArchivePath } from '../archive/path.js';
import { DepotError } from '../errors/error.js';
import { statusesOf } from '../host/stamps.js';
import { hashFileOf } from '../recipe/hash-files.js';

/** What the recipe hash leaves out: the targets of links, and which files are executable. */
export function shapeOf(folder: string): string {
  const describe = ([name, status]: [string, fs.Stats]): string[] => {
    if (status.isSymbolicLink()) return [`${name} -> ${fs.readlinkSync(folder + name)}`];
    return status.isFile() && status.mode & 0o100 ? [name] : [];
  };
  return statusesOf(folder).flatMap(describe).join('\0');
}

/** Every tool writes the hash file last, so a file or link that is younger has been put there by somebody else. */
export function isEditedSinceHashed(depot: string, path: ArchivePath): boolean {
  const hashed = fs.statSync(hashFileOf(depot, path), { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
  return statusesOf(join(depot, path)).some(([, status]) => !status.isDirectory() && status.mtimeMs > hashed);
}

export function editedError(depot: string, path: ArchivePath): DepotError {
  return new DepotError('edited-folder', `${join(depot, path)} has been edited by hand, and is not overwritten`, {
    hint: 'save what you need of it, and remove the folder',
  });
}
