// A folder as one ERIS-FS index: every file and link by its full path, and an empty index for an empty folder.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { BATCH_BYTES, type BlockSink, GROUPS_AHEAD, SMALL_BYTES } from '../blocks.js';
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

interface LargeFile {
  readonly path: string;
  readonly executable: boolean;
  readonly descriptor: number;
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
  const encodeGroup = (group: SmallFile[] | LargeFile): Promise<[string, FileEntry][]> =>
    Array.isArray(group) ? encodeSmall(group, sink, options) : encodeLarge(group, sink, options);
  for await (const entries of mapAhead(readGroups(folder, files, options), GROUPS_AHEAD, encodeGroup)) {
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

async function* readGroups(
  folder: string,
  paths: readonly string[],
  options: EncodeOptions,
): AsyncGenerator<SmallFile[] | LargeFile> {
  let group: SmallFile[] = [];
  let groupBytes = 0;
  for (const path of paths) {
    const file = openFile(folder, path);
    if ('descriptor' in file) {
      yield file;
      continue;
    }
    const room = paddedSize(file.bytes.length, blockSizeFor(file.bytes.length, options));
    if (groupBytes + room > BATCH_BYTES) {
      yield group;
      await takeTurns(options.signal);
      group = [];
      groupBytes = 0;
    }
    group.push(file);
    groupBytes += room;
  }
  if (group.length > 0) yield group;
}

function openFile(folder: string, path: string): SmallFile | LargeFile {
  const location = `${folder}/${path}`;
  // Since the scan, the file may have been replaced by a link or a FIFO.
  const descriptor = openSync(location, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  let isHandedOn = false;
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw unsupportedFile(location, stats);
    const executable = (stats.mode & 0o100) !== 0;
    isHandedOn = stats.size >= SMALL_BYTES;
    if (isHandedOn) return { path, executable, descriptor };
    const buffer = Buffer.allocUnsafe(stats.size + 1);
    const size = readFully(descriptor, buffer);
    if (size > stats.size) {
      throw new ErisError('wrong-size', `${quote(location)} grew while it was read`, {
        hint: 'try again when nothing writes to it',
      });
    }
    return { path, executable, bytes: buffer.subarray(0, size) };
  } finally {
    if (!isHandedOn) closeSync(descriptor);
  }
}

async function encodeSmall(
  files: readonly SmallFile[],
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<[string, FileEntry][]> {
  const contents = files.map(({ bytes }) => bytes);
  const capabilities = await encodeMany(contents, sink, withThreads(options));
  return files.map(({ path, executable, bytes }, i) => [
    path,
    { type: 'file', capability: capabilities[i] as Capability, size: bytes.length, executable },
  ]);
}

async function encodeLarge(
  { path, executable, descriptor }: LargeFile,
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<[string, FileEntry][]> {
  const { capability, size } = await encodeDescriptor(descriptor, sink, options);
  return [[path, { type: 'file', capability, size, executable }]];
}
