// What is looked at in an archive before it gets its name.
import type { Index, Tree, TreeEntry } from '@eris-depot/eris/node';
import { linksLeadingOut } from '../archive/links.js';
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, typeOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, type Notice } from '../errors/error.js';

export interface Findings {
  readonly warnings: readonly Notice[];
  /** What is wrong with its list files, if anything. */
  readonly fault?: Notice;
  /** Otherwise, the archives that they name. */
  readonly needs?: readonly ArchivePath[];
}

export async function inspectArchive(reader: ArchiveReader, path: ArchivePath): Promise<Findings> {
  const files = await reader.files(path);
  const warnings: Notice[] = [];
  if (typeOf(path) === 'bin' && files.size === 0) {
    warnings.push({ code: 'empty-archive', message: `${path} is empty`, hint: 'check that its build made something' });
  }
  for (const { name, target } of linksLeadingOut(files)) {
    warnings.push({
      code: 'link-leaves-archive',
      message: `${path}/${name} is a link to ${target}, which is outside its archive`,
      hint: 'it is kept as a link and never followed; copy the file in if the archive needs it',
    });
  }
  try {
    return { warnings, needs: (await listedBy(reader, path)).map((listed) => listed.path) };
  } catch (error) {
    if (!(error instanceof DepotError)) throw error;
    return { warnings, fault: error };
  }
}

/** The files of an index that `encodeFolder` has made, in which only empty folders are nested. */
export function treeOfEncoded(index: Index): Tree {
  const tree = new Map<string, TreeEntry>();
  for (const [name, entry] of index) tree.set(name, entry.type === 'index' ? { type: 'folder' } : entry);
  return tree;
}
