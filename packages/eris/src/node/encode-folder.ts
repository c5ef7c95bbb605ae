// A folder as one ERIS-FS index: every file and link by its full path, and an empty index for an empty folder.
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { BATCH_BYTES, type BlockSink, GROUPS_AHEAD, SMALL_BYTES } from '../blocks.js';
import { returnBuffer, takeBuffer } from '../buffers.js';
import type { Capability } from '../capability.js';
import { encodeMany } from '../encode-many.js';
import { ErisError, quote, within } from '../errors.js';
import type { Entry, FileEntry, Index } from '../fs/entries.js';
import { writeIndex } from '../fs/write-index.js';
import { mapAhead } from '../pipeline.js';
import { blockSizeFor, checkEncodeOptions, type EncodeOptions, paddedSize } from '../seal.js';
import { readFully } from './descriptors.js';
import { encodeDescriptor } from './encode-file.js';
import { type ScanOptions, scanFolder, unsupportedFile } from './scan-folder.js';
import { withThreads } from './threads.js';
import { takeTurns } from './turns.js';

export interface EncodeFolderOptions extends Omit<EncodeOptions, 'version'>, ScanOptions {}

export interface EncodedFolder {
  readonly capability: Capability;
  readonly index: Index;
  /** The sum of the files' sizes. */
  readonly size: number;
}

interface SmallFile {
  readonly path: string;
  readonly executable: boolean;
  readonly bytes: Uint8Array;
}

interface OpenFile {
  readonly path: string;
  readonly executable: boolean;
  readonly descriptor: number;
  readonly size: number;
}

/** Links are kept as links and never followed. Of a file's mode, only whether its owner may execute it is kept. */
export async function encodeFolder(
  folder: string,
  sink?: BlockSink,
  options: EncodeFolderOptions = {},
): Promise<EncodedFolder> {
  checkEncodeOptions(options);
  const { files, links, emptyFolders } = await scanFolder(folder, options);
  const index = new Map<string, Entry>();
  let size = 0;
  const encodeGroup = (group: SmallFile[] | OpenFile): Promise<[string, FileEntry][]> =>
    Array.isArray(group) ? encodeSmall(group, sink, options) : encodeLarge(group, sink, options);
  // Sorted as `decodeFolder` reads them, so that a store can find their blocks without looking up each one.
  const groups = readGroups(folder, files.sort(), options);
  for await (const entries of mapAhead(groups, GROUPS_AHEAD, encodeGroup)) {
    for (const [path, entry] of entries) {
      index.set(path, entry);
      size += entry.size;
    }
  }
  for (const [path, target] of links) index.set(path, { type: 'link', target });
  const indexOptions = { ...withThreads(options), onBytes: undefined };
  if (emptyFolders.length > 0) {
    const capability = await writeIndex(new Map(), sink, indexOptions);
    for (const path of emptyFolders) index.set(path, { type: 'index', capability });
  }
  const capability = await writeIndex(index, sink, indexOptions).catch((error: unknown) => {
    throw within(folder, error);
  });
  return { capability, index, size };
}

/** Yields large files open, and small ones read, as many at a time as fit into a batch. They share a pooled buffer. */
async function* readGroups(
  folder: string,
  paths: readonly string[],
  options: EncodeOptions,
): AsyncGenerator<SmallFile[] | OpenFile> {
  let group: SmallFile[] = [];
  let room: Uint8Array = new Uint8Array(0);
  for (const path of paths) {
    const file = openFile(folder, path);
    if (file.size >= SMALL_BYTES) {
      yield file;
      continue;
    }
    const padded = paddedSize(file.size, blockSizeFor(file.size, options));
    const full = padded > room.length ? group : [];
    if (padded > room.length) [group, room] = [[], takeBuffer(BATCH_BYTES)];
    group.push({ path, executable: file.executable, bytes: readAndClose(folder, file, room) });
    room = room.subarray(padded);
    if (full.length === 0) continue;
    yield full;
    await takeTurns(options.signal);
  }
  if (group.length > 0) yield group;
}

function openFile(folder: string, path: string): OpenFile {
  const location = `${folder}/${path}`;
  // Since the scan, the file may have been replaced by a link or a FIFO.
  const descriptor = openSync(location, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw unsupportedFile(location, stats);
    return { path, executable: (stats.mode & 0o100) !== 0, descriptor, size: stats.size };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

function readAndClose(folder: string, { path, descriptor, size }: OpenFile, room: Uint8Array): Uint8Array {
  try {
    // One byte more than expected is asked for, so the usual answer also shows that the file ends there.
    let count = readSync(descriptor, room, 0, size + 1, null);
    if (count < size) count += readFully(descriptor, room.subarray(count, size + 1));
    if (count <= size) return room.subarray(0, count);
    throw new ErisError('wrong-size', `${quote(`${folder}/${path}`)} grew while it was read`, {
      hint: 'try again when nothing writes to it',
    });
  } finally {
    closeSync(descriptor);
  }
}

async function encodeSmall(
  files: readonly SmallFile[],
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<[string, FileEntry][]> {
  const contents = files.map(({ bytes }) => bytes);
  const capabilities = await encodeMany(contents, sink, withThreads(options));
  returnBuffer(contents[0] as Uint8Array);
  return files.map(({ path, executable, bytes }, i) => [
    path,
    { type: 'file', capability: capabilities[i] as Capability, size: bytes.length, executable },
  ]);
}

async function encodeLarge(
  { path, executable, descriptor }: OpenFile,
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<[string, FileEntry][]> {
  const { capability, size } = await encodeDescriptor(descriptor, sink, options);
  return [[path, { type: 'file', capability, size, executable }]];
}
