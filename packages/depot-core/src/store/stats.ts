// What the store holds, and what it takes on disk.

import { mapKey } from '@eris-depot/eris/bytes';
import { type BlockSize, blockReferences, type Tree } from '@eris-depot/eris/node';
import { readClosure } from '../archive/closure.js';
import { type Archive, readerOfOne, sizeOfFiles, whileReading } from '../archive/reader.js';
import { isFirstSight } from '../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import type { Names } from './names.js';
import { listPacks, sizeOfPacks } from './pack/layout.js';
import type { Store } from './store.js';

export interface Stats {
  /** Those that have a name in the store, and those that only a project or a kept closure holds. */
  readonly archives: number;
  readonly closures: number;
  readonly files: number;
  /** The bytes of all files of these archives. */
  readonly logicalSize: number;
  /** The bytes of all packs, with padding, indexes, closures, and garbage that is not yet collected. */
  readonly storedSize: number;
  /** The bytes of blocks that these archives would take in addition if none were shared. */
  readonly savedBySharing: number;
}

/** The bytes of the leaves and inner nodes that a file of `size` is encoded as. */
function encodedSize(size: number, blockSize: BlockSize): number {
  let blocks = 0;
  for (let level = Math.floor(size / blockSize) + 1; ; level = Math.ceil(level / (blockSize / 64))) {
    blocks += level;
    if (level === 1) return blocks * blockSize;
  }
}

/** Each archive once. A project may have other content under a path than the store has, and then both count. */
async function heldArchives(store: Store, { archives, closures, projects }: Names): Promise<Archive[]> {
  const held: Archive[] = [...archives.values()];
  for (const urn of new Set([...closures, ...projects.values()]))
    for (const archive of (await readClosure(urn, store.blocks)).archives.values()) held.push(archive);
  const seen = new Set<string>();
  return held.filter(({ path, urn }) => isFirstSight(seen, `${path} ${urn}`));
}

export async function statsOf(store: Store, task: Task = {}): Promise<Stats> {
  const names = store.names();
  const archives = await heldArchives(store, names);
  const advance = startStep(task, 'measuring', 'archives', archives.length);
  const distinct = new Set<string>();
  const visited = new Set<string>();
  let files = 0;
  let logicalSize = 0;
  let savedBySharing = 0;
  const measure = async (tree: Tree): Promise<void> => {
    const entries = [...tree.values()].filter((entry) => entry.type === 'file');
    files += entries.length;
    for (const { capability, size } of entries) savedBySharing += encodedSize(size, capability.blockSize);
    for (const blockSize of [1024, 32768]) {
      const capabilities = entries.flatMap(({ capability }) => (capability.blockSize === blockSize ? capability : []));
      for await (const references of blockReferences(capabilities, store.blocks, { visited })) {
        for (const reference of references) {
          if (isFirstSight(distinct, mapKey(reference))) savedBySharing -= blockSize;
        }
      }
    }
  };
  await mapConcurrently(archives, ARCHIVES_AT_ONCE, async (archive) => {
    const tree = await readerOfOne(archive, store.blocks).files(archive.path);
    logicalSize += archive.size ?? sizeOfFiles(tree);
    await measure(tree).catch(whileReading(archive.path));
    advance();
  });
  return {
    archives: archives.length,
    closures: names.closures.size,
    files,
    logicalSize,
    storedSize: sizeOfPacks(store.folder, listPacks(store.folder)),
    savedBySharing,
  };
}
