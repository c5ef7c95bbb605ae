// A published depot in a folder.
import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FolderBlockStore } from '@eris-depot/eris/node';
import { codeOf, DepotError } from '../../errors/error.js';
import { makeFolderDurably, readAt, writeFileDurably } from '../../host/files.js';
import { findProgram, runTool, type Tool } from '../../host/programs.js';
import { withLock } from '../../store/locks.js';
import type { Task } from '../../task/task.js';
import { type Mirror, type ReadOptions, TransferError, tooLong, type WritableMirror } from './mirror.js';

const ABSENT = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'];

/** It flushes a file system in one go, for which Node has no call. Block by block would take longer than the rest. */
const SYNC: Tool = { program: 'sync', debian: 'coreutils' };

function readFile(path: string, maxBytes: number): Uint8Array | undefined {
  let descriptor: number | undefined;
  try {
    // A FIFO in a file's place must not stall the process.
    descriptor = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    const status = fs.fstatSync(descriptor);
    if (!status.isFile()) return undefined;
    if (status.size > maxBytes) throw tooLong(maxBytes);
    return readAt(descriptor, 0, status.size);
  } catch (error) {
    if (error instanceof TransferError) throw error;
    if (ABSENT.includes(codeOf(error) ?? '')) return undefined;
    throw new TransferError('refused', `it cannot be read (${codeOf(error)})`, error);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

export function folderMirror(folder: string): Mirror {
  return {
    location: folder,
    async read(name: string, { maxBytes, signal, onChunk }: ReadOptions): Promise<Uint8Array | undefined> {
      signal?.throwIfAborted();
      const bytes = readFile(join(folder, name), maxBytes);
      if (bytes) onChunk?.(bytes, 0);
      else if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory())
        throw new TransferError('unreachable', 'there is no such folder');
      return bytes;
    },
  };
}

/** The folder is made by the first write. */
export function folderTarget(folder: string, task: Task): WritableMirror {
  if (fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new DepotError('not-a-folder', `${folder} is not a folder`, { hint: 'name a folder to publish to' });
  }
  const blockStore = new FolderBlockStore(join(folder, 'blocks'));
  const sizeOf = (name: string): number | undefined => fs.statSync(join(folder, name), { throwIfNoEntry: false })?.size;
  const write = (name: string, bytes: Uint8Array): void => {
    makeFolderDurably(dirname(join(folder, name)));
    writeFileDurably(join(folder, name), bytes);
  };
  const alone = <T>(work: () => T | Promise<T>): Promise<T> => {
    const state = join(folder, '.publishing');
    makeFolderDurably(join(state, 'locks'));
    return withLock(state, 'names', { signal: task.signal }, work);
  };
  return {
    location: folder,
    url: pathToFileURL(resolve(folder)).href,
    read: async (name, { maxBytes }) => readFile(join(folder, name), maxBytes),
    sizeOf: async (name) => sizeOf(name),
    write: async (name, bytes) => write(name, bytes),
    create: (name, bytes) =>
      alone(() => {
        if (!sizeOf(name)) write(name, bytes);
        return sizeOf(name) ?? 0;
      }),
    async writeBlocks(references: readonly Uint8Array[], blocks: readonly Uint8Array[]): Promise<void> {
      const blockSize = blocks[0]?.length === 1024 ? 1024 : 32768;
      await blockStore.put({ blockSize, references: Buffer.concat(references), data: Buffer.concat(blocks) });
    },
    async syncBlocks(): Promise<void> {
      if (findProgram(SYNC.program)) await runTool(SYNC, ['-f', resolve(folder, 'blocks')], { signal: task.signal });
    },
    update: (name, change) =>
      alone(async () => {
        const changed = await change(readFile(join(folder, name), 2 ** 20));
        if (changed) write(name, changed);
      }),
  };
}
