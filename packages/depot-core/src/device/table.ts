// The tables that say where the blocks of a slot lie, and the choice of places for new blocks.
import { createHash } from 'node:crypto';
import { SECTOR } from '../image/gpt.js';
import { roundUp } from './archive.js';
import {
  type Disk,
  LARGE_BLOCK,
  PAGE,
  type SlotName,
  SMALL_BLOCK,
  TABLE_ENTRY_BYTES,
  TABLES,
  tableOffset,
} from './disk.js';

export interface Block {
  /** Its 32 bytes as Latin-1 text, which maps can compare, and which sorts as the bytes do. */
  readonly reference: string;
  readonly size: typeof SMALL_BLOCK | typeof LARGE_BLOCK;
}

export interface PlacedBlock extends Block {
  /** From the start of the room for blocks. */
  readonly offset: number;
}

/** By reference. */
export type Table = ReadonlyMap<string, PlacedBlock>;

const LARGE = 2 ** 31;
const COUNT_AT = 40;
const PAGES_OF_LARGE = LARGE_BLOCK / PAGE;

export const referenceBytes = ({ reference }: Block): Buffer => Buffer.from(reference, 'latin1');
export const referenceText = (bytes: Uint8Array): string => Buffer.from(bytes).toString('latin1');

const areaStart = (disk: Disk, area: number): number =>
  disk.partitions.blocks.start + tableOffset(disk.tableCapacity, area);

export const roomStart = (disk: Disk): number => areaStart(disk, TABLES);

/** A table is named by a hash, so that a torn write cannot give it the name of another. */
const tableName = (slot: SlotName, id: Buffer): Buffer =>
  Buffer.concat([Buffer.from('ERISTABL'), createHash('sha256').update(id).update(slot).digest()]);

export const AREAS = Array.from({ length: TABLES }, (_, area) => area);

/** Which of the three areas has the table of this version in this slot. */
export function findTable(disk: Disk, slot: SlotName, id: Buffer): number | undefined {
  const name = tableName(slot, id);
  return AREAS.find((area) => disk.medium.read(areaStart(disk, area), COUNT_AT).equals(name));
}

/** Whatever is damaged is left out, and so counts as missing. */
export function readTable(disk: Disk, area: number | undefined): Table {
  const table = new Map<string, PlacedBlock>();
  if (area === undefined) return table;
  const count = disk.medium.read(areaStart(disk, area), SECTOR).readUInt32LE(COUNT_AT);
  if (count > disk.tableCapacity) return table;
  const entries = disk.medium.read(areaStart(disk, area) + SECTOR, count * TABLE_ENTRY_BYTES);
  for (let at = 0, last = ''; at < entries.length; at += TABLE_ENTRY_BYTES) {
    const [reference, place] = [entries.toString('latin1', at, at + 32), entries.readUInt32LE(at + 32)];
    const [offset, size] = [(place % LARGE) * SMALL_BLOCK, place >= LARGE ? LARGE_BLOCK : SMALL_BLOCK];
    // eris_rom searches by halving, so it may not find an entry that is out of order.
    if (reference > last && offset + size <= disk.pages * PAGE) table.set(reference, { reference, size, offset });
    last = reference;
  }
  return table;
}

export function writeTable(disk: Disk, area: number, slot: SlotName, id: Buffer, blocks: readonly PlacedBlock[]): void {
  const bytes = Buffer.alloc(SECTOR + roundUp(blocks.length * TABLE_ENTRY_BYTES, SECTOR));
  bytes.set(tableName(slot, id));
  bytes.writeUInt32LE(blocks.length, COUNT_AT);
  const sorted = blocks.toSorted((a, b) => (a.reference < b.reference ? -1 : 1));
  for (const [index, { reference, size, offset }] of sorted.entries()) {
    const at = SECTOR + index * TABLE_ENTRY_BYTES;
    bytes.write(reference, at, 'latin1');
    bytes.writeUInt32LE(offset / SMALL_BLOCK + (size === LARGE_BLOCK ? LARGE : 0), at + 32);
  }
  disk.medium.write(areaStart(disk, area), bytes);
}

/** The pages that are in use. No write may touch one of them, since a drive may rewrite a page as a whole. */
export class Room {
  /** A bit for each page, and so a byte for each group of pages that could hold a large block. */
  readonly #used: Uint8Array;

  constructor({ pages }: Disk, ...taken: readonly Iterable<PlacedBlock>[]) {
    this.#used = new Uint8Array(Math.floor(pages / PAGES_OF_LARGE));
    for (const blocks of taken) for (const block of blocks) this.#mark(block);
  }

  get freeBytes(): number {
    let free = 0;
    for (let page = 0; page < this.#used.length * PAGES_OF_LARGE; page++) if (!this.#isUsed(page)) free += PAGE;
    return free;
  }

  /**
   * Large blocks take free groups from the start of the room. Small ones take free pages from its end, so that they
   * split few groups. Gives nothing if they do not all fit.
   */
  place(blocks: readonly Block[]): PlacedBlock[] | undefined {
    const placed: PlacedBlock[] = [];
    let [group, page, small] = [0, this.#used.length * PAGES_OF_LARGE, 0];
    for (const block of blocks) {
      let offset: number;
      if (block.size === LARGE_BLOCK) {
        group = this.#used.indexOf(0, group);
        offset = group * LARGE_BLOCK;
      } else {
        const within = (small++ * SMALL_BLOCK) % PAGE;
        if (within === 0) for (page--; this.#isUsed(page); ) page--;
        offset = page * PAGE + within;
      }
      if (offset < 0) return undefined;
      placed.push(this.#mark({ ...block, offset }));
    }
    return placed;
  }

  #isUsed(page: number): boolean {
    return ((this.#used[page >> 3] ?? 0) & (1 << (page & 7))) !== 0;
  }

  #mark(block: PlacedBlock): PlacedBlock {
    for (let page = Math.floor(block.offset / PAGE); page * PAGE < block.offset + block.size; page++)
      this.#used[page >> 3] = (this.#used[page >> 3] ?? 0) | (1 << (page & 7));
    return block;
  }
}
