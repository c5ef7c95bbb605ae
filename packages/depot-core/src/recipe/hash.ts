// Genode's recipe hash, and the version that a recipe gets when that hash changes.

import { createHash } from 'node:crypto';
import { readdirSync, readSync } from 'node:fs';
import { withFile } from '../host/files.js';
import { byBytes } from '../text/order.js';

function regularFiles(root: string, folder: string): string[] {
  return readdirSync(`${root}/${folder}`, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return regularFiles(root, path);
    return entry.isFile() ? [path] : [];
  });
}

/** What the hash takes in before the contents. */
export const hashedNames = (paths: readonly string[]): string => paths.map((path) => `${path}\n`).join('');

const chunk = Buffer.allocUnsafe(256 * 1024);

/**
 * SHA-1 over the lines `./<path>` of all regular files in byte order, and then over their contents. `pkgList` is hashed
 * under the name `_archives`, in place of the folder's `archives`.
 */
export function recipeHash(folder: string, pkgList?: Uint8Array | string): string {
  const own = regularFiles(folder, '.');
  const isList = (path: string): boolean => path === './archives' || path === './_archives';
  const files = (pkgList === undefined ? own : [...own.filter((path) => !isList(path)), './_archives']).sort(byBytes);
  const hash = createHash('sha1').update(hashedNames(files));
  for (const path of files) {
    if (pkgList !== undefined && isList(path)) {
      hash.update(pkgList);
      continue;
    }
    withFile(`${folder}/${path}`, 'r', (descriptor) => {
      for (let size = readSync(descriptor, chunk); size > 0; size = readSync(descriptor, chunk)) {
        hash.update(chunk.subarray(0, size));
      }
    });
  }
  return hash.digest('hex');
}

const localDate = (now: Date): string =>
  new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);

/** `wanted` or the local date, with the first of `-a` to `-z` if it takes that to sort after `old`; else `<old>-x`. */
export function nextVersion(old: string | undefined, wanted: Date | string): string {
  const stem = typeof wanted === 'string' ? wanted : localDate(wanted);
  const candidates = [stem, ...[...'abcdefghijklmnopqrstuvwxyz'].map((letter) => `${stem}-${letter}`)];
  return candidates.find((candidate) => byBytes(candidate, old ?? '') > 0) ?? `${old}-x`;
}
