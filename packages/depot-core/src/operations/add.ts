import { canonicalUrn, isUrn } from '../archive/closure.js';
import { parseArchivePath } from '../archive/path.js';
import { usageError } from '../errors/error.js';
import { closureFileOf, readerWith } from '../request/closure-file.js';
import type { SettingsOptions } from '../request/defaults.js';
import { namesFile } from '../request/input.js';
import { refuseTogether } from '../request/options.js';
import { refuseNameAsFolder } from '../request/pointers.js';
import { type StoreRef, withStore } from '../request/store.js';
import { openClosure } from '../resolve/selection.js';
import { type AddedArchive, type AddOptions, addClosure, addDepot, addFolders } from '../store/add.js';

export interface AddArchivesOptions extends AddOptions, SettingsOptions {
  /** Takes the folder as this one archive. */
  readonly as?: string | undefined;
  /** Takes the prepared ports of a Genode checkout, as raw archives of this user. */
  readonly ports?: string | undefined;
}

/**
 * Takes in a classic depot folder, one archive's folder, or the names of a closure that has been fetched.
 * @example
 * const archives = await addArchives('store', 'depot');
 */
export async function addArchives(
  store: StoreRef,
  named: string,
  options: AddArchivesOptions = {},
): Promise<AddedArchive[]> {
  const { as, ports } = options;
  refuseTogether(options, 'as', 'ports');
  if (as === undefined && ports === undefined && !namesFile(named)) refuseNameAsFolder(named, options);
  const file = as === undefined && ports === undefined ? await closureFileOf(named) : undefined;
  // An update of Sculpt is an image and a depot folder at once, and is added as the folder.
  const closure = file?.image?.files ? undefined : file;
  const source = closure?.urn ?? named;
  if (as !== undefined && isUrn(source)) throw usageError('--as names a folder; a closure has its own names');
  return withStore(store, options, async (opened) => {
    if (ports !== undefined)
      return addFolders(opened, (await import('../recipe/ports.js')).preparedPorts(source, ports), options);
    const reader = closure ? await readerWith(opened.reader(), closure) : opened.reader();
    if (isUrn(source)) return addClosure(opened, await openClosure(reader, canonicalUrn(source)), options);
    if (as === undefined) return addDepot(opened, source, options);
    return addFolders(opened, new Map([[parseArchivePath(as), source]]), options);
  });
}
