// Finds the archives in a classic depot folder, among whatever else has gathered there.
import { accessSync, constants, type Dirent, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isDiskImage } from '../archive/disk-image.js';
import {
  ARCHIVE_TYPES,
  type ArchivePath,
  type ArchiveType,
  faultOfElement,
  hasArch,
  hasVersion,
  isIndexFile,
} from '../archive/path.js';
import type { Task } from '../task/task.js';
import { isStore } from './layout.js';

/** Signatures, tarballs, backups, and what Genode's tools keep beside an archive. */
const LITTER = /^[.#]|~$|\.(hash|build|xz|sig|tar|bak|orig|rej|swp|tmp)$|^(Thumbs\.db|desktop\.ini|__MACOSX|@eaDir)$/;
/** Folders in the place of a version, in which Genode's tools have not finished. */
const UNFINISHED = ['incomplete', 'extract', 'compare'];

function elementsOf(type: ArchiveType): number {
  return 3 + Number(hasArch(type)) + Number(hasVersion(type));
}

function isListable(folder: string): boolean {
  try {
    accessSync(folder, constants.R_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function findArchives(depot: string, task: Task): ArchivePath[] {
  const skip = (path: string, reason: string, hint: string): [] => {
    task.onWarning?.({ code: 'skipped-folder', message: `skipped ${join(depot, path)}: ${reason}`, hint });
    return [];
  };

  const visit = (parents: readonly string[], entry: Dirent): ArchivePath[] => {
    const elements = [...parents, entry.name];
    const path = elements.join('/');
    const type = ARCHIVE_TYPES.find((known) => known === elements[1]);
    if (path === 'var' || (elements.length > 1 && !type)) return [];
    const isArchive = type !== undefined && elements.length === elementsOf(type);
    if (entry.name.startsWith('.') || (isArchive && (LITTER.test(entry.name) || UNFINISHED.includes(entry.name))))
      return [];
    if (entry.isSymbolicLink()) {
      return skip(
        path,
        'it is a link',
        'to take in what it leads to, name that folder, with --as if it is one archive',
      );
    }
    const isFile =
      isArchive && (isIndexFile(path as ArchivePath) || (entry.isFile() && isDiskImage(path as ArchivePath)));
    if (isFile ? !entry.isFile() : !entry.isDirectory()) return [];
    if (elements.length === 1 && !isListable(join(depot, path)))
      return skip(path, 'it cannot be read', 'if it holds archives, check its name and permissions');
    // Its index/ would pass for a user's Sculpt indexes.
    if (elements.length === 1 && isStore(join(depot, path))) return [];
    if (!isArchive) return below(elements);
    const fault = elements.map(faultOfElement).find(Boolean);
    return fault ? skip(path, fault, 'rename it, or take it in with --as') : [path as ArchivePath];
  };

  const below = (parents: readonly string[]): ArchivePath[] =>
    readdirSync(join(depot, ...parents), { withFileTypes: true }).flatMap((entry) => visit(parents, entry));

  return below([]).sort();
}
