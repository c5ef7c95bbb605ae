// What the store holds, and what it takes on disk.

import { mapKey } from '@eris-depot/eris/bytes';
import { type BlockSize, blockReferences, type Tree } from '@eris-depot/eris/node';
import { readerOfOne, whileReading } from '../archive/reader.js';
import { isFirstSight } from '../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import { listPacks, sizeOfPacks } from './pack/layout.js';
import type { Store } from './store.js';

export interface Stats {
  readonly archives: number;
  readonly closures: number;
  readonly files: number;
  /** The bytes of all files of all named archives. */
  readonly logicalSize: number;
  /** The bytes of all packs, with padding, indexes, closures, and garbage that is not yet collected. */
  readonly storedSize: number;
  /** The bytes of blocks that named archives would take in addition if none were shared. */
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

export async function statsOf(store: Store, task: Task = {}): Promise<Stats> {
  const { archives, closures } = store.names();
  const advance = startStep(task, 'measuring', 'archives', archives.size);
  const distinct = new Set<string>();
  const visited = new Set<string>();
  let files = 0;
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
  await mapConcurrently(archives, ARCHIVES_AT_ONCE, async ([path, archive]) => {
    await measure(await readerOfOne(archive, store.blocks).files(path)).catch(whileReading(path));
    advance();
  });
  return {
    archives: archives.size,
    closures: closures.size,
    files,
    logicalSize: [...archives.values()].reduce((sum, { size }) => sum + size, 0),
    storedSize: sizeOfPacks(store.folder, listPacks(store.folder)),
    savedBySharing,
  };
}
