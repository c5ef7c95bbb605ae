// Looks into the image of a disk with two slots, and damages it.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { parseUrn } from '@eris-depot/eris/node';
import { packFiles, readFiles } from '../../packages/depot-core/src/device/archive.js';
import { openDisk, writeState } from '../../packages/depot-core/src/device/disk.js';
import { mediumOf } from '../../packages/depot-core/src/device/medium.js';
import { readSlot } from '../../packages/depot-core/src/device/slot.js';
import { referenceText, roomStart } from '../../packages/depot-core/src/device/table.js';
import { deviceStatus } from '../../packages/depot-core/src/operations/device-status.js';
import { scratch } from './folders.js';

function onDisk(path, use) {
  const descriptor = fs.openSync(path, 'r+');
  try {
    return use(openDisk(mediumOf(descriptor, path)));
  } finally {
    fs.closeSync(descriptor);
  }
}

const flipBit = ({ medium }, offset) => medium.write(offset, Buffer.of(medium.read(offset, 1)[0] ^ 1));

/** With `state`, as if boots had led there. */
export function copyOfDisk(path, state) {
  const copy = join(scratch(), 'a b,c.img');
  fs.copyFileSync(path, copy);
  if (state) onDisk(copy, (disk) => writeState(disk, state));
  return copy;
}

export const statesOf = async (path) => (await deviceStatus(path)).slots.map(({ state }) => state);

/** Changes a bit of the slot's ELF file. */
export const damageSlot = (path, name) =>
  onDisk(path, (disk) => {
    const { start, size } = disk.partitions[name];
    flipBit(disk, start + disk.medium.read(start, size).indexOf('image.elf\0\0\0\0\0\0\0\0') + 5000);
  });

/** Changes a bit in the ROM's first block. */
export const damageRom = (path, name, label) =>
  onDisk(path, (disk) => {
    const { stored, table } = readSlot(disk, name);
    flipBit(disk, roomStart(disk) + table.get(referenceText(parseUrn(stored.get(label)).reference)).offset + 100);
  });

/** The bytes of the slot's archive, which does not fill its partition. */
export const slotLength = (path, name) =>
  onDisk(path, ({ medium, partitions }) => packFiles(readFiles(medium, partitions[name])).length);
