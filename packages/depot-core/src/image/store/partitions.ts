// Lays out the partitions of a ROM store on a disk, and fills them.
import { decodeInto } from '@eris-depot/eris/decode-file';
import { writeFully } from '@eris-depot/eris/descriptors';
import { type BlockSource, parseUrn } from '@eris-depot/eris/node';
import { whileReading } from '../../archive/reader.js';
import { totalSize } from '../../resolve/boot-modules.js';
import { startStep, type Task } from '../../task/task.js';
import { PARTITION_TYPES, type Partition, partitionTable } from '../gpt.js';
import type { StorePartition } from './store.js';

/** A ROM is handed out in whole pages, filled with zeros, so a partition of that size reads the same. */
const PAGE = 4096;
/** Before and behind the partitions of a group, for its table and the copy. */
const TABLE_ROOM = 8 * PAGE;

export type Placed = Partition & StorePartition;

function sizeOf(partition: StorePartition): number {
  if ('file' in partition) return Math.max(1, Math.ceil(partition.file.size / PAGE)) * PAGE;
  return partition.partitions.reduce((sum, inner) => sum + sizeOf(inner), 2 * TABLE_ROOM);
}

/** One after the other, from the offset `from`. */
export function placed(partitions: readonly StorePartition[], from: number): Placed[] {
  let end = from;
  return partitions.map((partition) => {
    const [start, size] = [end, sizeOf(partition)];
    end += size;
    return { ...partition, name: 'file' in partition ? 'ROM' : 'ROMS', type: PARTITION_TYPES.romStore, start, size };
  });
}

/** The disk has its full size already, and reads as zeros where nothing is written. */
export async function fillPartitions(
  descriptor: number,
  partitions: readonly Placed[],
  blocks: BlockSource,
  task: Task,
): Promise<void> {
  if (partitions.length === 0) return;
  const onBytes = startStep(task, 'filling the ROM store', 'bytes', totalSize(partitions));
  const fill = async (partition: Placed, offset: number): Promise<void> => {
    const position = offset + partition.start;
    if ('file' in partition) {
      const { urn, size } = partition.file;
      const options = { size, onBytes, signal: task.signal };
      await decodeInto(parseUrn(urn), blocks, { descriptor, position }, options).catch(whileReading(urn));
      onBytes(partition.size - size);
      return;
    }
    const inner = placed(partition.partitions, TABLE_ROOM);
    for (const [at, bytes] of partitionTable(inner, partition.guid, partition.size))
      writeFully(descriptor, bytes, position + at);
    onBytes(2 * TABLE_ROOM);
    for (const each of inner) await fill(each, position);
  };
  for (const partition of partitions) await fill(partition, 0);
}
