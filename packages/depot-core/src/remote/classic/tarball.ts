// An archive as Genode's tools publish it: a .tar.xz whose one top folder is the version, or for an index a .xz.
import { Readable } from 'node:stream';
import {
  type BlockSink,
  decode,
  type Entry,
  encode,
  formatUrn,
  INDEX_LIMITS,
  parseUrn,
  type Tree,
  writeIndex,
} from '@eris-depot/eris/node';
import type { Header } from 'tar-stream';
import { linksLeadingOut } from '../../archive/links.js';
import { type ArchivePath, isIndexFile } from '../../archive/path.js';
import { type ArchiveReader, archiveAt, sizeOfArchive, sizeOfFiles } from '../../archive/reader.js';
import { sizeOfMember, tarEnd, tarEntries, tarMember } from '../../archive/tar.js';
import { DepotError } from '../../errors/error.js';
import { LIMITS } from '../../errors/limits.js';
import type { StoredArchive } from '../../store/names.js';
import { compress, decompress, expandsTooFar } from '../xz.js';

export const SIGNATURE_BYTES = 16384;
/** Nothing states a classic file's length before it has arrived, so there has to be a limit. */
export const CLASSIC_BYTES = 256 * 2 ** 20;
/** Real archives expand up to 20-fold. */
const MOST_EXPANSION = 100;

export const classicName = (path: ArchivePath): string => `${path}${isIndexFile(path) ? '' : '.tar'}.xz`;

const topOf = (path: ArchivePath): string => path.slice(path.lastIndexOf('/') + 1);

export async function packClassic(reader: ArchiveReader, path: ArchivePath, signal?: AbortSignal): Promise<Uint8Array> {
  if (isIndexFile(path)) {
    const content = decode(parseUrn(archiveAt(reader, path).urn), reader.blocks);
    return compress(content, await sizeOfArchive(reader, path), signal);
  }
  const files = [...(await reader.files(path))].map(([name, entry]) => [`${topOf(path)}/${name}`, entry] as const);
  const members = tarEntries(new Map(files.length > 0 ? files : [[topOf(path), { type: 'folder' }]]));
  async function* tar(): AsyncGenerator<Uint8Array> {
    for (const member of members) yield* tarMember(member, reader.blocks, signal);
    yield tarEnd();
  }
  const size = members.reduce((sum, member) => sum + sizeOfMember(member), 0);
  return compress(tar(), size, signal);
}

export interface UnpackOptions {
  readonly signal?: AbortSignal | undefined;
  /** What any file may expand to, however small it is. */
  readonly maxBytes?: number | undefined;
  /** Keeps links that lead out of the archive. */
  readonly force?: boolean | undefined;
}

const badTarball = (fault: string, hint = 'its provider has to publish it again'): DepotError =>
  new DepotError('bad-tarball', fault, { hint });

/** A member's path below the top folder, which itself gives the empty one. Nothing for the folder above that. */
function innerPath(name: string, top: string): string | undefined {
  const shown = JSON.stringify(name.slice(0, 200));
  if (name.startsWith('/')) throw badTarball(`it holds the absolute path ${shown}`);
  if (name.includes('\uFFFD')) throw badTarball(`it holds a name that is not UTF-8: ${shown}`);
  const [first, ...rest] = name.split('/').filter((element) => element !== '' && element !== '.');
  if (first === '..' || rest.includes('..')) throw badTarball(`it holds ${shown}, which leads upwards with ".."`);
  if (first !== undefined && first !== top) throw badTarball(`it holds ${shown}, but its top folder must be "${top}"`);
  return first && rest.join('/');
}

async function* membersOf(
  packed: Uint8Array,
  maxBytes: number,
): AsyncGenerator<{ header: Header; content: AsyncIterable<Uint8Array> }> {
  const extract = (await import('tar-stream')).default.extract();
  const source = Readable.from(decompress(packed, maxBytes), { highWaterMark: 1 });
  source.on('error', (error) => extract.destroy(error)).pipe(extract);
  const explained = (cause: unknown): unknown =>
    cause instanceof DepotError ? cause : badTarball(`it is not a sound tar file: ${(cause as Error).message}`);
  async function* contentOf(member: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    try {
      yield* member;
    } catch (cause) {
      throw explained(cause);
    }
  }
  try {
    for await (const member of extract) {
      yield { header: member.header, content: contentOf(member as AsyncIterable<Uint8Array>) };
      member.resume();
    }
  } catch (cause) {
    throw explained(cause);
  } finally {
    source.destroy();
  }
}

/** Encodes a classic file's content straight into blocks. No name in it ever reaches a file system. */
export async function unpackClassic(
  path: ArchivePath,
  packed: Uint8Array,
  sink: BlockSink | undefined,
  { signal, force, maxBytes = CLASSIC_BYTES }: UnpackOptions,
): Promise<StoredArchive> {
  if (isIndexFile(path)) {
    const { capability, size } = await encode(decompress(packed, LIMITS.textFileBytes), sink, { signal });
    return { path, urn: formatUrn(capability), size };
  }
  const room = Math.max(maxBytes, MOST_EXPANSION * packed.length);
  const top = topOf(path);
  const index = new Map<string, Entry>();
  const folders = new Set<string>();
  let members = 0;
  let claimed = 0;
  for await (const { header, content } of membersOf(packed, room)) {
    signal?.throwIfAborted();
    const { type, linkname, mode = 0 } = header;
    const name = innerPath(header.name, top);
    if (name === undefined && type === 'directory') continue;
    if (++members > INDEX_LIMITS.entries) throw badTarball(`it has more than ${INDEX_LIMITS.entries} members`);
    claimed += header.size ?? 0;
    if (claimed > room) throw expandsTooFar(room);
    if (type === 'directory') folders.add(name ?? '');
    else if (!name) throw badTarball(`its top entry "${top}" is not a folder`);
    else if (type === 'symlink') index.set(name, { type: 'link', target: linkname ?? '' });
    else if (type === 'link') {
      const original = index.get(innerPath(linkname ?? '', top) ?? '');
      if (!original) throw badTarball(`${name} is a hard link to ${linkname}, which it does not hold`);
      index.set(name, original);
    } else if (type === 'file' || type === 'contiguous-file') {
      const { capability, size } = await encode(content, sink, { signal });
      index.set(name, { type: 'file', capability, size, executable: (mode & 0o100) !== 0 });
    } else throw badTarball(`${name} is neither a file, a folder nor a link`);
  }
  if (members === 0) throw badTarball(`it is an empty tar file, without the top folder "${top}"`);

  const [escaping] = force ? [] : linksLeadingOut(index as Tree);
  if (escaping) {
    const fault = `${escaping.name} is a link to ${escaping.target}, which is outside its archive`;
    throw badTarball(fault, 'with --force it is kept as a link, and never followed');
  }
  for (const folder of emptyFolders(folders, index)) {
    if (index.has(folder)) throw badTarball(`it holds ${folder} both as a folder and as something else`);
    index.set(folder, { type: 'index', capability: await writeIndex(new Map(), sink) });
  }
  const size = sizeOfFiles(index);
  return { path, urn: formatUrn(await writeIndex(index, sink)), size };
}

function emptyFolders(folders: ReadonlySet<string>, index: ReadonlyMap<string, Entry>): string[] {
  const filled = new Set(['']);
  for (const name of [...folders, ...index.keys()])
    for (let end = name.indexOf('/'); end >= 0; end = name.indexOf('/', end + 1)) filled.add(name.slice(0, end));
  return [...folders].filter((folder) => !filled.has(folder));
}
