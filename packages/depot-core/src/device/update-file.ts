// The file from which a running system updates itself: a signed list of the new version's blocks, those of them that
// the old version lacks, and the new slot.
import { open } from 'node:fs/promises';
import type { Task } from '../task/task.js';
import { readFromStore } from './blocks.js';
import { FORMAT_VERSION, LARGE_BLOCK } from './disk.js';
import type { DeviceKey } from './key.js';
import { type Slot, sha256 } from './slot.js';
import { type Block, referenceBytes } from './table.js';
import type { Version } from './version.js';

const HEADER_BYTES = 128;
const SIGNATURE_BYTES = 2048;
const [IS_LARGE, IS_CARRIED] = [1, 2];

/** The idle slot of a device may hold anything, so the file counts only on the blocks of the version that runs. */
export const carriedBlocks = ({ blocks }: Version, base: Slot): Block[] =>
  blocks.filter(({ reference }) => !base.table.has(reference));

function signedPart({ id, slot, blocks }: Version, base: Slot): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write('ERISUPDT');
  header.writeUInt32LE(FORMAT_VERSION, 8);
  header.writeUInt32LE(blocks.length, 12);
  header.set(base.id, 16);
  header.set(id, 48);
  header.set(sha256(slot), 80);
  header.writeUInt32LE(slot.length, 112);
  const flagsOf = ({ reference, size }: Block): Buffer =>
    Buffer.of((size === LARGE_BLOCK ? IS_LARGE : 0) | (base.table.has(reference) ? 0 : IS_CARRIED));
  return Buffer.concat([header, ...blocks.flatMap((block) => [referenceBytes(block), flagsOf(block)])]);
}

/** Writes the update from the version in `base` to `version`, and returns its size. */
export async function writeUpdateFile(
  path: string,
  version: Version,
  base: Slot,
  key: DeviceKey | undefined,
  task: Task,
): Promise<number> {
  const signed = signedPart(version, base);
  const signature = key ? await key.sign(signed) : sha256(signed);
  const file = await open(path, 'wx');
  try {
    await file.appendFile(Buffer.concat([signed, signature], signed.length + SIGNATURE_BYTES));
    for await (const { data } of readFromStore(carriedBlocks(version, base), version.source, task))
      await file.appendFile(data);
    await file.appendFile(version.slot);
    return (await file.stat()).size;
  } finally {
    await file.close();
  }
}
