// Where a builder works. The place must not show in what it makes.

import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { removePath } from '@eris-depot/eris/remove';
import { DepotError } from '../errors/error.js';
import { isMakeable } from './checkout.js';

/**
 * Genode's global.mk removes all that comes before the first "/depot/" from the paths in a binary. So the folder that
 * a builder gets is named "depot", and no folder above it may be.
 */
const isSuitable = (realPath: string): boolean => isMakeable(realPath) && !`${realPath}/`.includes('/depot/');

/** A folder of this user's alone. Its name is always the same, so that a later build finds its build directory. */
function privateFolder(): string {
  const parent = [tmpdir(), '/tmp']
    .filter((path) => fs.existsSync(path))
    .map((path) => fs.realpathSync(path))
    .find(isSuitable);
  const folder = join(parent ?? '/tmp', `eris-depot-builds-${process.getuid?.()}`);
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const status = fs.lstatSync(folder);
  if (status.isDirectory() && status.uid === process.getuid?.() && (status.mode & 0o077) === 0) return folder;
  throw new DepotError('build-failed', `cannot build in ${folder}, which is not yours alone`, {
    hint: 'remove it, or set TMPDIR to another folder',
  });
}

/**
 * Makes the folder `wanted`, and returns the real path of the place to work in. That is the folder itself or, if its
 * path is unsuitable, a temporary one, to which its link "elsewhere" then leads.
 */
export function workFolder(wanted: string): string {
  fs.mkdirSync(wanted, { recursive: true });
  const real = join(fs.realpathSync(dirname(wanted)), basename(wanted));
  if (isSuitable(real)) return real;
  const other = join(privateFolder(), createHash('sha256').update(real).digest('hex').slice(0, 32));
  fs.mkdirSync(other, { recursive: true });
  removePath(join(real, 'elsewhere'));
  fs.symlinkSync(other, join(real, 'elsewhere'));
  return other;
}
