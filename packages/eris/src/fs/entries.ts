// What an ERIS-FS index holds, and the rules that its paths keep.
import type { Capability } from '../capability.js';
import { ErisError, quote } from '../errors.js';

export interface FileEntry {
  readonly type: 'file';
  readonly capability: Capability;
  /** The length of the file, after decompression. */
  readonly size: number;
  readonly executable: boolean;
  /** Set where the capability leads to compressed bytes. */
  readonly compression?: 'lzip';
}

export interface LinkEntry {
  readonly type: 'link';
  readonly target: string;
}

export interface IndexEntry {
  readonly type: 'index';
  readonly capability: Capability;
}

export type Entry = FileEntry | LinkEntry | IndexEntry;

/** Keys are path components joined with `/`. */
export type Index = ReadonlyMap<string, Entry>;

export type TreeEntry = FileEntry | LinkEntry | { readonly type: 'folder' };

/** An index with all nested ones spread out. Only empty folders have an entry. */
export type Tree = ReadonlyMap<string, TreeEntry>;

export const INDEX_TAG = 1701996916;
export const LZIP_TAG = 1280985424;
export const ENTRY_CODES = { file: 0, executable: 1, link: 2, index: 3 } as const;

/** ERIS-FS 1 has no lengths. `decodeIndex` gives this one, and `readIndex` finds the real one. */
export const UNKNOWN_SIZE = -1;

export const INDEX_LIMITS = {
  /** The bytes of one index. */
  indexBytes: 64 * 2 ** 20,
  /** The entries of one index. */
  entries: 1_000_000,
  /** The bytes of one path component. */
  nameBytes: 255,
  /** The bytes of a path or a link's target. */
  pathBytes: 4096,
  /** The components of a path. */
  depth: 256,
  /** Indexes within indexes. */
  nesting: 32,
  /** The entries of a tree, with all nested indexes spread out. */
  treeEntries: 2_000_000,
  /** The length of all paths and targets in a tree. */
  treePathBytes: 256 * 2 ** 20,
  /** The sum of the sizes that a tree claims for its files. */
  treeBytes: 2 ** 40,
} as const;

export function badIndex(reason: string): ErisError {
  return new ErisError('bad-index', `not a valid ERIS-FS index: ${reason}`);
}

export function pastLimit(what: string, limit: number): ErisError {
  return new ErisError('index-too-large', `${what} is past the limit of ${limit}`);
}

const utf8 = new TextEncoder();

function utf8Length(text: string): number {
  return /[^ -~]/.test(text) ? utf8.encode(text).length : text.length;
}

const NAME_FAULTS: readonly (readonly [RegExp, string])[] = [
  [/^$/, 'an empty component'],
  [/^\.$/, 'the component "."'],
  [/^\.\.$/, 'the component ".."'],
  [/\//, 'a "/" within a component'],
  [/\0/, 'a NUL character'],
  [/\p{Surrogate}/u, 'a character that UTF-8 cannot hold'],
];
const ANY_NAME_FAULT = new RegExp(NAME_FAULTS.map(([pattern]) => pattern.source).join('|'), 'u');

/** Checks the components of a path, and joins them. */
export function joinPath(names: readonly string[]): string {
  const path = names.join('/');
  if (names.length === 0) throw badIndex('a path is empty');
  if (names.length > INDEX_LIMITS.depth) throw pastLimit(`the depth of ${quote(path)}`, INDEX_LIMITS.depth);
  if (isLonger(path, INDEX_LIMITS.pathBytes)) throw pastLimit(`the length of ${quote(path)}`, INDEX_LIMITS.pathBytes);
  for (const name of names) {
    if (ANY_NAME_FAULT.test(name)) {
      throw badIndex(`the path ${quote(path)} has ${NAME_FAULTS.find(([pattern]) => pattern.test(name))?.[1]}`);
    }
    if (isLonger(name, INDEX_LIMITS.nameBytes)) throw pastLimit(`the length of ${quote(name)}`, INDEX_LIMITS.nameBytes);
  }
  return path;
}

/** Checks the components of a link's target, and joins them. A target may lead anywhere. */
export function joinTarget(path: string, names: readonly string[]): string {
  const target = names.join('/');
  if (names.length === 0 || names.some((name) => /[/\0\p{Surrogate}]/u.test(name))) {
    throw badIndex(`the link ${quote(path)} has an invalid target`);
  }
  if (isLonger(target, INDEX_LIMITS.pathBytes)) {
    throw pastLimit(`the length of the target of ${quote(path)}`, INDEX_LIMITS.pathBytes);
  }
  return target;
}

function isLonger(text: string, bytes: number): boolean {
  return text.length * 3 > bytes && utf8Length(text) > bytes;
}

/** Refuses a path below another, which could be written through a link. */
export function checkPrefixes(paths: readonly string[]): void {
  // Whatever starts with a prefix sorts right after it, so each path is sought among the folders by bisection.
  const distinct = new Set<string>();
  for (const path of paths) distinct.add(path.slice(0, path.lastIndexOf('/') + 1));
  const folders = [...distinct].sort();
  for (const above of paths) {
    const prefix = `${above}/`;
    let [low, high] = [0, folders.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((folders[middle] as string) < prefix) low = middle + 1;
      else high = middle;
    }
    const below = folders[low]?.startsWith(prefix) && paths.find((path) => path.startsWith(prefix));
    if (below) throw badIndex(`the path ${quote(below)} lies below the entry ${quote(above)}`);
  }
}
