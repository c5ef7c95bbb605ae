// Program headers: all that a loader reads of an ELF file. Section headers may be stripped or may lie.
import type { Fields } from './fields.js';

export const PT_LOAD = 1;
export const PT_DYNAMIC = 2;
export const PT_INTERP = 3;

export interface Segment {
  readonly type: number;
  /** Read 4, write 2, execute 1. */
  readonly flags: number;
  readonly offset: number;
  readonly address: number;
  readonly fileSize: number;
  readonly memorySize: number;
}

export function readSegments(fields: Fields): Segment[] {
  const { word, unsigned } = fields;
  const start = unsigned(24 + word, word);
  const entrySize = unsigned(30 + 3 * word, 2);
  const count = unsigned(32 + 3 * word, 2);
  if (count > 0 && entrySize !== 8 + 6 * word) throw fields.damaged(`a program header cannot have ${entrySize} bytes`);
  fields.require(start, count * entrySize, 'its program headers');
  return Array.from({ length: count }, (_, index) => {
    const at = start + index * entrySize;
    const segment = {
      type: unsigned(at, 4),
      flags: unsigned(at + (word === 8 ? 4 : 24), 4) & 7,
      offset: unsigned(at + word, word),
      address: unsigned(at + 2 * word, word),
      fileSize: unsigned(at + 4 * word, word),
      memorySize: unsigned(at + 5 * word, word),
    };
    if (segment.type === PT_LOAD && segment.fileSize > 0) fields.require(segment.offset, segment.fileSize, 'a segment');
    return segment;
  });
}

/** Where the file holds the bytes that are loaded at an address. */
export function offsetOf(fields: Fields, segments: readonly Segment[], address: number, what: string): number {
  const holder = segments.find(
    (segment) => segment.type === PT_LOAD && address >= segment.address && address < segment.address + segment.fileSize,
  );
  if (!holder) throw fields.damaged(`no segment holds ${what}`);
  return holder.offset + (address - holder.address);
}
