// A boot slot: a tar archive with the id of its version, the record, and the files that GRUB loads.
import { createHash } from 'node:crypto';
import { SECTOR } from '../image/gpt.js';
import { formatRecord, type ImageRecord, parseRecord } from '../image/record.js';
import { modulesOf, RECORD_NAME } from '../resolve/boot-modules.js';
import type { Devices } from '../resolve/rom-map.js';
import { type Files, jsonFile, lengthOf, packFiles, readFiles, textsOf } from './archive.js';
import type { Disk, SlotName } from './disk.js';
import type { DeviceSystem, Roles } from './system.js';
import { findTable, readTable, type Table } from './table.js';

export const SUM = 'sha256';
const SETTINGS = 'settings.json';
const BOOT_MODULES = 'boot-modules';

export interface Slot {
  readonly name: SlotName;
  readonly id: Buffer;
  /** Whether the slot's content matches its checksum. */
  readonly isIntact: boolean;
  readonly record: ImageRecord | undefined;
  /** The URN of each ROM that is in the partition of blocks, by its label. */
  readonly stored: ReadonlyMap<string, string>;
  readonly roles: Roles;
  readonly devices: Devices;
  /** Which area has its table. */
  readonly area: number | undefined;
  readonly table: Table;
}

/** As messages and results name a slot. */
export const letterOf = (name: SlotName): 'A' | 'B' => (name === 'a' ? 'A' : 'B');

export const sha256 = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

/** The sum of all sectors before its own file, headers and padding included. GRUB reads "0+N" as the first N sectors. */
const sumOf = (sectors: Buffer): Buffer =>
  Buffer.from(`${sha256(sectors).toString('hex')}  0+${sectors.length / SECTOR}\n`);

export const sealFiles = (files: Files): Buffer =>
  packFiles(new Map([...files, [SUM, sumOf(packFiles(files).subarray(0, lengthOf(files)))]]));

/** `loaded` are the files that GRUB loads, and their signatures. */
export function packSlot(system: DeviceSystem, loaded: Files): Buffer {
  const { id, map, storedRoms, devices } = system;
  const { judge, updatesFrom } = system.roles;
  const modules = modulesOf(map).filter(({ label }) => !storedRoms.has(label));
  const files = new Map([
    ['id', id],
    [RECORD_NAME, Buffer.from(formatRecord(system))],
    [BOOT_MODULES, Buffer.from(modules.map(({ label }) => `${label}\n`).join(''))],
    [SETTINGS, jsonFile({ judge, updatesFrom, display: devices?.display, nic: devices?.nic })],
    ...loaded,
  ]);
  return sealFiles(files);
}

export function readSlot(disk: Disk, name: SlotName): Slot {
  const files = readFiles(disk.medium, disk.partitions[name]);
  const id = disk.medium.read(disk.partitions[name].start + SECTOR, 32);
  const summed = disk.medium.read(disk.partitions[name].start, lengthOf([...files].slice(0, -1)));
  const area = findTable(disk, name, id);
  const { judge, updatesFrom, display, nic } = textsOf(files.get(SETTINGS));
  const record = parseRecord(files.get(RECORD_NAME) ?? Buffer.alloc(0));
  const modules = String(files.get(BOOT_MODULES)).split('\n');
  return {
    name,
    id,
    isIntact: files.get(SUM)?.equals(sumOf(summed)) ?? false,
    record,
    stored: new Map(Object.entries(record?.roms ?? {}).filter(([label]) => !modules.includes(label))),
    roles: { judge, updatesFrom },
    devices: { display, nic } as Devices,
    area,
    table: readTable(disk, area),
  };
}
