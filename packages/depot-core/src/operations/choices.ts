import { ARCHES, type ArchivePath } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { KERNELS } from '../genode/boards.js';
import { knownBoards } from '../resolve/boards.js';
import { readNames } from '../store/names.js';

export type ChoiceKind = 'arch' | 'kernel' | 'board' | 'archive';

function storedArchives(folder: string): ReadonlyMap<ArchivePath, Archive> {
  try {
    return readNames(folder).archives;
  } catch {
    return new Map();
  }
}

/**
 * Lists the words that a shell or an editor can complete. It runs on a key press, so it makes no store, waits for
 * no lock and never fails.
 * @example
 * const boards = await listChoices('store', 'board');
 */
export async function listChoices(storeFolder: string, kind: ChoiceKind): Promise<readonly string[]> {
  if (kind === 'arch') return ARCHES;
  if (kind === 'kernel') return KERNELS;
  const archives = storedArchives(storeFolder);
  return kind === 'board' ? knownBoards({ archives }) : [...archives.keys()];
}
