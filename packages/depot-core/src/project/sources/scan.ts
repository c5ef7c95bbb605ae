// Lists the files of a source with what the file system says of them. It reads none of them.

import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { INDEX_LIMITS } from '@eris-depot/eris/node';
import { DepotError } from '../../errors/error.js';
import { isInside } from '../../host/paths.js';
import { COARSEST_MS } from '../../host/stamps.js';

export interface ScannedFile {
  /** Its path below the folder that was scanned. */
  readonly name: string;
  readonly path: string;
  /** Changes whenever the file does. */
  readonly stamp: string;
  /** When that last happened, in milliseconds. */
  readonly changed: number;
  readonly executable: boolean;
  /** For a link that stays inside the folder: where it leads. */
  readonly link?: string | undefined;
}

export interface ScanRules {
  /** The real folders that a link may lead into. Without them, links are listed and never followed. */
  readonly bounds?: readonly string[] | undefined;
  /** Gets each file and folder, by its path below the scanned folder and by its whole path. */
  readonly takes?: ((name: string, path: string) => boolean) | undefined;
}

/** What editors, patch and version control leave in a folder. */
export const isLitter = (name: string): boolean =>
  /(~|\.(rej|orig|bak|swp|kate-swp))$|^(\..*\.sw[a-px]|\.#.*|#.*#|\.git|\.hg|\.svn|\.DS_Store)$/.test(name);

export function describeFile(name: string, path: string, status: fs.Stats, link?: string): ScannedFile {
  const { ino, size, mtimeMs, ctimeMs, mode } = status;
  const stamp = `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  return { name, path, stamp, changed: ctimeMs, executable: link === undefined && (mode & 0o100) !== 0, link };
}

function refuse(path: string, reason: string, hint: string): never {
  throw new DepotError('bad-source', `${path} ${reason}`, { hint });
}

function targetWithin(path: string, bounds: readonly string[]): string {
  if (!fs.existsSync(path)) refuse(path, 'is a link that leads nowhere', 'remove or correct it');
  const real = fs.realpathSync(path);
  if (bounds.some((folder) => isInside(folder, real))) return real;
  throw new DepotError('outside-project', `${path} is a link that leads out of the project`, {
    details: [['it leads to', real]],
    hint: 'copy what it leads to into the project',
  });
}

/** Whether a link leads to the same file in a copy of the folder. One to a folder may be a step of another link. */
function staysInside(name: string, target: string, root: string, { takes }: ScanRules): boolean {
  const reached = join(dirname(name), target);
  if (isAbsolute(target) || reached.split('/')[0] === '..' || takes?.(reached, join(root, reached)) === false)
    return false;
  return !fs.existsSync(join(root, name)) || isInside(fs.realpathSync(root), fs.realpathSync(join(root, name)));
}

/**
 * Sorted by folder and name. Empty folders are left out, since git does not keep them. A link to another place within
 * the bounds counts as what it leads to.
 */
export function scan(root: string, rules: ScanRules = {}): ScannedFile[] {
  const { bounds, takes } = rules;
  const files: ScannedFile[] = [];
  const visit = (folder: string, prefix: string, followed: readonly string[]): void => {
    for (const entry of fs.readdirSync(folder).sort()) {
      const [name, path] = [`${prefix}${entry}`, `${folder}/${entry}`];
      if (isLitter(entry) || takes?.(name, path) === false) continue;
      const status = fs.lstatSync(path, { throwIfNoEntry: false });
      if (status) add(name, path, status, followed);
    }
  };
  const add = (name: string, path: string, status: fs.Stats, followed: readonly string[]): void => {
    if (status.isFile()) files.push(describeFile(name, path, status));
    else if (status.isDirectory()) visit(path, `${name}/`, followed);
    else if (status.isSymbolicLink()) addLink(name, path, status, followed);
    else if (bounds) refuse(path, 'is not a file, a folder or a link', 'remove it');
    if (files.length > INDEX_LIMITS.entries) refuse(root, `has more than ${INDEX_LIMITS.entries} files`, 'split it');
  };
  const addLink = (name: string, path: string, status: fs.Stats, followed: readonly string[]): void => {
    const link = fs.readlinkSync(path);
    if (!bounds || (followed.length === 0 && staysInside(name, link, root, rules))) {
      files.push(describeFile(name, path, status, link));
      return;
    }
    const real = targetWithin(path, bounds);
    if (followed.includes(real) || isInside(real, fs.realpathSync(dirname(path))))
      refuse(path, 'is a link to a folder that holds it', 'remove it');
    add(name, real, fs.statSync(real), [...followed, real]);
  };
  visit(root, '', []);
  return files;
}

export const digestOf = (text: string | Uint8Array): string => createHash('sha256').update(text).digest('hex');

export const stampOfAll = (files: readonly ScannedFile[]): string =>
  digestOf(files.map(({ name, stamp }) => `${name}\0${stamp}\0`).join(''));

/**
 * Whether a later change is sure to give the file another stamp. It is not within one tick of the file system's clock,
 * which on some is two seconds. `since` is when the scan began.
 */
export const isSettled = ({ changed }: ScannedFile, since: number): boolean =>
  changed < since - (changed % 1000 === 0 ? COARSEST_MS : 20);
