// Moves encrypted blocks between a store and a disk, and verifies them on the way. Only inner nodes are decrypted.
import { intoBatches } from '@eris-depot/eris/blocks';
import { type BlockSource, blockReferences, formatBlockUrn, hashBlocks, parseUrn } from '@eris-depot/eris/node';
import { DepotError } from '../errors/error.js';
import { totalSize } from '../resolve/boot-modules.js';
import { startStep, type Task } from '../task/task.js';
import { type Disk, LARGE_BLOCK, SMALL_BLOCK } from './disk.js';
import { type Block, type PlacedBlock, referenceBytes, referenceText, roomStart, type Table } from './table.js';

/** Each block of some contents once. The leaves of one content follow each other, so that they are read in one go. */
export async function listBlocks(urns: readonly string[], source: BlockSource, { signal }: Task): Promise<Block[]> {
  const capabilities = [...new Set(urns)].map(parseUrn);
  const blocks = new Map<string, Block>();
  for (const size of [LARGE_BLOCK, SMALL_BLOCK]) {
    const alike = capabilities.filter(({ blockSize }) => blockSize === size);
    for await (const references of blockReferences(alike, source, { signal }))
      for (const reference of references.map(referenceText)) blocks.set(reference, { reference, size });
  }
  return [...blocks.values()];
}

/** Cuts a list wherever an item does not go on from the one before it. */
function runsOf<T>(items: readonly T[], goesOn: (before: T, item: T) => boolean): [T, ...T[]][] {
  const runs: [T, ...T[]][] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run && goesOn(run.at(-1) as T, item)) run.push(item);
    else runs.push([item]);
  }
  return runs;
}

const batchesOf = <T extends Block>(blocks: readonly T[]): T[][] =>
  runsOf(blocks, (before, block) => before.size === block.size).flatMap((run) => intoBatches(run, ({ size }) => size));

const neighbours = (blocks: readonly PlacedBlock[]): [PlacedBlock, ...PlacedBlock[]][] =>
  runsOf(blocks, (before, block) => before.offset + before.size === block.offset);

/** Those of one batch whose bytes match their references. */
async function matching<T extends Block>(batch: readonly T[], data: Uint8Array): Promise<T[]> {
  const hashes = referenceText(await hashBlocks(data, batch[0]?.size ?? SMALL_BLOCK));
  return batch.filter(({ reference }, index) => hashes.startsWith(reference, 32 * index));
}

/** Yields the blocks in batches, each with its verified bytes. */
export async function* readFromStore<T extends Block>(
  blocks: readonly T[],
  source: BlockSource,
  task: Task,
): AsyncGenerator<{ batch: T[]; data: Buffer }> {
  const advance = startStep(task, 'writing blocks', 'bytes', totalSize(blocks));
  for (const batch of batchesOf(blocks)) {
    const found = await source.get(batch.map(referenceBytes), task.signal);
    const data = Buffer.concat(
      batch.map(({ size }, index) => (found[index]?.length === size ? found[index] : Buffer.alloc(size))),
    );
    const intact = await matching(batch, data);
    const bad = batch.find((block, index) => block !== intact[index]);
    if (bad) {
      const message = `the block ${formatBlockUrn(referenceBytes(bad))} is missing from the store, or damaged`;
      throw new DepotError('altered-block', message, { hint: '"depot verify" names the archive that has it' });
    }
    yield { batch, data };
    advance(data.length);
  }
}

export async function writeBlocks(
  disk: Disk,
  blocks: readonly PlacedBlock[],
  source: BlockSource,
  task: Task,
): Promise<void> {
  for await (const { batch, data } of readFromStore(blocks, source, task)) {
    let at = 0;
    for (const run of neighbours(batch)) {
      disk.medium.write(roomStart(disk) + run[0].offset, data.subarray(at, at + totalSize(run)));
      at += totalSize(run);
    }
  }
}

/** Those of `blocks` that lie intact where the table says. */
export async function intactOnDisk(disk: Disk, table: Table, blocks: readonly Block[], task: Task): Promise<Table> {
  const listed = blocks.flatMap(({ reference, size }) => {
    const placed = table.get(reference);
    return placed?.size === size ? placed : [];
  });
  const intact = new Map<string, PlacedBlock>();
  if (listed.length === 0) return intact;
  const advance = startStep(task, 'verifying the disk', 'bytes', totalSize(listed));
  for (const batch of batchesOf(listed)) {
    const parts = neighbours(batch).map((run) => disk.medium.read(roomStart(disk) + run[0].offset, totalSize(run)));
    for (const block of await matching(batch, Buffer.concat(parts))) intact.set(block.reference, block);
    advance(totalSize(batch));
  }
  return intact;
}

/** Reads a slot's blocks for a decoder, which verifies them. */
export function sourceOnDisk(disk: Disk, table: Table): BlockSource {
  return {
    get: async (references) =>
      references.map((reference) => {
        const block = table.get(referenceText(reference));
        return block && disk.medium.read(roomStart(disk) + block.offset, block.size);
      }),
  };
}
