// Taking archives in: from a classic depot folder, from single folders, or from a closure's names.
import { realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { encodeFile, encodeFolder, formatUrn } from '@eris-depot/eris/node';
import { linksLeadingOut } from '../archive/links.js';
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, isIndexFile, typeOf } from '../archive/path.js';
import { type ArchiveReader, readerOfOne, sizeOfArchive, whileReading } from '../archive/reader.js';
import { DepotError, type Notice, refuseIfAny } from '../errors/error.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import { findArchives } from './classic-folder.js';
import { requireWhole } from './content.js';
import type { StoredArchive } from './names.js';
import type { Store } from './store.js';
import { type Transaction, transact } from './transaction.js';

export interface AddOptions extends Task {
  /** Rebinds names that the store has with other content. */
  readonly replace?: boolean | undefined;
  /** Takes in archives whose list files have faults, with a warning. */
  readonly force?: boolean | undefined;
}

export interface AddedArchive extends StoredArchive {
  readonly status: 'added' | 'unchanged' | 'replaced';
}

/** Encodes one archive's folder, or one index file. It binds no name. */
export async function encodeArchive(
  transaction: Transaction,
  path: ArchivePath,
  source: string,
  options: { readonly signal?: AbortSignal | undefined; readonly onBytes?: (count: number) => void } = {},
): Promise<StoredArchive> {
  const encoded = isIndexFile(path)
    ? encodeFile(source, transaction, options)
    : encodeFolder(source, transaction, options);
  const { capability, size } = await encoded.catch(whileReading(source));
  return { path, urn: formatUrn(capability), size };
}

/** Warns of what is odd about an archive, and returns what is wrong with it. */
async function inspect(reader: ArchiveReader, path: ArchivePath, task: Task): Promise<Notice[]> {
  const files = await reader.files(path);
  if (typeOf(path) === 'bin' && files.size === 0) {
    task.onWarning?.({
      code: 'empty-archive',
      message: `${path} is empty`,
      hint: 'check that its build made something',
    });
  }
  for (const { name, target } of linksLeadingOut(files)) {
    task.onWarning?.({
      code: 'link-leaves-archive',
      message: `${path}/${name} is a link to ${target}, which is outside its archive`,
      hint: 'it is kept as a link and never followed; copy the file in if the archive needs it',
    });
  }
  try {
    await listedBy(reader, path);
    return [];
  } catch (error) {
    if (!(error instanceof DepotError)) throw error;
    return [error];
  }
}

/** Checks archives whose blocks are all present, and names them when the transaction commits. */
export async function bindArchives(
  transaction: Transaction,
  archives: readonly StoredArchive[],
  options: AddOptions,
): Promise<void> {
  const faults: Notice[] = [];
  for (const archive of archives) {
    faults.push(...(await inspect(readerOfOne(archive, transaction), archive.path, options)));
    transaction.bind(archive, options.replace);
  }
  if (!options.force) refuseIfAny(faults);
  for (const fault of faults) options.onWarning?.(fault);
}

/** Binds what `gather` puts into one transaction, and says which names are new. */
export async function addAll(
  store: Store,
  options: AddOptions,
  gather: (transaction: Transaction) => Promise<StoredArchive[]>,
): Promise<AddedArchive[]> {
  const before = store.names().archives;
  const archives = await transact(store, options, async (transaction) => {
    const gathered = await gather(transaction);
    await bindArchives(transaction, gathered, options);
    return gathered;
  });
  return archives.map((archive) => {
    const earlier = before.get(archive.path)?.urn;
    return { ...archive, status: earlier === undefined ? 'added' : earlier === archive.urn ? 'unchanged' : 'replaced' };
  });
}

function requireSource(source: string, kind: 'folder' | 'file'): void {
  const status = statSync(source, { throwIfNoEntry: false });
  if (!status) throw new DepotError('no-such-file', `there is no ${kind} ${source}`, { hint: 'check the path' });
  if (kind === 'folder' ? status.isDirectory() : status.isFile()) return;
  throw new DepotError(`not-a-${kind}`, `${source} is not a ${kind}`, {
    hint:
      kind === 'folder'
        ? 'name a depot folder, or unpack the archive and name its folder with --as'
        : 'an index is one file',
  });
}

/** Adds the folder that each archive path maps to: all of them, or none. */
export async function addFolders(
  store: Store,
  sources: ReadonlyMap<ArchivePath, string>,
  options: AddOptions = {},
): Promise<AddedArchive[]> {
  for (const [path, source] of sources) requireSource(source, isIndexFile(path) ? 'file' : 'folder');
  const storePath = `${realpathSync.native(store.folder)}/`;
  const enclosing = [...sources.values()].find((source) =>
    storePath.startsWith(join(realpathSync.native(source), '/')),
  );
  if (enclosing !== undefined) {
    throw new DepotError('store-in-archive', `the store ${store.folder} lies inside ${enclosing}`, {
      hint: 'keep the store outside the folders that you add',
    });
  }
  const encoding = { signal: options.signal, onBytes: startStep(options, 'adding', 'bytes') };
  return addAll(store, options, (transaction) =>
    mapConcurrently(sources, ARCHIVES_AT_ONCE, ([path, source]) => encodeArchive(transaction, path, source, encoding)),
  );
}

/** Adds every archive of a classic depot folder. */
export async function addDepot(store: Store, depot: string, options: AddOptions = {}): Promise<AddedArchive[]> {
  requireSource(depot, 'folder');
  const paths = findArchives(depot, options);
  if (paths.length === 0) {
    throw new DepotError('no-archives', `${depot} holds no archives, such as <user>/pkg/<name>/<version>`, {
      hint: 'name the folder above the user folders, or add one archive with --as <user>/<type>/<name>/<version>',
    });
  }
  return addFolders(store, new Map(paths.map((path) => [path, join(depot, path)])), options);
}

/** Binds the names of a closure whose content is in the store. This is the user's word that they are right. */
export async function addClosure(
  store: Store,
  closure: ArchiveReader,
  options: AddOptions = {},
): Promise<AddedArchive[]> {
  return addAll(store, options, () =>
    mapConcurrently(closure.archives.values(), ARCHIVES_AT_ONCE, async (archive) => {
      await requireWhole(store.blocks, archive);
      return { ...archive, size: await sizeOfArchive(closure, archive.path) };
    }),
  );
}
