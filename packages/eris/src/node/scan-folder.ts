// Lists what an index keeps of a folder.
import { type Dirent, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ErisError, quote } from '../errors.js';
import { INDEX_LIMITS, pastLimit } from '../fs/entries.js';
import { takeTurns } from './turns.js';

export interface ScanOptions {
  /** Gets each path, relative and with `/`. An ignored folder is not entered. */
  readonly ignore?: ((path: string) => boolean) | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface Listing {
  readonly files: string[];
  readonly links: Map<string, string>;
  readonly emptyFolders: string[];
}

export async function scanFolder(root: string, { ignore, signal }: ScanOptions): Promise<Listing> {
  const listing: Listing = { files: [], links: new Map(), emptyFolders: [] };
  const pending = [''];
  for (let folder = pending.pop(); folder !== undefined; folder = pending.pop()) {
    await takeTurns(signal);
    const location = join(root, folder);
    let isEmpty = true;
    for (const entry of readdirSync(location, { withFileTypes: true })) {
      const path = folder ? `${folder}/${entry.name}` : entry.name;
      if (ignore?.(path)) continue;
      isEmpty = false;
      if (entry.name.includes('\ufffd')) checkName(location, entry.name);
      if (entry.isFile()) listing.files.push(path);
      else if (entry.isDirectory()) pending.push(path);
      else if (entry.isSymbolicLink()) listing.links.set(path, readTarget(join(root, path)));
      else throw unsupportedFile(join(root, path), entry);
    }
    if (isEmpty && folder) listing.emptyFolders.push(folder);
    if (listing.files.length + listing.links.size + listing.emptyFolders.length > INDEX_LIMITS.entries) {
      throw pastLimit(`the number of files in ${root}`, INDEX_LIMITS.entries);
    }
  }
  return listing;
}

const isUtf8 = (bytes: Buffer): boolean => Buffer.from(bytes.toString()).equals(bytes);

/** Node shows invalid bytes as U+FFFD, but a valid name may have that character too. */
function checkName(folder: string, name: string): void {
  if (readdirSync(folder, 'buffer').some((bytes) => bytes.toString() === name && !isUtf8(bytes))) {
    throw new ErisError('bad-name', `the name of ${quote(join(folder, name))} is not valid UTF-8`, {
      hint: 'rename it; an index holds names as UTF-8',
    });
  }
}

function readTarget(link: string): string {
  const target = readlinkSync(link, 'buffer');
  if (isUtf8(target)) return target.toString();
  throw new ErisError('bad-name', `the target of the link ${quote(link)} is not valid UTF-8`, {
    hint: 'rename the target; an index holds names as UTF-8',
  });
}

export function unsupportedFile(path: string, type: Pick<Dirent, 'isFIFO' | 'isSocket' | 'isDirectory'>): ErisError {
  const kinds = { 'a FIFO': type.isFIFO(), 'a socket': type.isSocket(), 'a folder now': type.isDirectory() };
  const kind = Object.entries(kinds).find(([, matches]) => matches)?.[0] ?? 'a device';
  return new ErisError('unsupported-file', `${quote(path)} is ${kind}`, {
    hint: 'remove it; only files, links and folders can be stored',
  });
}
