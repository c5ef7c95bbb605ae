// Questions about a path of this machine.
import { existsSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';

/** Whether `path` is the folder or below it. It compares only the text, so resolve links first where they matter. */
export const isInside = (folder: string, path: string): boolean => join(path, '/').startsWith(join(folder, '/'));

export const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

/** Nothing for a path that is absent, or that leads through a file or into a folder that the user cannot read. */
export function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
