// Tells whether a file or a folder has changed without reading it, as git does: by inode, size and both times.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';

export interface Stamp {
  /** All that the file system tells of a file but its change time, or a digest of all that is below a folder. */
  readonly status: string;
  /** The file's change time, or the latest below the folder. No program can set it back, but a rename moves it on. */
  readonly changedMs: number;
}

/** Some file systems keep time this coarsely, so a younger file could change again without showing it. */
export const COARSEST_MS = 2000;

/** A folder or a file, and all that is below it. Links below it are not followed. */
export function statusesOf(place: string): [name: string, status: fs.Stats][] {
  const found: [string, fs.Stats][] = [];
  const visit = (name: string, status: fs.Stats): void => {
    found.push([name, status]);
    if (!status.isDirectory()) return;
    for (const entry of fs.readdirSync(place + name).sort())
      visit(`${name}/${entry}`, fs.lstatSync(`${place}${name}/${entry}`));
  };
  visit('', fs.statSync(place));
  return found;
}

const describe = ({ mode, ino, size, mtimeMs }: fs.Stats): string => `${mode} ${ino} ${size} ${mtimeMs}`;

/** A folder keeps its stamp when it is renamed. A link is not followed, and an absent path has no stamp. */
export function stampOf(place: string): Stamp | undefined {
  const own = fs.lstatSync(place, { throwIfNoEntry: false });
  if (!own?.isDirectory()) return own && { status: describe(own), changedMs: own.ctimeMs };
  const below = statusesOf(place).slice(1);
  const lines = below.map(([name, status]) => `${name}\0${describe(status)} ${status.ctimeMs}\n`);
  return {
    status: createHash('sha1').update(lines.join('')).digest('hex'),
    changedMs: below.reduce((latest, [, { ctimeMs }]) => Math.max(latest, ctimeMs), 0),
  };
}
