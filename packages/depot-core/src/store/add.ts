// Taking archives in: from a classic depot folder, from single folders, or from a closure's names.
import { realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { encodeFile, encodeFolder, formatUrn, INDEX_LIMITS } from '@eris-depot/eris/node';
import { diskArchive, isDiskImage } from '../archive/disk-image.js';
import { type ArchivePath, isIndexFile } from '../archive/path.js';
import { type ArchiveReader, readerOfOne, sizeOfArchive, whileReading } from '../archive/reader.js';
import { DepotError, type Notice, refuseIfAny } from '../errors/error.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import { findArchives } from './classic-folder.js';
import { requireWhole } from './content.js';
import { type Findings, inspectArchive, treeOfEncoded } from './inspect.js';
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

/** An archive whose blocks are all present. */
export interface EncodedArchive extends StoredArchive {
  /** Present if it was inspected while its list of files was at hand, which saves reading that again. */
  readonly findings?: Findings | undefined;
}

const isFileSource = (path: ArchivePath, source: string): boolean =>
  isIndexFile(path) || (isDiskImage(path) && !statSync(source, { throwIfNoEntry: false })?.isDirectory());

/** Encodes one archive's folder, or the file of an index or a disk. It binds no name. */
export async function encodeArchive(
  transaction: Transaction,
  path: ArchivePath,
  source: string,
  options: { readonly signal?: AbortSignal | undefined; readonly onBytes?: (count: number) => void } = {},
): Promise<EncodedArchive> {
  if (isFileSource(path, source)) {
    const { capability, size } = await encodeFile(source, transaction, options).catch(whileReading(source));
    if (isDiskImage(path)) return diskArchive(path, { capability, size }, transaction);
    return { path, urn: formatUrn(capability), size };
  }
  const { capability, size, index } = await encodeFolder(source, transaction, options).catch(whileReading(source));
  const archive = { path, urn: formatUrn(capability), size };
  // An index of this size is inspected later by reading it back, which applies the limits and refuses it.
  if (size > INDEX_LIMITS.treeBytes) return archive;
  const files = treeOfEncoded(index);
  const reader = { ...readerOfOne(archive, transaction), files: async () => files };
  return { ...archive, findings: await inspectArchive(reader, path) };
}

/** Checks archives whose blocks are all present, and names them when the transaction commits. */
export async function bindArchives(
  transaction: Transaction,
  archives: readonly EncodedArchive[],
  options: AddOptions,
): Promise<void> {
  const faults: Notice[] = [];
  for (const archive of archives) {
    const { warnings, fault, needs } =
      archive.findings ?? (await inspectArchive(readerOfOne(archive, transaction), archive.path));
    for (const warning of warnings) options.onWarning?.(warning);
    if (fault) faults.push(fault);
    transaction.bind(archive, options.replace, needs);
  }
  if (!options.force) refuseIfAny(faults);
  for (const fault of faults) options.onWarning?.(fault);
}

/** Binds what `gather` puts into one transaction, and says which names are new. */
export async function addAll(
  store: Store,
  options: AddOptions,
  gather: (transaction: Transaction) => Promise<EncodedArchive[]>,
): Promise<AddedArchive[]> {
  const before = store.names().archives;
  const archives = await transact(store, options, async (transaction) => {
    const gathered = await gather(transaction);
    await bindArchives(transaction, gathered, options);
    return gathered;
  });
  return archives.map(({ findings: _, ...archive }) => {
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
  for (const [path, source] of sources) requireSource(source, isFileSource(path, source) ? 'file' : 'folder');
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

/** Binds the names of a closure whose content is in the store. No signature is asked for: the user vouches for them. */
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
