// An archive as Genode's tools publish it: a .tar.xz whose one top folder is the version, or for an index a .xz.
// The disk of a system image is a .img.xz and a .zip.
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
import { diskArchive, diskFile, isDiskImage } from '../../../archive/disk-image.js';
import { linksLeadingOut } from '../../../archive/links.js';
import { type ArchivePath, isIndexFile, parseArchivePath } from '../../../archive/path.js';
import { type ArchiveReader, archiveAt, sizeOfArchive, sizeOfFiles } from '../../../archive/reader.js';
import { sizeOfMember, tarEnd, tarEntries, tarMember } from '../../../archive/tar.js';
import { LIMITS } from '../../../errors/limits.js';
import { unlessFaulty } from '../../../errors/recoverable.js';
import type { StoredArchive } from '../../../store/names.js';
import { compress, decompress, expandsTooFar } from '../encoding/xz.js';
import { badTarball } from './tar-fields.js';
import { readTar } from './tar-reader.js';

export const SIGNATURE_BYTES = 16384;
/** Nothing states a classic file's length before it has arrived, so there has to be a limit. */
export const CLASSIC_BYTES = 256 * 2 ** 20;
/** Real archives expand up to 20-fold. */
const MOST_EXPANSION = 100;

/** The file that holds an archive's content. */
export const classicName = (path: ArchivePath): string =>
  `${path}${isIndexFile(path) || isDiskImage(path) ? '' : '.tar'}.xz`;

const zipName = (disk: ArchivePath): string => disk.replace(/\.img$/, '.zip');

/** Every file that `--classic` writes for an archive, each before its signature. */
export function classicFiles(path: ArchivePath): string[] {
  return [classicName(path), ...(isDiskImage(path) ? [zipName(path)] : [])].flatMap((name) => [name, `${name}.sig`]);
}

/** The archive that a file of a classic depot belongs to, if any. */
export function archiveOfClassicFile(name: string): ArchivePath | undefined {
  const stem = name
    .replace(/\.sig$/, '')
    .replace(/\.zip$/, '.img')
    .replace(/(\.tar)?\.xz$/, '');
  const path = unlessFaulty(() => parseArchivePath(stem));
  return path && classicFiles(path).includes(name) ? path : undefined;
}

const topOf = (path: ArchivePath): string => path.slice(path.lastIndexOf('/') + 1);

async function packClassic(reader: ArchiveReader, path: ArchivePath, signal?: AbortSignal): Promise<Uint8Array> {
  if (isIndexFile(path)) {
    const content = decode(parseUrn(archiveAt(reader, path).urn), reader.blocks);
    return compress(content, await sizeOfArchive(reader, path), signal);
  }
  const disk = await diskFile(reader, path);
  if (disk) return compress(decode(disk.capability, reader.blocks, { size: disk.size, signal }), disk.size, signal);
  const files = [...(await reader.files(path))].map(([name, entry]) => [`${topOf(path)}/${name}`, entry] as const);
  const members = tarEntries(new Map(files.length > 0 ? files : [[topOf(path), { type: 'folder' }]]));
  async function* tar(): AsyncGenerator<Uint8Array> {
    for (const member of members) yield* tarMember(member, reader.blocks, signal);
    yield tarEnd();
  }
  const size = members.reduce((sum, member) => sum + sizeOfMember(member), 0);
  return compress(tar(), size, signal);
}

/** The files of `classicFiles`, without the signatures. */
export async function* packClassicFiles(
  reader: ArchiveReader,
  path: ArchivePath,
  signal?: AbortSignal,
): AsyncGenerator<{ name: string; bytes: Uint8Array }> {
  yield { name: classicName(path), bytes: await packClassic(reader, path, signal) };
  const disk = await diskFile(reader, path);
  if (!disk) return;
  const content = decode(disk.capability, reader.blocks, { size: disk.size, signal });
  yield { name: zipName(path), bytes: await (await import('./zip.js')).zipOf(topOf(path), content, disk.size) };
}

export interface UnpackOptions {
  readonly signal?: AbortSignal | undefined;
  /** What any file may expand to, however small it is. */
  readonly maxBytes?: number | undefined;
  /** Keeps links that lead out of the archive. */
  readonly force?: boolean | undefined;
  /** Hears of each such link that is kept. */
  readonly onLink?: ((fault: string) => void) | undefined;
}

/** A member's path below the top folder. It is empty for that folder itself, and undefined for the one above it. */
function innerPath(name: string, top: string): string | undefined {
  const shown = JSON.stringify(name.slice(0, 200));
  if (name.startsWith('/')) throw badTarball(`it holds the absolute path ${shown}`);
  const [first, ...rest] = name.split('/').filter((element) => element !== '' && element !== '.');
  if (first === '..' || rest.includes('..')) throw badTarball(`it holds ${shown}, which leads upwards with ".."`);
  if (first !== undefined && first !== top) throw badTarball(`it holds ${shown}, but its top folder must be "${top}"`);
  return first && rest.join('/');
}

/** Encodes a classic file's content straight into blocks. No name in it ever reaches a file system. */
export async function unpackClassic(
  path: ArchivePath,
  packed: Uint8Array,
  sink: BlockSink | undefined,
  { signal, force, onLink, maxBytes = CLASSIC_BYTES }: UnpackOptions,
): Promise<StoredArchive> {
  if (isIndexFile(path)) {
    const { capability, size } = await encode(decompress(packed, LIMITS.textFileBytes), sink, { signal });
    return { path, urn: formatUrn(capability), size };
  }
  const room = Math.max(maxBytes, MOST_EXPANSION * packed.length);
  if (isDiskImage(path)) return diskArchive(path, await encode(decompress(packed, room), sink, { signal }), sink);
  const top = topOf(path);
  const index = new Map<string, Entry>();
  const folders = new Set<string>();
  let members = 0;
  let claimed = 0;
  for await (const member of readTar(decompress(packed, room))) {
    signal?.throwIfAborted();
    const { type, target, mode, content } = member;
    const name = innerPath(member.name, top);
    if (name === undefined && type === 'folder') continue;
    if (++members > INDEX_LIMITS.entries) throw badTarball(`it has more than ${INDEX_LIMITS.entries} members`);
    claimed += member.size;
    if (claimed > room) throw expandsTooFar(room);
    if (type === 'folder') folders.add(name ?? '');
    else if (!name) throw badTarball(`its top entry "${top}" is not a folder`);
    else if (type === 'link') index.set(name, { type: 'link', target });
    else if (type === 'hard-link') {
      const original = index.get(innerPath(target, top) ?? '');
      if (!original) throw badTarball(`${name} is a hard link to ${target}, which it does not hold`);
      index.set(name, original);
    } else if (type === 'file') {
      const { capability, size } = await encode(content, sink, { signal });
      index.set(name, { type: 'file', capability, size, executable: (mode & 0o100) !== 0 });
    } else throw badTarball(`${name} is neither a file, a folder nor a link`);
  }
  if (members === 0) throw badTarball(`it is an empty tar file, without the top folder "${top}"`);

  for (const link of linksLeadingOut(index as Tree)) {
    const fault = `${link.name} is a link to ${link.target}, which is outside its archive`;
    if (!force) throw badTarball(fault, 'with --force it is kept as a link, and never followed');
    onLink?.(fault);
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
