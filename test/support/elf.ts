// Makes small ELF files with the tables that a loader reads. They hold no code.

const MACHINES = {
  x86_32: { word: 4, number: 3, copy: 5 },
  x86_64: { word: 8, number: 62, copy: 5 },
  arm_v7a: { word: 4, number: 40, copy: 20 },
  arm_v8a: { word: 8, number: 183, copy: 1024 },
  riscv: { word: 8, number: 243, copy: 4 },
};

/** Little-endian fields, each `[bytes, value]`. */
const pack = (...fields) =>
  Buffer.concat(
    fields.map(([size, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, size);
    }),
  );

/**
 * Options: `arch`; `needed` (libraries); the symbol lists `defines`, `imports`, `weakImports` and `copies`;
 * `interpreter`; `bss` (bytes of zeroed data); `flags` of the first segment; `hashed: false`; `dynamic: false`.
 */
export function makeElf(options = {}) {
  const { arch = 'x86_64', needed = [], interpreter, bss = 0, flags = 5, hashed = true, dynamic = true } = options;
  const { word, number, copy } = MACHINES[arch];
  const words = (...values) => pack(...values.map((value) => [word, value]));
  const base = 0x1000000;
  const headerSize = 40 + 3 * word;
  const segmentSize = 8 + 6 * word;
  const parts = [];
  let end = headerSize + 4 * segmentSize;
  const place = (bytes) => {
    const padded = Buffer.concat([bytes], Math.ceil((bytes.length + 1) / 8) * 8);
    parts.push(padded);
    end += padded.length;
    return end - padded.length;
  };
  const names = [Buffer.alloc(1)];
  let namesSize = 1;
  const name = (text) => {
    names.push(Buffer.from(`${text}\0`));
    namesSize += names.at(-1).length;
    return namesSize - names.at(-1).length;
  };
  const symbol = (text, info, section) => {
    const value = section ? base : 0;
    const kind = pack([1, info], [1, 0], [2, section]);
    return Buffer.concat([pack([4, name(text)]), ...(word === 8 ? [kind, words(value, 0)] : [words(value, 0), kind])]);
  };
  const { copies = [], defines = [], imports = [], weakImports = [] } = options;
  const symbols = [
    symbol('', 0, 0),
    ...copies.map((text) => symbol(text, 0x11, 1)),
    ...defines.map((text) => symbol(text, 0x12, 1)),
    ...imports.map((text) => symbol(text, 0x12, 0)),
    ...weakImports.map((text) => symbol(text, 0x22, 0)),
  ];
  const chains = symbols.map((_, index) => [4, Math.max(index - 1, 0)]);
  const relocations = Buffer.concat(
    copies.map((_, index) => words(base, (index + 1) * (word === 8 ? 2 ** 32 : 256) + copy, 0)),
  );
  const entries = Buffer.concat([
    ...needed.map((library) => words(1, name(library))),
    ...(hashed ? [words(4, base + place(pack([4, 1], [4, symbols.length], [4, symbols.length - 1], ...chains)))] : []),
    words(6, base + place(Buffer.concat(symbols)), 11, symbols[0].length),
    words(5, base + place(Buffer.concat(names)), 10, namesSize),
    words(7, base + place(relocations), 8, relocations.length, 9, 3 * word, 0, 0),
  ]);
  const segment = (type, access, offset, size, extra = 0) => {
    const extent = words(offset, base + offset, base + offset, size, size + extra);
    const middle = word === 8 ? [pack([4, access]), extent] : [extent, pack([4, access])];
    return Buffer.concat([pack([4, type]), ...middle, words(type === 1 ? 0x1000 : 1)]);
  };
  const path = Buffer.from(`${interpreter ?? ''}\0`);
  const pathAt = place(path);
  const entriesAt = place(entries);
  return Buffer.concat([
    Buffer.concat([Buffer.from('\x7fELF'), pack([1, word / 4], [1, 1], [1, 1])], 16),
    pack([2, interpreter || !dynamic ? 2 : 3], [2, number], [4, 1]),
    words(base, headerSize, 0),
    pack([4, 0], [2, headerSize], [2, segmentSize], [2, 4], [6, 0]),
    segment(interpreter ? 3 : 0, 4, pathAt, path.length),
    segment(1, flags, 0, entriesAt),
    segment(1, 6, entriesAt, end - entriesAt, bss),
    segment(dynamic ? 2 : 0, 6, entriesAt, entries.length),
    ...parts,
  ]);
}

/** A program as Genode's build makes one, which also needs the given libraries. */
export const makeComponent = ({ needed = [], defines = [], ...options } = {}) =>
  makeElf({
    interpreter: 'ld.lib.so',
    needed: ['ld.lib.so', ...needed],
    defines: ['_ZN9Component9constructERN6Genode3EnvE', ...defines],
    ...options,
  });
