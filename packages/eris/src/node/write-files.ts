// Writes the files of a tree into folders that exist.
import { closeSync } from 'node:fs';
import { type BlockSource, GROUPS_AHEAD } from '../blocks.js';
import { concatBytes } from '../bytes.js';
import { decodeMany, leavesOf } from '../decode-many.js';
import { ErisError, quote, within } from '../errors.js';
import type { FileEntry, Tree, TreeEntry } from '../fs/entries.js';
import { type ReadOptions, referencesIn } from '../open.js';
import { mapLimited } from '../pipeline.js';
import { paddedSize } from '../seal.js';
import { PAIR_BYTES } from '../vector-kernel/job.js';
import { decodeToFile } from './decode-file.js';
import { createFile, writeFully } from './descriptors.js';
import { guessedBlocks } from './extents.js';
import { batchesOfSmall, isSmall } from './small-files.js';
import { withThreads, writeOnAnyThread } from './threads.js';
import { takeTurns } from './turns.js';

export interface DecodeFolderOptions extends ReadOptions {
  /** Hears of each further amount that has been written. */
  readonly onBytes?: ((count: number) => void) | undefined;
  /** @internal What `readTree` gives for the capability, if the caller has it already. */
  readonly tree?: Tree | undefined;
}

type File = Pick<FileEntry, 'capability' | 'size' | 'executable'> & { readonly path: string };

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
    const written = options.kernel ? undefined : await writeDirectly(files, source, root, options.signal);
    if (written !== undefined) return options.onBytes?.(written);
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

/** Large files one by one, and small ones in batches of one block size. By name, as `encodeFolder` stores them. */
function groupsOf(tree: Tree): (File | File[])[] {
  const files = [...tree.keys()].sort().flatMap((path): File | [] => {
    const entry = tree.get(path) as TreeEntry;
    return entry.type === 'file'
      ? { path, capability: entry.capability, size: entry.size, executable: entry.executable }
      : [];
  });
  return [...files.filter((file) => !isSmall(file)), ...batchesOfSmall(files)];
}

/** Has any thread write small files of one block size. Returns their size, or nothing if it has made none of them. */
async function writeDirectly(
  files: readonly File[],
  source: BlockSource,
  root: string,
  signal: AbortSignal | undefined,
): Promise<number | undefined> {
  if (!source.extents) return undefined;
  const { blockSize } = (files[0] as File).capability;
  const reading = {
    capability: { blockSize, version: '1.0.0' as const },
    source: guessedBlocks(source),
    options: withThreads<ReadOptions>({ signal }),
  };
  const leaves = await leavesOf(files, reading).catch((error: unknown) => {
    if (!(error instanceof ErisError)) throw error;
  });
  const isAsClaimed = ({ size }: File, i: number): boolean =>
    leaves?.[i]?.length === (paddedSize(size, blockSize) / blockSize) * PAIR_BYTES;
  if (!leaves || !files.every(isAsClaimed)) return undefined;
  const pairs = concatBytes(leaves);
  const extents = await source.extents(referencesIn(pairs), blockSize);
  signal?.throwIfAborted();
  const targets = files.map(({ path, size, executable }) => ({ path: `${root}/${path}`, size, executable }));
  return extents && writeOnAnyThread({ kind: 'write-files', blockSize, pairs, extents, files: targets });
}
