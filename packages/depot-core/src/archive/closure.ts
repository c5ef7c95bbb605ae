// A closure is an ERIS-FS index whose keys are archive paths. A provider's catalog has the same form.
import {
  type BlockSink,
  type BlockSource,
  type Entry,
  formatUrn,
  type Index,
  parseUrn,
  readIndex,
  readTree,
  writeIndex,
} from '@eris-depot/eris/node';
import { DepotError } from '../errors/error.js';
import { unlessFaulty } from '../errors/recoverable.js';
import { listedBy } from './lists.js';
import { type ArchivePath, isIndexFile, parseArchivePath, partsOf, typeOf } from './path.js';
import { type Archive, type ArchiveReader, archiveReader, candidatesOf, whileReading } from './reader.js';

export const isUrn = (text: string): boolean => /^urn:/i.test(text);

/** The one spelling of a URN that names are compared in. Refuses a malformed one. */
export const canonicalUrn = (text: string): string => formatUrn(parseUrn(text));

function closureIndex(archives: Iterable<Archive>): Index {
  const entryOf = ({ path, urn, size = 0 }: Archive): Entry =>
    isIndexFile(path)
      ? { type: 'file', capability: parseUrn(urn), size, executable: false }
      : { type: 'index', capability: parseUrn(urn) };
  return new Map([...archives].map((archive) => [archive.path, entryOf(archive)]));
}

/** Encodes a closure and returns its URN. With no sink it only computes the URN. */
export async function writeClosure(archives: Iterable<Archive>, sink?: BlockSink): Promise<string> {
  return formatUrn(await writeIndex(closureIndex(archives), sink));
}

function archiveOf(key: string, entry: Entry): Archive | undefined {
  const path = unlessFaulty(() => parseArchivePath(key));
  if (path === undefined || entry.type !== (isIndexFile(path) ? 'file' : 'index')) return undefined;
  return { path, urn: formatUrn(entry.capability), size: entry.type === 'file' ? entry.size : undefined };
}

/** Reads a closure's own index. The names in it are its author's claim and bind nothing. */
export async function readClosure(urn: string, blocks: BlockSource, origin = 'the closure'): Promise<ArchiveReader> {
  const index = await readIndex(parseUrn(urn), blocks).catch(whileReading(`${origin} ${urn}`));
  const archives = new Map<ArchivePath, Archive>();
  for (const key of [...index.keys()].sort()) {
    const archive = archiveOf(key, index.get(key) as Entry);
    if (!archive) {
      throw new DepotError('not-a-closure', `${urn} is not a closure: its entry "${key}" is not an archive`, {
        hint: 'use the URN that "depot lock" or "depot publish" printed',
      });
    }
    archives.set(archive.path, archive);
  }
  return { ...archiveReader(origin, archives, blocks), isClosure: true };
}

/** Refuses archives that together expand past the limits of one index, before any of them is written out. */
export async function checkExpansion(urn: string, blocks: BlockSource): Promise<void> {
  await readTree(parseUrn(urn), blocks).catch(whileReading(`the closure ${urn}`));
}

/** The pkgs that no other pkg lists. */
export async function topPkgs(reader: ArchiveReader): Promise<ArchivePath[]> {
  const pkgs = [...reader.archives.keys()].filter((path) => typeOf(path) === 'pkg');
  const lists = await Promise.all(pkgs.map((pkg) => listedBy(reader, pkg)));
  const listed = new Set(lists.flat().map(({ path }) => path));
  return pkgs.filter((pkg) => !listed.has(pkg));
}

/** The arches for which there are binaries. */
export function archesOf(reader: ArchiveReader): string[] {
  return [...new Set(candidatesOf(reader).flatMap((path) => partsOf(path).arch ?? []))].sort();
}
