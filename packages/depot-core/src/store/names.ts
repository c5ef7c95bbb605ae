// What the store keeps: one sorted text file, held twice, and replaced whole so that a change is all or nothing.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import type { ArchivePath } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { codeOf, DepotError, isDiskFull } from '../errors/error.js';
import { isTemporaryName, syncFolder, writeFileDurably } from '../host/files.js';

export interface StoredArchive extends Archive {
  readonly size: number;
}

/** Everything that collection must not remove. */
export interface Names {
  readonly archives: Map<ArchivePath, StoredArchive>;
  /** URNs of closures that were locked or fetched, with all their archives. */
  readonly closures: Set<string>;
  /** URNs of single files, such as generated boot configurations. */
  readonly files: Set<string>;
  /** For each project's folder, the URN of the closure that it has installed. For its other closures, see `projectKey`. */
  readonly projects: Map<string, string>;
}

/** What the store keeps for a project besides its installed closure. */
export type ProjectExtra = 'image' | 'update' | 'added' | 'sources' | 'ports';

/** No folder has a NUL in its name. Earlier releases take the key for a project, and so keep its closure too. */
export const projectKey = (folder: string, extra: ProjectExtra): string => `${folder}\0${extra}`;

export const folderOfKey = (key: string): string => key.replace(/\0.*/s, '');
export const extraOfKey = (key: string): string | undefined => key.split('\0')[1];

export const NAME_FILES = ['names', 'names.copy'] as const;

export const emptyNames = (): Names => ({
  archives: new Map(),
  closures: new Set(),
  files: new Set(),
  projects: new Map(),
});

const checksumLine = (body: string | Uint8Array): string => `crc32 ${crc32(body).toString(16).padStart(8, '0')}\n`;
const CHECKSUM_BYTES = checksumLine('').length;

function formatNames({ archives, closures, files, projects }: Names): string {
  const lines = [
    ...[...archives.values()].map(({ path, urn, size }) => `archive ${path} ${urn} ${size}\n`),
    ...[...closures].map((urn) => `closure ${urn}\n`),
    ...[...files].map((urn) => `file ${urn}\n`),
    ...[...projects].map(([folder, urn]) => `project ${urn} ${Buffer.from(folder).toString('base64url')}\n`),
  ];
  const body = lines.sort().join('');
  return body + checksumLine(body);
}

/** Reads the lines that have a known form, and checks nothing. */
export function parseNames(text: string): Names {
  const names = emptyNames();
  for (const line of text.split('\n')) {
    // Indexing is several times quicker than destructuring until V8 has optimised the code.
    const words = line.split(' ');
    const path = (words[1] ?? '') as ArchivePath;
    if (words[0] === 'archive') names.archives.set(path, { path, urn: words[2] ?? '', size: Number(words[3]) });
    else if (words[0] === 'closure') names.closures.add(path);
    else if (words[0] === 'file') names.files.add(path);
    else if (words[0] === 'project') names.projects.set(Buffer.from(words[2] ?? '', 'base64url').toString(), path);
  }
  return names;
}

export interface NameFile {
  readonly name: string;
  readonly text: string;
  readonly intact: boolean;
}

export function readNameFile(store: string, name: string): NameFile {
  try {
    const bytes = readFileSync(join(store, name));
    const intact = bytes.subarray(-CHECKSUM_BYTES).toString() === checksumLine(bytes.subarray(0, -CHECKSUM_BYTES));
    return { name, text: bytes.toString(), intact };
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EIO') throw error;
    return { name, text: '', intact: false };
  }
}

/** The text of the first list that is intact. */
export function readList(store: string): string {
  for (const name of NAME_FILES) {
    const { text, intact } = readNameFile(store, name);
    if (intact) return text;
  }
  throw new DepotError('damaged-names', `both lists of names in the store ${store} are damaged or absent`, {
    hint: 'run "depot verify --repair" to save what can be read of them',
  });
}

export const readNames = (store: string): Names => parseNames(readList(store));

function writeBoth(store: string, text: string): void {
  for (const name of NAME_FILES) {
    if (readNameFile(store, name).text !== text) writeFileDurably(join(store, name), text);
    // Sync even if the text is unchanged: a command that was killed may have written it without syncing.
    else syncFolder(store);
  }
}

/** The caller holds the `names` lock. */
export function writeNames(store: string, names: Names): void {
  const text = formatNames(names);
  // Under that lock nobody else is writing a list, so these are what killed commands left.
  for (const name of readdirSync(store).filter(isTemporaryName)) rmSync(join(store, name), { force: true });
  try {
    writeBoth(store, text);
  } catch (error) {
    // "depot rm" has to work on a full disk. Deleting the second copy of the list frees the room for the new one.
    const first = readNameFile(store, 'names');
    if (!isDiskFull(error) || !first.intact || first.text.length < text.length) throw error;
    rmSync(join(store, 'names.copy'), { force: true });
    writeBoth(store, text);
  }
}

export function createNames(store: string): void {
  const exists = NAME_FILES.some((name) => existsSync(join(store, name)));
  writeNames(store, exists ? readNames(store) : emptyNames());
}
