import { canonicalUrn, isUrn } from '../archive/closure.js';
import { familiesNamed } from '../archive/lookup.js';
import { parseArchivePath } from '../archive/path.js';
import { matchesPattern } from '../archive/pattern.js';
import { type Archive, type ArchiveReader, sizeOfArchive } from '../archive/reader.js';
import { codeOf, usageError } from '../errors/error.js';
import { closureFileOf, readerWith } from '../request/closure-file.js';
import type { SettingsOptions } from '../request/defaults.js';
import { refuseTogether } from '../request/options.js';
import { noteOnEmptyList } from '../request/pointers.js';
import { type StoreRef, withStore } from '../request/store.js';
import { openClosure } from '../resolve/selection.js';
import { extraOfKey, folderOfKey } from '../store/names.js';
import type { Store } from '../store/store.js';
import { type Task, taskOf } from '../task/task.js';

export interface ListArchivesOptions extends Task, SettingsOptions {
  /** A part of a path, a pattern with `*` and `?`, or a closure: its URN, a lock file or an image. */
  readonly pattern?: string | undefined;
  /** Lists this provider's catalog or, if the pattern is the path of one of its indexes, what that index offers. */
  readonly remote?: string | undefined;
  /** Lists the URNs of the closures that the store keeps. */
  readonly closures?: boolean | undefined;
}

/** An archive has a `path`, a `urn` and a `size`. A closure has only a `urn`, and an index's entry `path` and `arches`. */
export interface ListEntry {
  readonly path?: string | undefined;
  readonly urn?: string | undefined;
  readonly size?: number | undefined;
  readonly arches?: readonly string[] | undefined;
  /** The folder of the project that has installed this closure. */
  readonly project?: string | undefined;
  /** Set if the closure is not the one that the project has installed: `image`, `update`, `added`, `sources` or `ports`. */
  readonly of?: string | undefined;
}

async function archivesOfClosure(reader: ArchiveReader, urn: string): Promise<Archive[]> {
  const closure = await openClosure(reader, canonicalUrn(urn));
  return Promise.all(
    [...closure.archives.values()].map(async (archive) => ({
      ...archive,
      // A lock file also lists what the store no longer has.
      size: await sizeOfArchive(closure, archive.path).catch((error: unknown) => {
        if (codeOf(error) !== 'missing-block') throw error;
        return undefined;
      }),
    })),
  );
}

function storedArchives(reader: ArchiveReader, pattern: string | undefined, task: ListArchivesOptions): Archive[] {
  const archives = [...reader.archives.values()].filter(({ path }) => matchesPattern(path, pattern));
  if (archives.length === 0) noteOnEmptyList(task);
  if (archives.length > 0 || pattern === undefined) return archives;
  const similar = familiesNamed(reader, pattern.split('/').findLast(Boolean) ?? '');
  task.onNote?.(`nothing matches${similar.length > 0 ? `; the nearest: ${similar.join(', ')}` : ''}`);
  return [];
}

async function remoteArchives(store: Store, user: string, options: ListArchivesOptions): Promise<ListEntry[]> {
  const { pattern } = options;
  const { listCatalog, listIndex } = await import('../remote/client/listing.js');
  // An index is all that a classic depot can tell of itself.
  if (pattern?.startsWith(`${user}/index/`) && !/[*?]|\/$/.test(pattern))
    return listIndex(store, user, parseArchivePath(pattern), taskOf(options));
  const entries = await listCatalog(store, user, taskOf(options));
  // The user is named already, so a pattern may leave that element out.
  const matching = entries.filter(({ path }) =>
    [path, path.slice(user.length + 1)].some((text) => matchesPattern(text, pattern)),
  );
  if (matching.length === 0 && pattern !== undefined) options.onNote?.('nothing matches');
  return matching;
}

function keptClosures(store: Store): ListEntry[] {
  const { closures, projects } = store.names();
  return [
    ...[...closures].map((urn) => ({ urn })),
    ...[...projects].map(([key, urn]) => ({ urn, project: folderOfKey(key), of: extraOfKey(key) })),
  ];
}

/**
 * Lists the archives of the store, of a closure, or of a provider's catalog.
 * @example
 * const pkgs = await listArchives('store', { pattern: 'ada/pkg' });
 */
export async function listArchives(store: StoreRef, options: ListArchivesOptions = {}): Promise<ListEntry[]> {
  const { pattern, remote, closures } = options;
  refuseTogether(options, 'remote', 'closures');
  if (closures && pattern !== undefined) throw usageError('--closures takes no pattern');
  if (remote?.includes('/'))
    throw usageError('--remote takes a user', `write --remote ${remote.split('/')[0]} ${remote}`);
  return withStore(store, options, async (opened) => {
    if (closures) return keptClosures(opened);
    if (remote) return remoteArchives(opened, remote, options);
    const file = pattern === undefined ? undefined : await closureFileOf(pattern);
    if (file) return archivesOfClosure(await readerWith(opened.reader(), file), file.urn);
    if (pattern !== undefined && isUrn(pattern)) return archivesOfClosure(opened.reader(), pattern);
    return storedArchives(opened.reader(), pattern, options);
  });
}
