// Reads and writes a GUID partition table (UEFI specification, chapter 5). sgdisk cannot write one inside a partition.
import { crc32 } from 'node:zlib';

export const SECTOR = 512;
const MOST_PARTITIONS = 128;
const ENTRY_BYTES = 128;
const HEADER_BYTES = 92;
const ENTRY_SECTORS = (MOST_PARTITIONS * ENTRY_BYTES) / SECTOR;

export const PARTITION_TYPES = {
  biosBoot: '21686148-6449-6e6f-744e-656564454649',
  efi: 'c12a7328-f81f-11d2-ba4b-00a0c93ec93b',
  linux: '0fc63daf-8483-4772-8e79-3d69d8477de4',
  /** This project's own, so that no other system takes a ROM for a file system. */
  romStore: 'b6f1d3a4-52c7-4e0b-9d18-7a3e5c90e215',
  /** Likewise, for the state, the slots and the blocks of a device. */
  device: 'b6f1d3a4-52c7-4e0b-9d18-7a3e5c90e216',
};

/** Offsets and sizes are in bytes, and whole sectors. */
export interface Partition {
  readonly name: string;
  readonly type: string;
  readonly guid: string;
  readonly start: number;
  readonly size: number;
}

const dashed = (hex: string): string => hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** The first three fields of a GUID are stored with their lowest byte first. */
function guidBytes(guid: string): Buffer {
  const fields = guid.split('-').map((field) => Buffer.from(field, 'hex'));
  return Buffer.concat(fields.map((field, index) => (index < 3 ? field.reverse() : field)));
}

function guidAt(bytes: Buffer, at: number): string {
  const swapped = guidBytes(dashed(bytes.toString('hex', at, at + 16)));
  return dashed(swapped.toString('hex'));
}

function entriesOf(partitions: readonly Partition[]): Buffer {
  const entries = Buffer.alloc(ENTRY_SECTORS * SECTOR);
  for (const [index, { name, type, guid, start, size }] of partitions.entries()) {
    const entry = entries.subarray(index * ENTRY_BYTES, (index + 1) * ENTRY_BYTES);
    entry.set(guidBytes(type), 0);
    entry.set(guidBytes(guid), 16);
    entry.writeBigUInt64LE(BigInt(start / SECTOR), 32);
    entry.writeBigUInt64LE(BigInt((start + size) / SECTOR - 1), 40);
    entry.write(name, 56, 'utf16le');
  }
  return entries;
}

/** One partition over the whole disk, which keeps programs that know only the MBR away from it. */
function protectiveMbr(lastSector: number): Buffer {
  const mbr = Buffer.alloc(SECTOR);
  mbr.set([0x00, 0x00, 0x02, 0x00, 0xee, 0xff, 0xff, 0xff], 446);
  mbr.writeUInt32LE(1, 454);
  mbr.writeUInt32LE(Math.min(lastSector, 0xffffffff), 458);
  mbr.writeUInt16LE(0xaa55, 510);
  return mbr;
}

/** The table and its copy, each with its offset in a disk of `size` bytes. */
export function partitionTable(partitions: readonly Partition[], guid: string, size: number): [number, Buffer][] {
  const last = size / SECTOR - 1;
  const entries = entriesOf(partitions);
  const header = (own: number, other: number, entriesAt: number): Buffer => {
    const sector = Buffer.alloc(SECTOR);
    sector.write('EFI PART');
    sector.writeUInt32LE(0x10000, 8);
    sector.writeUInt32LE(HEADER_BYTES, 12);
    const usable = [2 + ENTRY_SECTORS, last - 1 - ENTRY_SECTORS];
    for (const [index, number] of [own, other, ...usable].entries())
      sector.writeBigUInt64LE(BigInt(number), 24 + 8 * index);
    sector.set(guidBytes(guid), 56);
    sector.writeBigUInt64LE(BigInt(entriesAt), 72);
    sector.writeUInt32LE(MOST_PARTITIONS, 80);
    sector.writeUInt32LE(ENTRY_BYTES, 84);
    sector.writeUInt32LE(crc32(entries), 88);
    sector.writeUInt32LE(crc32(sector.subarray(0, HEADER_BYTES)), 16);
    return sector;
  };
  return [
    [0, Buffer.concat([protectiveMbr(last), header(1, last, 2), entries])],
    [(last - ENTRY_SECTORS) * SECTOR, Buffer.concat([entries, header(last, 1, last - ENTRY_SECTORS)])],
  ];
}

/** The partitions by their numbers. Nothing unless the disk starts with an intact table. */
export function readPartitions(read: (offset: number, length: number) => Buffer): Map<number, Partition> | undefined {
  const header = read(SECTOR, HEADER_BYTES);
  if (header.length < HEADER_BYTES || header.toString('latin1', 0, 8) !== 'EFI PART') return undefined;
  const [entriesAt, count] = [header.readUInt32LE(72), header.readUInt32LE(80)];
  if (header.readUInt32LE(84) !== ENTRY_BYTES || count > 64 * MOST_PARTITIONS) return undefined;
  const entries = read(entriesAt * SECTOR, count * ENTRY_BYTES);
  if (entries.length < count * ENTRY_BYTES || crc32(entries) !== header.readUInt32LE(88)) return undefined;
  const partitions = new Map<number, Partition>();
  for (let index = 0, at = 0; index < count; index++, at += ENTRY_BYTES) {
    const offsetAt = (field: number): number => Number(entries.readBigUInt64LE(at + field)) * SECTOR;
    const [start, end] = [offsetAt(32), offsetAt(40) + SECTOR];
    const name = entries.toString('utf16le', at + 56, at + ENTRY_BYTES).replace(/\0.*/s, '');
    if (start === 0) continue;
    partitions.set(index + 1, {
      name,
      type: guidAt(entries, at),
      guid: guidAt(entries, at + 16),
      start,
      size: end - start,
    });
  }
  return partitions;
}
