// How every disk begins: a partition table, a partition with GRUB for BIOS, and an EFI system partition.
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { Task } from '../task/task.js';
import { PARTITION_TYPES, type Partition, partitionTable, SECTOR } from './gpt.js';
import { bootSector, type GrubSetup, MIB, makeEfiPartition, makeGrub } from './grub.js';

export interface Loaders {
  /** Where the next partition may start. */
  readonly end: number;
  /** Gives an empty file its size, the loaders, and a table in which `others` follow them. */
  write(descriptor: number, others: readonly Partition[], size: number): void;
}

/** Places in GRUB's boot sector and in the first sector of its core. */
const BOOT_CODE_BYTES = 440;
const CORE_SECTOR_AT = 0x5c;
const DRIVE_CHECK_AT = 0x66;
const NEXT_SECTOR_AT = 0x1f4;

/** What `grub-bios-setup` does, which works only on devices: each stage learns the sector of the next. */
function installGrub(descriptor: number, core: Buffer, { start }: Partition): void {
  const boot = fs.readFileSync(bootSector('boot.img'));
  boot.writeBigUInt64LE(BigInt(start / SECTOR), CORE_SECTOR_AT);
  // Two NOPs let in the code that mends the wrong drive number of some BIOSes.
  boot.fill(0x90, DRIVE_CHECK_AT, DRIVE_CHECK_AT + 2);
  core.writeBigUInt64LE(BigInt(start / SECTOR + 1), NEXT_SECTOR_AT);
  fs.writeSync(descriptor, boot, 0, BOOT_CODE_BYTES, 0);
  fs.writeSync(descriptor, core, 0, core.length, start);
}

export async function makeLoaders(
  setup: GrubSetup,
  guid: (part: string) => string,
  work: string,
  task: Task,
): Promise<Loaders> {
  await makeGrub('i386-pc', setup, 'core.img', work, task);
  await makeEfiPartition(setup, guid('efi'), 'efi.img', work, task);
  const fat = fs.readFileSync(join(work, 'efi.img'));
  const bios = { name: 'BIOSBOOT', type: PARTITION_TYPES.biosBoot, guid: guid('BIOSBOOT'), start: MIB, size: MIB };
  const efi = { name: 'EFI', type: PARTITION_TYPES.efi, guid: guid('EFI'), start: 2 * MIB, size: fat.length };
  return {
    end: efi.start + efi.size,
    write(descriptor: number, others: readonly Partition[], size: number): void {
      fs.ftruncateSync(descriptor, size);
      for (const [offset, bytes] of partitionTable([bios, efi, ...others], guid('disk'), size))
        fs.writeSync(descriptor, bytes, 0, bytes.length, offset);
      installGrub(descriptor, fs.readFileSync(join(work, 'core.img')), bios);
      fs.writeSync(descriptor, fat, 0, fat.length, efi.start);
    },
  };
}
