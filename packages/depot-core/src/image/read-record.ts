// Finds the record in an image of any format, without reading the rest of it.
import { fstatSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { readAt, withFileAsync } from '../host/files.js';
import { runTool } from '../host/programs.js';
import { RECORD_NAME } from '../resolve/boot-modules.js';
import { containerOf, START_BYTES } from './container.js';
import { PARTITION_TYPES, type Partition, readPartitions, SECTOR } from './gpt.js';
import { type ImageRecord, LARGEST_RECORD, parseRecord, readRecordFile } from './record.js';

/** Gives fewer bytes at the end of the file, and none for a place or a length that cannot be right. */
type Read = (position: number, length: number) => Buffer;

export interface FoundRecord extends ImageRecord {
  /** Whether the image starts by itself on a PC, and so holds GRUB and bender. */
  readonly hasLoaders: boolean;
}

const ISO_SECTOR = 2048;
const MOST_ENTRIES = 2 ** 16;

const unsigned = (bytes: Buffer, offset: number, length: number): number =>
  offset + length > bytes.length ? 0 : bytes.readUIntLE(offset, Math.min(length, 6));

/** An eris-tar has it as the member manifest.json, and a depot-tar behind its end mark. */
function* inTar(read: Read, size: number): Generator<Buffer> {
  for (let at = 0; at < size; ) {
    const header = read(at, SECTOR);
    if (header[0] === 0) return yield read(at + 2 * SECTOR, size - at - 2 * SECTOR);
    const length = Number.parseInt(header.toString('latin1', 124, 136), 8);
    if (!(length >= 0)) return;
    const name = header.toString('latin1', 0, header.indexOf(0));
    if (name === 'manifest.json' || name === RECORD_NAME) yield read(at + SECTOR, length);
    at += SECTOR + Math.ceil(length / SECTOR) * SECTOR;
  }
}

/** The sections that are not loaded. One of them is `.depot-image`. */
function* inElf(read: Read): Generator<Buffer> {
  const header = read(0, 64);
  const word = header[4] === 2 ? 8 : 4;
  const [start, length] = [unsigned(header, 24 + 2 * word, word), unsigned(header, 34 + 3 * word, 2)];
  for (let index = 0; index < unsigned(header, 36 + 3 * word, 2); index++) {
    const section = read(start + index * length, length);
    if (unsigned(section, 8, word) !== 0) continue;
    const offset = unsigned(section, 8 + 2 * word, word);
    if (read(offset, 1).toString() === '{') yield read(offset, unsigned(section, 8 + 3 * word, word));
  }
}

/** The JSON files of the root folder (ECMA-119, 9.1). Their long names are in the Rock Ridge part of each entry. */
function* inIso(read: Read): Generator<Buffer> {
  const extentOf = (entry: Buffer): Buffer => read(unsigned(entry, 2, 4) * ISO_SECTOR, unsigned(entry, 10, 4));
  const root = extentOf(read(16 * ISO_SECTOR + 156, 34));
  for (let at = 0, count = 0; at < root.length && count < MOST_ENTRIES; count++) {
    const entry = root.subarray(at, at + unsigned(root, at, 1));
    if (entry.includes(RECORD_NAME) || entry.includes('manifest.json')) yield extentOf(entry);
    at = entry.length > 0 ? at + entry.length : (Math.floor(at / ISO_SECTOR) + 1) * ISO_SECTOR;
  }
}

/** On a device's disk, the first file of partition 3 says whether partition 4 or 5 is the default slot. */
function defaultSlotOf(read: Read, partitions: ReadonlyMap<number, Partition>): Partition | undefined {
  const state = partitions.get(3);
  if (state?.type !== PARTITION_TYPES.device) return undefined;
  return partitions.get(read(state.start + SECTOR, SECTOR).includes('default_slot=b') ? 5 : 4);
}

/** The file in each ext2 partition that has it. debugfs, which wrote it, also reads it. */
async function* inDisk(read: Read, path: string): AsyncGenerator<Uint8Array> {
  const partitions = readPartitions(read);
  const slot = partitions && defaultSlotOf(read, partitions);
  if (slot) return yield* inTar((position, length) => read(slot.start + position, length), slot.size);
  for (const { start } of partitions?.values() ?? []) {
    if (unsigned(read(start + 1080, 2), 0, 2) !== 0xef53) continue;
    const args = ['-R', `cat /${RECORD_NAME}`, `./${basename(path)}?offset=${start}`];
    yield await runTool({ program: 'debugfs', debian: 'e2fsprogs' }, args, { cwd: dirname(path) });
  }
}

function inFolder(file: string): FoundRecord | undefined {
  const record = readRecordFile(file);
  // Only an update of Sculpt lists its files, and those are a disk and its loaders.
  return record && { ...record, hasLoaders: record.files !== undefined };
}

/** The record of an image, or a record that stands alone. Nothing for any other file or folder. */
export async function readImageRecord(path: string): Promise<FoundRecord | undefined> {
  const status = statSync(path, { throwIfNoEntry: false });
  if (status?.isDirectory()) return inFolder(join(path, RECORD_NAME));
  if (!status?.isFile()) return undefined;
  return withFileAsync(path, 'r', async (descriptor) => {
    const { size } = fstatSync(descriptor);
    const read: Read = (position, length) =>
      position >= size || length < 0 || length > LARGEST_RECORD
        ? Buffer.alloc(0)
        : readAt(descriptor, position, length);
    const container = containerOf(read(0, START_BYTES));
    if (container === undefined) return inFolder(path);
    const places = {
      tar: () => inTar(read, size),
      elf: () => inElf(read),
      iso: () => inIso(read),
      disk: () => inDisk(read, path),
    };
    for await (const bytes of places[container]()) {
      const record = parseRecord(bytes);
      if (record) return { ...record, hasLoaders: read(SECTOR, 8).toString() === 'EFI PART' };
    }
    return undefined;
  });
}

/** For a look at what an output path holds, where an image that cannot be read is as good as none. */
export const earlierRecord = (path: string): Promise<FoundRecord | undefined> =>
  readImageRecord(path).catch(ignoreRecoverable);
