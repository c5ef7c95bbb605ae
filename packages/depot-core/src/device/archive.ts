// The plain tar archives that the partitions of the state and of the slots hold. GRUB reads one as a file system, and
// eris_rom finds its first file at a fixed place.
import { fileHeader } from '../archive/tar.js';
import { type Partition, SECTOR } from '../image/gpt.js';
import type { Medium } from './medium.js';

export type Files = ReadonlyMap<string, Buffer>;

const MOST_FILES = 16;
const LARGEST_FILE = 2 ** 30;

export const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

/** Where the member behind these files starts. */
export const lengthOf = (files: Iterable<readonly [string, Buffer]>): number =>
  [...files].reduce((sum, [, { length }]) => sum + SECTOR + roundUp(length, SECTOR), 0);

export function packFiles(files: Files): Buffer {
  const members = [...files].map(([name, bytes]) =>
    Buffer.concat([fileHeader(name, bytes.length), bytes], SECTOR + roundUp(bytes.length, SECTOR)),
  );
  return Buffer.concat([...members, Buffer.alloc(2 * SECTOR)]);
}

/** The files up to the end mark, or up to the first header that is damaged. */
export function readFiles(medium: Medium, { start, size }: Partition): Files {
  const files = new Map<string, Buffer>();
  for (let at = 0, count = 0; count < MOST_FILES; count++) {
    const header = medium.read(start + at, SECTOR);
    const name = header.toString('latin1', 0, 100).replace(/\0.*/s, '');
    const length = Number.parseInt(header.toString('latin1', 124, 136), 8);
    const fits = length >= 0 && length <= LARGEST_FILE && at + SECTOR + length <= size;
    if (!fits || !fileHeader(name, length).equals(header)) break;
    files.set(name, medium.read(start + at + SECTOR, length));
    at += SECTOR + roundUp(length, SECTOR);
  }
  return files;
}

/** The members of a JSON object that are text. A file that is absent or damaged has none. */
export function textsOf(file: Buffer | undefined): Readonly<Record<string, string | undefined>> {
  try {
    const entries = Object.entries(JSON.parse(String(file)));
    return Object.fromEntries(entries.flatMap(([key, value]) => (typeof value === 'string' ? [[key, value]] : [])));
  } catch {
    return {};
  }
}

export const jsonFile = (value: object): Buffer => Buffer.from(`${JSON.stringify(value)}\n`);
