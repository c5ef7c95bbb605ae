// Bounds-checked access to the fields of a little-endian ELF file of either word size.
import { DepotError } from '../errors/error.js';

export interface Fields {
  /** Bytes of an address: 4 or 8. */
  readonly word: number;
  /** Refuses unless the range lies within the file. */
  require(offset: number, length: number, what: string): void;
  unsigned(offset: number, length: number): number;
  bytes(offset: number, length: number, what: string): Buffer;
  damaged(why: string): DepotError;
}

export function badElf(file: string, why: string): DepotError {
  return new DepotError('bad-elf', `${file} is a damaged ELF file: ${why}`, {
    place: { file },
    hint: 'build the archive again',
  });
}

export function fieldsOf(content: Uint8Array, word: number, file: string): Fields {
  const buffer = Buffer.from(content.buffer, content.byteOffset, content.length);
  const damaged = (why: string): DepotError => badElf(file, why);
  const require = (offset: number, length: number, what: string): void => {
    if (offset + length > buffer.length) throw damaged(`it ends before the end of ${what}`);
  };
  return {
    word,
    require,
    damaged,
    unsigned(offset, length) {
      require(offset, length, 'a header or table');
      // Above 2^53 this rounds. No such value is an offset or a size that passes a bounds check.
      return length === 8
        ? buffer.readUInt32LE(offset) + buffer.readUInt32LE(offset + 4) * 2 ** 32
        : buffer.readUIntLE(offset, length);
    },
    bytes(offset, length, what) {
      require(offset, length, what);
      return buffer.subarray(offset, offset + length);
    },
  };
}
