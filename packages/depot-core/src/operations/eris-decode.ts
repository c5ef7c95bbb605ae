import { chmodSync, createWriteStream, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import {
  type BlockSource,
  type Capability,
  contentSize,
  decode,
  decodeFolder,
  decodeToFile,
  FolderBlockStore,
  INDEX_LIMITS,
  parseUrn,
  readTree,
} from '@eris-depot/eris/node';
import { sizeOfFiles } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { buildInPlaceOf, requireRoom } from '../host/files.js';
import { isFolder } from '../host/paths.js';
import type { TransferOptions } from '../remote/transport/locations.js';
import { bytesOf, requireOption } from '../request/options.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';
import { startStep, type Task } from '../task/task.js';

export interface DecodeContentOptions extends NetworkOptions {
  /** A folder or an HTTP URL with flat blocks or with `blocks/`, or a server of `/uri-res/N2R`. */
  readonly from: string;
  /** The path to write to. Without one, or with `-`, the content goes to `write`. */
  readonly output?: string | undefined;
  /** Gets the content, a chunk at a time. A chunk's memory is used again once this has returned. */
  readonly write?: ((chunk: Uint8Array) => unknown) | undefined;
  /** Reads the content as an ERIS-FS index, and writes the folder that it describes. */
  readonly extract?: boolean | undefined;
  /** Refuses more bytes than this, such as `500M`. By default 1T. */
  readonly maxSize?: string | number | undefined;
}

interface Request {
  readonly capability: Capability;
  readonly source: BlockSource;
  readonly size: number;
  readonly task: Task;
}

async function openSource(from: string, options: TransferOptions): Promise<BlockSource> {
  if (/^https?:\/\//i.test(from)) return (await import('../remote/client/web-blocks.js')).webBlocks(from, options);
  const folder = from.startsWith('file:///') ? fileURLToPath(from) : from;
  if (!isFolder(folder)) {
    throw new DepotError(
      'no-such-folder',
      `${from.replace(/\/\/.*@/, '//')} is neither a folder nor an HTTP or HTTPS URL`,
      {
        hint: 'give --from a folder of blocks, or a published depot',
      },
    );
  }
  const published = join(folder, 'blocks');
  return new FolderBlockStore(isFolder(published) ? published : folder);
}

async function treeSize(capability: Capability, source: BlockSource, { signal }: Task): Promise<number> {
  return sizeOfFiles(await readTree(capability, source, { signal }));
}

async function writeFile(path: string, { capability, source, size, task }: Request): Promise<void> {
  const options = { size, signal: task.signal };
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing?.isDirectory()) {
    throw new DepotError('target-exists', `${path} is a folder`, {
      hint: 'name a file, or add --extract if the URN is that of a folder',
    });
  }
  // A device or a pipe is written to, never replaced.
  if (existing && !existing.isFile()) return pipeline(decode(capability, source, options), createWriteStream(path));
  requireRoom(path, size);
  const onBytes = startStep(task, 'decoding', 'bytes', size);
  await buildInPlaceOf(existing ? realpathSync(path) : path, async (temporary) => {
    await decodeToFile(capability, source, temporary, { ...options, onBytes });
    if (existing) chmodSync(temporary, existing.mode & 0o777);
  });
}

async function writeFolder(path: string, { capability, source, size, task }: Request): Promise<void> {
  requireRoom(path, size);
  const onBytes = startStep(task, 'decoding', 'bytes', size);
  await decodeFolder(capability, source, path, { signal: task.signal, onBytes });
}

/**
 * Reads ERIS content by its URN from a folder or a server of blocks. It needs no store.
 * @example
 * const { urn } = await encodeContent('depot', { to: 'blocks' });
 * await decodeContent(urn, { from: 'blocks', extract: true, output: 'copy' });
 */
export async function decodeContent(
  urn: string,
  options: DecodeContentOptions,
): Promise<{ path: string; size: number }> {
  const { output: path = '-', extract, write, signal } = options;
  if (extract && path === '-') throw usageError('--extract needs -o with a new or empty folder');
  if (path === '-' && !write) throw usageError('--output is required');
  const maxSize = bytesOf('maxSize', options.maxSize) ?? INDEX_LIMITS.treeBytes;
  const capability = parseUrn(urn);
  const source = await openSource(requireOption(options, 'from'), transferOptions(options));
  const size = await (extract ? treeSize : contentSize)(capability, source, options);
  if (size > maxSize) {
    throw new DepotError('too-large', `the content has ${size} bytes, more than the limit of ${maxSize}`, {
      hint: 'if you expect that much, raise --max-size',
    });
  }
  if (path !== '-') await (extract ? writeFolder : writeFile)(path, { capability, source, size, task: options });
  else for await (const chunk of decode(capability, source, { size, signal, reuse: true })) await write?.(chunk);
  return { path, size };
}
