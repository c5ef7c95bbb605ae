// Writes an ERIS-FS tree as a folder.

import { lstatSync, mkdirSync, readdirSync, rmdirSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import type { BlockSource } from '../blocks.js';
import type { Capability } from '../capability.js';
import { ErisError, quote } from '../errors.js';
import type { FileEntry, TreeEntry } from '../fs/entries.js';
import { readTree } from '../fs/read-tree.js';
import { removePath } from './remove.js';
import { withThreads } from './threads.js';
import { takeTurns } from './turns.js';
import { type DecodeFolderOptions, writeFiles } from './write-files.js';

/** A tree as far as it decides which paths are made. */
export type Shape = Iterable<
  readonly [string, Exclude<TreeEntry, FileEntry> | Pick<FileEntry, 'type' | 'compression'>]
>;

/** `folder` must be new or empty. After a failure it is as it was. */
export async function decodeFolder(
  capability: Capability,
  source: BlockSource,
  folder: string,
  options: DecodeFolderOptions = {},
): Promise<void> {
  const tree = options.tree ?? (await readTree(capability, source, withThreads(options)));
  checkWritable(tree);
  const newFolder = claimFolder(resolve(folder));
  try {
    // Folders and files are made exclusively and links last. So nothing is written through a link, even on a
    // file system that takes two different names for the same.
    await makeFolders(tree, folder, options.signal);
    await writeFiles(tree, source, folder, options);
    makeLinks(tree, folder);
  } catch (error) {
    const tops = new Set(Array.from(tree.keys(), (path) => path.split('/', 1)[0] as string));
    for (const name of tops) removePath(join(folder, name));
    if (newFolder) removeEmpty(resolve(folder), newFolder);
    throw error;
  }
}

export function makeLinks(tree: Shape, root: string): void {
  for (const [path, entry] of tree) if (entry.type === 'link') symlinkSync(entry.target, join(root, path));
}

export function checkWritable(tree: Shape): void {
  for (const [path, entry] of tree) {
    if (entry.type === 'file' && entry.compression) {
      throw new ErisError('unsupported-compression', `${quote(path)} is compressed with ${entry.compression}`, {
        hint: 'decode that file by its own URN, and unpack it with lzip',
      });
    }
    if (entry.type === 'link' && entry.target === '') {
      throw new ErisError('bad-name', `the link ${quote(path)} has an empty target, which no file system can hold`);
    }
    if (sep === '\\' && /[\\:]/.test(path)) throw new ErisError('bad-name', `Windows cannot hold ${quote(path)}`);
  }
}

/** Returns the topmost folder that it had to make. */
function claimFolder(folder: string): string | undefined {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (!stats) return mkdirSync(folder, { recursive: true });
  if (!stats.isDirectory() || readdirSync(folder).length > 0) {
    throw new ErisError('target-exists', `${folder} exists and is not an empty folder`, {
      hint: 'name a new folder, or remove this one first',
    });
  }
  return undefined;
}

/** Removes `folder` and its parents up to `top`, but none that another caller has begun to use. */
function removeEmpty(folder: string, top: string): void {
  for (let path = folder; path.length >= top.length && readdirSync(path).length === 0; path = dirname(path)) {
    rmdirSync(path);
  }
}

export async function makeFolders(tree: Shape, root: string, signal: AbortSignal | undefined): Promise<void> {
  const made = new Set(['']);
  const parentOf = (path: string): string => path.slice(0, Math.max(path.lastIndexOf('/'), 0));
  const make = (path: string): void => {
    if (made.has(path)) return;
    make(parentOf(path));
    mkdirSync(join(root, path));
    made.add(path);
  };
  for (const [path, entry] of tree) {
    const folder = entry.type === 'folder' ? path : parentOf(path);
    if (made.has(folder)) continue;
    make(folder);
    await takeTurns(signal);
  }
}
