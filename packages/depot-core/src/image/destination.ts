// Decides whether an image may take the place of what its path holds.
import * as fs from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { DepotError, type Detail } from '../errors/error.js';
import { isInside } from '../host/paths.js';
import { recordedFiles } from './record.js';

function taken(message: string, hint = 'name another path', details: Detail[] = []): DepotError {
  return new DepotError('output-exists', message, { hint, details });
}

function unrecorded(folder: string, recorded: ReadonlySet<string>, prefix = ''): string[] {
  return fs.readdirSync(join(folder, prefix), { withFileTypes: true }).flatMap((entry) => {
    const name = prefix + entry.name;
    if (entry.isDirectory() && recorded.has(`${name}/`)) return unrecorded(folder, recorded, `${name}/`);
    return entry.isFile() && recorded.has(name) ? [] : name;
  });
}

function requireImageFolder(path: string, shown: string): void {
  const recorded = recordedFiles(path);
  if (!recorded && fs.readdirSync(path).length > 0) {
    throw taken(`${shown} is a folder that is neither empty nor an earlier image`, 'name a new folder with -o');
  }
  const foreign = recorded ? unrecorded(path, recorded) : [];
  if (foreign.length > 0) {
    throw taken(
      `${shown} is an earlier image, but it holds files that its build did not write`,
      'move them away, or name another path with -o',
      foreign.slice(0, 10).map((name) => ['would be lost', name]),
    );
  }
  if (isInside(path, process.cwd())) {
    throw taken(`${shown} is the current folder, which an image cannot replace`, 'run the command from outside it');
  }
}

/**
 * The path to build at: `path`, or where it leads if it is a link. A file takes the place of a file, and a folder that
 * of an empty folder or an earlier image.
 */
export function destinationOf(path: string, kind: 'file' | 'folder'): string {
  if (kind === 'file' && path.endsWith(sep)) throw taken(`${path} names a folder, but a file is to be written there`);
  if (!fs.lstatSync(resolve(path), { throwIfNoEntry: false })) return resolve(path);
  const status = fs.statSync(resolve(path), { throwIfNoEntry: false });
  if (!status) throw taken(`${path} is a link that leads nowhere`);
  if (!status.isDirectory() && !status.isFile()) {
    throw taken(`${path} is a device or a pipe`, 'name a file; dd copies an image from there to a device');
  }
  if (status.isDirectory() !== (kind === 'folder')) {
    throw taken(`${path} is a ${status.isFile() ? 'file' : 'folder'}, but a ${kind} is to be written there`);
  }
  const real = fs.realpathSync(resolve(path));
  if (kind === 'folder') requireImageFolder(real, path);
  return real;
}
