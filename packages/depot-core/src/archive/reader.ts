// The read-only view of named archives. The store's names, a closure and a provider's catalog all provide it.

import {
  type BlockSource,
  decodeBytes,
  ErisError,
  type FileEntry,
  type Index,
  parseUrn,
  readTree,
  type Tree,
} from '@eris-depot/eris/node';
import { DepotError } from '../errors/error.js';
import { memoized } from '../task/memo.js';
import { decodeText, requireTextSize } from '../text/decode.js';
import { followLinks } from './links.js';
import { type ArchivePath, isIndexFile } from './path.js';

export interface Archive {
  readonly path: ArchivePath;
  readonly urn: string;
  /** The bytes of all its files. A closure states it only for index files. */
  readonly size?: number | undefined;
}

export interface ArchiveMap extends ReadonlyMap<ArchivePath, Archive> {
  /** @internal The paths that begin with `prefix`, if the map can find them without going through all. */
  pathsUnder?(prefix: string): ArchivePath[];
}

export interface ArchiveReader {
  /** Where the names come from, for messages: "the store" or "the closure". */
  readonly origin: string;
  /** Set if the names are a closure's, and so only its author's claim. */
  readonly isClosure?: boolean | undefined;
  readonly archives: ArchiveMap;
  /** @internal The names among which a version is chosen, if they are not those of `archives`. */
  readonly candidates?: ReadonlySet<ArchivePath> | undefined;
  readonly blocks: BlockSource;
  /** The files, links and empty folders of an archive that is present. An index file has none. */
  files(path: ArchivePath): Promise<Tree>;
  /** @internal What the archive's list files name, if that is known without reading them. */
  knownNeeds?(archive: Archive): readonly ArchivePath[] | undefined;
  /** @internal Builds those of these archives that come from a project's sources. Until then they have no URN. */
  readonly make?: ((paths: readonly ArchivePath[]) => Promise<void>) | undefined;
  /** @internal If the archive comes from a project's source: the path under which that is compiled. */
  sourcePath?(path: ArchivePath): ArchivePath | undefined;
  /** @internal The user's file for a path that a compiler wrote, if that is the path of a project's source. */
  sourceFile?(path: string): string | undefined;
}

/** @internal */
export function candidatesOf({ archives, candidates }: Pick<ArchiveReader, 'archives' | 'candidates'>): ArchivePath[] {
  return [...(candidates ?? archives.keys())];
}

export function archiveReader(origin: string, archives: ArchiveMap, blocks: BlockSource): ArchiveReader {
  const files = memoized(async (path: ArchivePath): Promise<Tree> => {
    const { urn } = archiveAt({ origin, archives }, path);
    return isIndexFile(path) ? new Map() : readTree(parseUrn(urn), blocks).catch(whileReading(path));
  });
  return { origin, archives, blocks, files };
}

/** For going through many archives in turn, with no more than one list of files in memory. */
export function readerOfOne(archive: Archive, blocks: BlockSource): ArchiveReader {
  return archiveReader('the store', new Map([[archive.path, archive]]), blocks);
}

export function archiveAt(reader: Pick<ArchiveReader, 'origin' | 'archives'>, path: ArchivePath): Archive {
  const archive = reader.archives.get(path);
  if (!archive)
    throw new DepotError('missing-archive', `${path} is not in ${reader.origin}`, { hint: 'add or fetch it first' });
  return archive;
}

/** For `.catch()`: says which archive or file a fault in ERIS content belongs to. */
export function whileReading(what: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof ErisError)) throw error;
    const isDamage = error.code === 'missing-block' || error.code === 'altered-block';
    const hint = isDamage
      ? 'add or fetch it again; if the store had it, run "depot verify --repair" first'
      : error.hint;
    throw new DepotError(error.code, `cannot read ${what}: ${error.message}`, { hint, cause: error });
  };
}

/** A file of an archive. Links are followed while they stay inside it. */
export async function findFile(reader: ArchiveReader, path: ArchivePath, name: string): Promise<FileEntry | undefined> {
  const tree = await reader.files(path);
  const target = tree.get(name)?.type === 'file' ? name : followLinks(tree, name);
  const entry = target === undefined ? undefined : tree.get(target);
  return entry?.type === 'file' ? entry : undefined;
}

export const linkToNoFile = (file: string): DepotError =>
  new DepotError('bad-link', `${file} is a link that leads to no file of its archive`, {
    hint: 'replace the link by the file itself',
  });

/** A list file, a runtime or a configuration of an archive, however it was saved. */
export async function readText(reader: ArchiveReader, path: ArchivePath, name: string): Promise<string | undefined> {
  const file = `${path}/${name}`;
  const entry = await findFile(reader, path, name);
  if (!entry) {
    if ((await reader.files(path)).get(name)?.type !== 'link') return undefined;
    throw linkToNoFile(file);
  }
  requireTextSize(entry.size, file);
  const bytes = await decodeBytes(entry.capability, reader.blocks, { size: entry.size }).catch(whileReading(file));
  return decodeText(bytes, file);
}

export async function sizeOfArchive(reader: ArchiveReader, path: ArchivePath): Promise<number> {
  return archiveAt(reader, path).size ?? sizeOfFiles(await reader.files(path));
}

export function sizeOfFiles(files: Tree | Index): number {
  let size = 0;
  for (const entry of files.values()) if (entry.type === 'file') size += entry.size;
  return size;
}
