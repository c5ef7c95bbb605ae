// Empty folders in the place of archives, as a failed build or an interrupted tar leaves them.
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { ArchivePath } from '../archive/path.js';
import { hashFileOf } from '../recipe/hash-files.js';
import { isInFolder } from './folder-graph.js';

/** With a hash file beside it, a tool has finished the folder: the archive is empty, or somebody has emptied it. */
export function isUnfilled(depot: string, path: ArchivePath): boolean {
  const place = join(depot, path);
  if (fs.existsSync(hashFileOf(depot, path)) || !fs.lstatSync(place, { throwIfNoEntry: false })?.isDirectory())
    return false;
  return fs.readdirSync(place).length === 0;
}

export const isDownloaded = (depot: string, path: ArchivePath): boolean =>
  isInFolder(depot, path) && !isUnfilled(depot, path);
