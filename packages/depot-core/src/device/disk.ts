// A device's disk: two boot slots, and one partition with the ERIS blocks of both.
//
// system.ts adds eris_rom to a `System`, and version.ts makes a `Version` of that: the bytes of a slot and a list of
// blocks. image.ts puts a version on a new disk, apply.ts on a `Disk` that exists, and update-file.ts into a file for
// the running system. status.ts reads a disk and rolls it back. The C code in eris_rom/ reads the same formats, and
// the manual's reference on devices states them. This file has the partitions, and the state that GRUB shares.
import { DepotError } from '../errors/error.js';
import { PARTITION_TYPES, type Partition, readPartitions, SECTOR } from '../image/gpt.js';
import { jsonFile, packFiles, readFiles, roundUp, textsOf } from './archive.js';
import type { Medium } from './medium.js';

export const FORMAT_VERSION = 1;
export const [SMALL_BLOCK, PAGE, LARGE_BLOCK] = [1024, 4096, 32768] as const;
export const TABLES = 3;
export const TABLE_ENTRY_BYTES = 36;

/** GRUB and eris_rom know these by their numbers. GRUB's own two partitions come before them. */
export const PARTITION_NUMBERS = { state: 3, a: 4, b: 5, blocks: 6 } as const;

export type SlotName = 'a' | 'b';
export const otherThan = (slot: SlotName): SlotName => (slot === 'a' ? 'b' : 'a');

/** What the slot that is not the default holds, and the letter for it. One byte cannot be torn. */
export const LETTERS = {
  empty: 'e',
  pending: 't',
  'on-trial': 'b',
  failed: 'f',
  cancelled: 'c',
  previous: 'p',
  'rolled-back': 'r',
} as const;

export interface State {
  readonly default: SlotName;
  readonly other: keyof typeof LETTERS;
}

/** The facts about a device that no update changes. */
export interface Identity {
  readonly board: string;
  readonly arch: string;
  /** The fingerprint of the key that is built into GRUB. */
  readonly key: string | undefined;
}

export interface Geometry {
  /** The most blocks that one version can have. */
  readonly tableCapacity: number;
  /** The size of the room for blocks. */
  readonly pages: number;
}

export interface Disk extends Identity, Geometry {
  readonly medium: Medium;
  readonly partitions: Readonly<Record<keyof typeof PARTITION_NUMBERS, Partition>>;
}

/** From the start of the partition of blocks. The room for blocks begins where a fourth table would. */
export const tableOffset = (tableCapacity: number, area: number): number =>
  LARGE_BLOCK + area * roundUp(SECTOR + tableCapacity * TABLE_ENTRY_BYTES, LARGE_BLOCK);

const BEFORE_DEFAULT = '# GRUB Environment Block\ndefault_slot=';
const BEFORE_OTHER = '\nother_slot=';

const environment = (state: State, length: number): Buffer =>
  Buffer.from(`${BEFORE_DEFAULT}${state.default}${BEFORE_OTHER}${LETTERS[state.other]}\n`.padEnd(length, '#'));

/** Damage is read as GRUB's script reads it: any other letter than "b" means slot A. */
export function readState({ medium, partitions }: Disk): State {
  const text = medium.read(partitions.state.start + SECTOR, SECTOR).toString('latin1');
  const letter = text[BEFORE_DEFAULT.length + 1 + BEFORE_OTHER.length];
  const other = (Object.keys(LETTERS) as State['other'][]).find((name) => LETTERS[name] === letter) ?? 'empty';
  return { default: text[BEFORE_DEFAULT.length] === 'b' ? 'b' : 'a', other };
}

export function writeState({ medium, partitions }: Disk, state: State): void {
  medium.write(partitions.state.start + SECTOR, environment(state, SECTOR));
  medium.sync();
}

/** Writes all that an empty disk has in its partitions. */
export function formatDisk({ medium, partitions, board, arch, key, tableCapacity, pages }: Disk): void {
  const files = new Map([
    ['grubenv', environment({ default: 'a', other: 'empty' }, 2 * SECTOR)],
    ['disk.json', jsonFile({ board, arch, key })],
  ]);
  medium.write(partitions.state.start, packFiles(files));
  const header = Buffer.alloc(SECTOR);
  header.write('ERISDISK');
  for (const [index, value] of [FORMAT_VERSION, tableCapacity, pages].entries())
    header.writeUInt32LE(value, 8 + 4 * index);
  medium.write(partitions.blocks.start, header);
}

export function openDisk(medium: Medium): Disk {
  const foreign = (reason: string, hint = 'name a whole disk that "depot image --rom-store eris" has made'): Error =>
    new DepotError('not-a-device-disk', `${medium.name} is not a disk with two slots: ${reason}`, { hint });
  const all = readPartitions(medium.read);
  if (!all) throw foreign('it has no intact GUID partition table');
  const [state, a, b, blocks] = Object.values(PARTITION_NUMBERS).map((number) =>
    all.get(number)?.type === PARTITION_TYPES.device ? all.get(number) : undefined,
  );
  if (!state || !a || !b || !blocks) throw foreign('its partitions are others');
  const inOrder = [...all.values()].sort((one, other) => one.start - other.start);
  if (inOrder.some(({ start, size }, index) => size <= 0 || start + size > (inOrder[index + 1]?.start ?? Infinity)))
    throw foreign('its partitions overlap');
  if (medium.read(blocks.start + blocks.size - SECTOR, SECTOR).length < SECTOR)
    throw foreign('it ends before its last partition does', 'copy the image again, onto a disk that is large enough');

  const header = medium.read(blocks.start, SECTOR);
  if (header.toString('latin1', 0, 8) !== 'ERISDISK') throw foreign('its partition of blocks has no header');
  const [version, tableCapacity, pages] = [header.readUInt32LE(8), header.readUInt32LE(12), header.readUInt32LE(16)];
  if (version !== FORMAT_VERSION) {
    const message = `${medium.name} has the layout ${version}, and this release knows only ${FORMAT_VERSION}`;
    throw new DepotError('newer-disk', message, { hint: 'use a later release of depot' });
  }
  const { board, arch, key } = textsOf(readFiles(medium, state).get('disk.json'));
  if (!board || !arch || tableOffset(tableCapacity, TABLES) + pages * PAGE > blocks.size)
    throw foreign('its headers are damaged', 'write a new image onto it');
  return { medium, partitions: { state, a, b, blocks }, board, arch, key, tableCapacity, pages };
}
