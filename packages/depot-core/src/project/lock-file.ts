// depot.lock: the URN of a project's closure, and a sorted line for each archive in it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ErisError } from '@eris-depot/eris/node';
import { canonicalUrn, writeClosure } from '../archive/closure.js';
import { type ArchivePath, isIndexFile, parseArchivePath } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { readTextFile } from '../host/text-file.js';
import { textLines } from '../text/decode.js';
import { byPath } from '../text/order.js';
import { LOCK_FILE } from './places.js';

export interface Lock {
  readonly urn: string;
  readonly archives: ReadonlyMap<ArchivePath, Archive>;
}

const HEADING = '# Written by "depot install" and "depot update". Keep it in git, and do not edit it.';

const WAY_OUT =
  'take one whole version of the file, as with "git checkout --theirs depot.lock" or "git restore depot.lock", ' +
  'and run "depot install"; or lock the newest versions with "depot update"';

export function formatLock({ urn, archives }: Lock): string {
  // A closure states the size of an index, which is a single file.
  const lines = [...archives.values()]
    .sort(byPath)
    .map(({ path, urn, size }) => (isIndexFile(path) ? `${path} ${urn} ${size}` : `${path} ${urn}`));
  return `${[HEADING, `closure ${urn}`, '', ...lines].join('\n')}\n`;
}

function archiveOf([name = '', urn, ...rest]: readonly string[]): Archive | undefined {
  const path = parseArchivePath(name);
  const isWhole = isIndexFile(path) ? /^\d{1,15}$/.test(rest.join(' ')) : rest.length === 0;
  if (urn === undefined || !isWhole) return undefined;
  return { path, urn: canonicalUrn(urn), size: isIndexFile(path) ? Number(rest[0]) : undefined };
}

export async function parseLock(text: string, file: string): Promise<Lock> {
  const fault = (reason: string, line?: number): DepotError =>
    new DepotError('bad-lock-file', `${LOCK_FILE} ${reason}`, { place: { file, line }, hint: WAY_OUT });
  const lines = textLines(text);
  const marker = lines.find((entry) => /^(<{7}|={7}|>{7}|\|{7})/.test(entry.text));
  if (marker) throw fault('has merge markers', marker.line);

  const archives = new Map<ArchivePath, Archive>();
  let stated: { urn: string; line: number } | undefined;
  for (const { text: content, line } of lines) {
    const words = content.split(/\s+/);
    try {
      if (words[0] === 'closure' && words.length === 2) {
        if (stated) throw fault('names a second closure', line);
        stated = { urn: canonicalUrn(words[1] ?? ''), line };
        continue;
      }
      const archive = archiveOf(words);
      if (!archive) throw fault('has a line that is not an archive with its URN', line);
      if (archives.has(archive.path)) throw fault(`names ${archive.path} twice`, line);
      archives.set(archive.path, archive);
    } catch (error) {
      const isOfWord = error instanceof ErisError || (error instanceof DepotError && !error.place);
      throw isOfWord ? fault(`has a malformed line: ${error.message}`, line) : error;
    }
  }
  if (!stated) throw fault('does not have the line "closure URN"');
  if ((await writeClosure(archives.values())) !== stated.urn)
    throw fault('was edited or merged: its lines do not give the URN that it states', stated.line);
  return { urn: stated.urn, archives: new Map([...archives].sort(([, a], [, b]) => byPath(a, b))) };
}

export const lockFileOf = (folder: string): string => join(folder, LOCK_FILE);

export async function readLockText(folder: string): Promise<string | undefined> {
  return existsSync(lockFileOf(folder)) ? readTextFile(lockFileOf(folder)) : undefined;
}

export async function readLock(folder: string): Promise<Lock | undefined> {
  const text = await readLockText(folder);
  return text === undefined ? undefined : parseLock(text, lockFileOf(folder));
}
