// Reading and writing files and folders so that nobody sees half of one.
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { readFully } from '@eris-depot/eris/descriptors';
import { removePath } from '@eris-depot/eris/remove';
import { DepotError } from '../errors/error.js';
import { share } from './shared-folders.js';

/** Lends `work` the descriptor of a file, and closes it afterwards. */
export function withFile<T>(path: string, flags: string, work: (descriptor: number) => T): T {
  const descriptor = fs.openSync(path, flags);
  try {
    return work(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** As `withFile`, for work that waits. */
export async function withFileAsync<T>(
  path: string,
  flags: string,
  work: (descriptor: number) => Promise<T>,
): Promise<T> {
  const descriptor = fs.openSync(path, flags);
  return work(descriptor).finally(() => fs.closeSync(descriptor));
}

/** Makes the creation, renaming and removal of a folder's entries survive a power cut. */
export const syncFolder = (folder: string): void => withFile(folder, 'r', fs.fsyncSync);

/** Makes a folder and its parents so that they survive a power cut. */
export function makeFolderDurably(folder: string): void {
  const path = resolve(folder);
  if (fs.existsSync(path)) return;
  makeFolderDurably(dirname(path));
  fs.mkdirSync(path, { recursive: true });
  share(path);
  syncFolder(dirname(path));
}

/** Twelve hexadecimal digits. They need not be secret, and node:crypto is slow to load. */
export const randomName = (): string =>
  Math.floor(Math.random() * 2 ** 48)
    .toString(16)
    .padStart(12, '0');

/** A hidden, unused name beside `path`, from which a rename is atomic. */
function temporaryPath(path: string): string {
  const target = resolve(path);
  return join(dirname(target), `.${basename(target).slice(0, 50)}.${randomName()}.tmp`);
}

export function isTemporaryName(name: string): boolean {
  return /^\..*\.[0-9a-f]{12}\.tmp$/.test(name);
}

/** Replaces a file. After a crash it has the old bytes or the new ones, and after the return the new ones. */
export function writeFileDurably(path: string, content: Uint8Array | string, mode = 0o666): void {
  const temporary = temporaryPath(path);
  const descriptor = fs.openSync(temporary, 'wx', mode);
  try {
    share(temporary, mode);
    fs.writeFileSync(descriptor, content);
    fs.fsyncSync(descriptor);
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  } finally {
    fs.closeSync(descriptor);
  }
  syncFolder(dirname(path));
}

/** As `writeFileDurably`, but waits for the disk off the main thread, so that many files can be written at once. */
export async function writeFileDurablyAsync(path: string, content: Uint8Array): Promise<void> {
  const sync = (place: string): Promise<void> => withFileAsync(place, 'r', promisify(fs.fsync));
  const temporary = temporaryPath(path);
  try {
    fs.writeFileSync(temporary, content, { flag: 'wx' });
    await sync(temporary);
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
  await sync(dirname(path));
}

/**
 * Lets `build` make a file or a folder at a temporary path, then puts it in the place of whatever `path` holds.
 * A failure leaves `path` as it was. The caller decides beforehand whether `path` may be replaced.
 */
export async function buildInPlaceOf<T>(path: string, build: (temporary: string) => Promise<T>): Promise<T> {
  const temporary = temporaryPath(path);
  fs.mkdirSync(dirname(temporary), { recursive: true });
  try {
    const result = await build(temporary);
    replace(path, temporary);
    return result;
  } catch (error) {
    // A write knows only its descriptor, and the user has to know which disk is full.
    const fault = error as NodeJS.ErrnoException | undefined;
    if (fault?.syscall === 'write') fault.path ??= path;
    throw error;
  } finally {
    await fs.promises.rm(temporary, { recursive: true, force: true });
  }
}

/** Renames `source` to `path`, even where a plain rename refuses because one of them is a folder. */
export function replace(path: string, source: string): void {
  const existing = fs.lstatSync(path, { throwIfNoEntry: false });
  if (!existing || (!existing.isDirectory() && !fs.lstatSync(source).isDirectory())) {
    fs.renameSync(source, path);
    return;
  }
  const old = temporaryPath(path);
  fs.renameSync(path, old);
  try {
    fs.renameSync(source, path);
  } catch (error) {
    fs.renameSync(old, path);
    throw error;
  }
  removePath(old);
}

/** Refuses early what would fill the disk: a few blocks can describe terabytes. */
export function requireRoom(path: string, bytes: number): void {
  let place = resolve(path);
  while (!fs.existsSync(place)) place = dirname(place);
  const { bavail, bsize, blocks } = fs.statfsSync(place);
  // Some network file systems report no size at all.
  if (blocks === 0 || bytes <= bavail * bsize) return;
  throw new DepotError('disk-full', `${path} would take ${bytes} bytes, and only ${bavail * bsize} are free`, {
    hint: 'free some space, or write to another disk',
  });
}

/** Lends `work` an empty folder beside `path`. Parent folders that were made for it go too, if they stay empty. */
export async function withFolderBeside<T>(path: string, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = temporaryPath(path);
  const topmost = fs.mkdirSync(folder, { recursive: true }) ?? folder;
  try {
    return await work(folder);
  } finally {
    await fs.promises.rm(folder, { recursive: true, force: true });
    // The removal of a folder that somebody has put something into fails, and so it stays.
    for (let parent = dirname(folder); parent.startsWith(topmost); parent = dirname(parent))
      await fs.promises.rmdir(parent).catch(() => {});
  }
}

/** The bytes at a place in a file, which are fewer than `length` only at its end. */
export function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readFully(descriptor, bytes, position));
}
