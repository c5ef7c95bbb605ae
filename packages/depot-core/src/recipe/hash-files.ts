// The <version>.hash files beside the archives of a depot folder, by which tool/depot/build tells stale binaries.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { type ArchivePath, type ArchiveType, counterpart, partsOf, typeOf } from '../archive/path.js';
import { randomName } from '../host/files.js';
import { isFolder } from '../host/paths.js';
import { recipeHash } from './hash.js';

/** An archive comes after those whose hashes go into its own. */
export const HASHED_TYPES: readonly ArchiveType[] = ['api', 'raw', 'src', 'bin', 'pkg'];

export const hashFileOf = (depot: string, path: string): string => join(depot, `${path}.hash`);

/** Bytes as they are, since make reads these files too. An absent file is an empty one. */
function contentOf(file: string): string {
  return fs.statSync(file, { throwIfNoEntry: false })?.isFile() ? fs.readFileSync(file, 'latin1') : '';
}

export const statedHash = (depot: string, path: string): string => contentOf(hashFileOf(depot, path)).trim();

/** The hash that the recipe of an api, src, raw or pkg archive with these files has. */
export function hashOfArchive(path: ArchivePath, folder: string): string {
  const { user, type } = partsOf(path);
  if (type !== 'pkg') return recipeHash(folder);
  const lines = contentOf(join(folder, 'archives')).split('\n');
  const anonymous = lines.map((line) => (line.startsWith(`${user}/`) ? `_${line.slice(user.length)}` : line));
  return recipeHash(folder, Buffer.from(anonymous.join('\n'), 'latin1'));
}

/**
 * The hashes of a bin archive's src and apis. tool/depot/build compares this text with its own, spaces included, and
 * looks for every api under the src's user. So an api in Goa's long form leaves an empty word.
 */
function ingredientHashes(depot: string, bin: ArchivePath): string | undefined {
  const src = counterpart(bin, 'src');
  if (!isFolder(join(depot, src))) return undefined;
  const apis = ['api', 'used_apis'].flatMap((list) => contentOf(join(depot, src, list)).match(/[^ \t\r\n]+/g) ?? []);
  const hashOfApi = (api: string): string =>
    api.includes('..') ? '' : statedHash(depot, `${partsOf(src).user}/api/${api}`);
  return `${statedHash(depot, src)} ${apis.map(hashOfApi).join(' ')}`;
}

/** A rename, so that a reader sees the whole file, and nothing is written through a link. */
export function writeHash(depot: string, path: ArchivePath, hash: string): void {
  const temporary = join(depot, path, '..', `.hash.${randomName()}.tmp`);
  fs.writeFileSync(temporary, `${hash}\n`, 'latin1');
  fs.renameSync(temporary, hashFileOf(depot, path));
}

/** `folder` has the archive's files. A bin archive gets a hash file only if its src is in the depot folder. */
export function writeHashFile(depot: string, path: ArchivePath, folder = join(depot, path)): void {
  if (!HASHED_TYPES.includes(typeOf(path))) return;
  const hash = typeOf(path) === 'bin' ? ingredientHashes(depot, path) : hashOfArchive(path, folder);
  if (hash !== undefined) writeHash(depot, path, hash);
}

/** Whether an archive's hash comes from its own files. */
export const hasOwnHash = (path: ArchivePath): boolean => typeOf(path) !== 'bin' && HASHED_TYPES.includes(typeOf(path));

/** Gives the `written` archives new hash files, and the `kept` ones those that they lack. `known` saves reading them. */
export function writeHashFiles(
  depot: string,
  written: readonly ArchivePath[],
  kept: readonly ArchivePath[],
  known?: ReadonlyMap<ArchivePath, string>,
): void {
  const paths = [...written, ...kept.filter((path) => !fs.existsSync(hashFileOf(depot, path)))];
  for (const path of HASHED_TYPES.flatMap((type) => paths.filter((path) => typeOf(path) === type))) {
    const hash = known?.get(path);
    if (hash === undefined) writeHashFile(depot, path);
    else writeHash(depot, path, hash);
  }
}
