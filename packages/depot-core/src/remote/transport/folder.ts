// A published depot in a folder.

import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FolderBlockStore, formatReference } from '@eris-depot/eris/node';
import { attempt, codeOf, DepotError } from '../../errors/error.js';
import { isTemporaryName, makeFolderDurably, readAt, syncFolder, writeFileDurablyAsync } from '../../host/files.js';
import { findProgram, runTool, type Tool } from '../../host/programs.js';
import { withLock } from '../../store/locks.js';
import { limiter } from '../../task/limiter.js';
import type { Task } from '../../task/task.js';
import {
  amountOf,
  type ListedFile,
  type Mirror,
  type ReadOptions,
  type Storage,
  TransferError,
  tooLong,
} from './mirror.js';

const ABSENT = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'];

/** Each holds a descriptor. */
const WRITES_AT_ONCE = 16;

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
    sizeOf: async (name) => attempt(() => fs.statSync(join(folder, name)).size),
    namesIn: async (below) => attempt(() => fs.readdirSync(join(folder, below))) ?? [],
  };
}

const isVisible = (name: string): boolean => !name.startsWith('.');

/** Those of whole files, and those that `FolderBlockStore` makes. */
const isTemporary = (name: string): boolean => isTemporaryName(name) || /^\.\d+-[0-9a-z]+\.tmp$/.test(name);

function entriesOf(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (!ABSENT.includes(codeOf(error) ?? '')) throw error;
    return [];
  }
}

/** No link is followed, so that nothing outside the mirror is ever taken for a part of it. */
function filesBelow(root: string, folder: string, isWanted = isVisible): ListedFile[] {
  return entriesOf(join(root, folder)).flatMap((entry) => {
    const name = folder + entry.name;
    if (entry.isDirectory()) return isVisible(entry.name) ? filesBelow(root, `${name}/`, isWanted) : [];
    const status = isWanted(entry.name) ? fs.lstatSync(join(root, name), { throwIfNoEntry: false }) : undefined;
    return status?.isFile() ? { name, size: status.size, modified: status.mtime } : [];
  });
}

/** Also removes the folders that become empty, below the top ones. */
function removeFiles(root: string, names: readonly string[]): void {
  for (const name of names) fs.rmSync(join(root, name), { force: true });
  for (let folder of new Set(names.map(dirname))) {
    for (; folder.includes('/') && fs.existsSync(join(root, folder)); folder = dirname(folder)) {
      if (fs.readdirSync(join(root, folder)).length > 0) break;
      fs.rmdirSync(join(root, folder));
    }
    if (fs.existsSync(join(root, folder))) syncFolder(join(root, folder));
  }
}

/** The folder is made by the first write. */
export function folderStorage(folder: string, task: Task): Storage {
  if (fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new DepotError('not-a-folder', `${folder} is not a folder`, { hint: 'name a folder to publish to' });
  }
  const blockStore = new FolderBlockStore(join(folder, 'blocks'));
  const sizeOf = (name: string): number | undefined => fs.statSync(join(folder, name), { throwIfNoEntry: false })?.size;
  const inTurn = limiter(WRITES_AT_ONCE);
  const write = (name: string, bytes: Uint8Array): Promise<void> =>
    inTurn(() => {
      makeFolderDurably(dirname(join(folder, name)));
      return writeFileDurablyAsync(join(folder, name), bytes);
    });
  const alone = <T>(work: () => T | Promise<T>): Promise<T> => {
    const state = join(folder, '.publishing');
    makeFolderDurably(join(state, 'locks'));
    return withLock(state, 'names', { signal: task.signal }, work);
  };
  return {
    location: folder,
    url: pathToFileURL(resolve(folder)).href,
    async read(name: string, { maxBytes, onChunk }: ReadOptions): Promise<Uint8Array | undefined> {
      const bytes = readFile(join(folder, name), maxBytes);
      if (bytes) onChunk?.(bytes, 0);
      return bytes;
    },
    sizeOf: async (name) => sizeOf(name),
    write,
    list: async (below) => filesBelow(folder, below),
    namesIn: async (below) =>
      entriesOf(join(folder, below))
        .map(({ name }) => name)
        .filter(isVisible),
    leftovers: async () => ['', '.publishing/'].flatMap((below) => filesBelow(folder, below, isTemporary)),
    remove: async (names) => removeFiles(folder, names),
    writeBlocks: async (references, blocks) => {
      const absent = blocks.filter(
        ({ length }, index) => sizeOf(`blocks/${formatReference(references[index] as Uint8Array)}`) !== length,
      );
      const blockSize = blocks[0]?.length === 1024 ? 1024 : 32768;
      await blockStore.put({ blockSize, references: Buffer.concat(references), data: Buffer.concat(blocks) });
      return amountOf(absent);
    },
    async syncBlocks(): Promise<void> {
      if (findProgram(SYNC.program)) await runTool(SYNC, ['-f', resolve(folder, 'blocks')], { signal: task.signal });
    },
    update: (name, change) =>
      alone(async () => {
        const changed = await change(readFile(join(folder, name), 2 ** 20));
        if (changed) await write(name, changed);
      }),
  };
}
