// Writes the files of a tree into folders that exist.
import { closeSync } from 'node:fs';
import { type BlockSource, GROUPS_AHEAD, intoBatches, SMALL_BYTES } from '../blocks.js';
import { decodeMany } from '../decode-many.js';
import { ErisError, quote, within } from '../errors.js';
import type { FileEntry, Tree } from '../fs/entries.js';
import type { ReadOptions } from '../open.js';
import { mapLimited } from '../pipeline.js';
import { paddedSize } from '../seal.js';
import { decodeToFile } from './decode-file.js';
import { createFile, writeFully } from './descriptors.js';
import { withThreads } from './threads.js';
import { takeTurns } from './turns.js';

export interface DecodeFolderOptions extends ReadOptions {
  /** Hears of each further amount that has been written. */
  readonly onBytes?: ((count: number) => void) | undefined;
}

type File = FileEntry & { readonly path: string };

export async function writeFiles(
  tree: Tree,
  source: BlockSource,
  root: string,
  options: DecodeFolderOptions,
): Promise<void> {
  async function writeAlone({ path, capability, size, executable }: File): Promise<void> {
    try {
      await decodeToFile(capability, source, `${root}/${path}`, { ...options, size, executable });
    } catch (error) {
      throw within(quote(path), error);
    }
  }

  function writeWhole({ path, executable }: File, bytes: Uint8Array): void {
    const descriptor = createFile(`${root}/${path}`, executable);
    try {
      writeFully(descriptor, bytes, 0);
    } finally {
      closeSync(descriptor);
    }
    options.onBytes?.(bytes.length);
  }

  async function writeTogether(files: readonly File[]): Promise<void> {
    try {
      await decodeMany(files, source, withThreads(options), writeWhole);
    } catch (error) {
      if (!(error instanceof ErisError) || error.code === 'http-failed') throw error;
      // One by one, to learn which file is at fault.
      for (const file of files) await writeAlone(file);
    }
    await takeTurns(options.signal);
  }

  await mapLimited(groupsOf(tree), GROUPS_AHEAD, (group) =>
    Array.isArray(group) ? writeTogether(group) : writeAlone(group),
  );
}

function groupsOf(tree: Tree): (File | File[])[] {
  const small: File[] = [];
  const large: File[] = [];
  for (const [path, entry] of tree) {
    if (entry.type !== 'file') continue;
    (entry.size < SMALL_BYTES && entry.capability.level <= 1 ? small : large).push({ ...entry, path });
  }
  return [...large, ...intoBatches(small, ({ size, capability }) => paddedSize(size, capability.blockSize))];
}
