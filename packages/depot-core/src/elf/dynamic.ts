// The dynamic segment of an ELF file: the libraries that it needs, and its symbols.
import type { Fields } from './fields.js';
import { offsetOf, type Segment } from './segments.js';

type Binding = 'strong' | 'weak';

export interface Linkage {
  /** The `DT_NEEDED` entries, in order. */
  readonly needed: readonly string[];
  /** Whether there is a `DT_HASH` table. Genode's linker reads no other. */
  readonly hashed: boolean;
  /** What Genode's linker can find here: functions and data, but nothing thread-local or indirect. */
  readonly defined: ReadonlyMap<string, Binding>;
  /** What it looks for elsewhere: undefined symbols, and data that is copied in from a library at load time. */
  readonly imported: ReadonlyMap<string, Binding>;
}

const DT = { null: 0, needed: 1, hash: 4, strtab: 5, symtab: 6, rela: 7, relasz: 8, strsz: 10, rel: 17, relsz: 18 };
/** The tags of the tables that a linker may put behind the symbols; the last four are GNU's hashes and versions. */
const TABLES = [DT.strtab, DT.rela, DT.rel, 0x6ffffef5, 0x6ffffff0, 0x6ffffffc, 0x6ffffffe];
const STB_LOCAL = 0;
const STB_WEAK = 2;
const STT_FUNC = 2;

type Tags = ReadonlyMap<number, number>;

/** The file offset of the table that a tag points to. */
type Locate = (tag: number, what: string) => number;

export function readLinkage(
  fields: Fields,
  segments: readonly Segment[],
  dynamic: Segment,
  copyRelocation: number | undefined,
): Linkage {
  const entries = readEntries(fields, dynamic);
  const tags: Tags = new Map(entries);
  const locate: Locate = (tag, what) => {
    const address = tags.get(tag);
    if (address === undefined) throw fields.damaged(`its dynamic segment does not name ${what}`);
    return offsetOf(fields, segments, address, what);
  };
  const strings = 'its string table';
  const nameAt = nameReader(fields, fields.bytes(locate(DT.strtab, strings), tags.get(DT.strsz) ?? 0, strings));
  const needed = entries.filter(([tag]) => tag === DT.needed).map(([, offset]) => nameAt(offset));
  if (!tags.has(DT.symtab)) return { needed, hashed: false, defined: new Map(), imported: new Map() };
  const copied = copiedSymbols(fields, tags, locate, copyRelocation);
  return { needed, hashed: tags.has(DT.hash), ...readSymbols(fields, tags, locate, nameAt, copied) };
}

function readEntries(fields: Fields, dynamic: Segment): [tag: number, value: number][] {
  const { word, unsigned } = fields;
  fields.require(dynamic.offset, dynamic.fileSize, 'its dynamic segment');
  const entries: [number, number][] = [];
  for (let at = dynamic.offset; at + 2 * word <= dynamic.offset + dynamic.fileSize; at += 2 * word) {
    const tag = unsigned(at, word);
    if (tag === DT.null) return entries;
    entries.push([tag, unsigned(at + word, word)]);
  }
  throw fields.damaged('its dynamic segment has no end mark');
}

function nameReader(fields: Fields, table: Buffer): (offset: number) => string {
  // Names may share their tails. Without a bound, a small file could name terabytes of text.
  let budget = 64 * table.length + 4096;
  return (offset) => {
    const end = offset < table.length ? table.indexOf(0, offset) : -1;
    if (end < 0) throw fields.damaged('a name lies outside its string table');
    budget -= end - offset;
    if (budget < 0) throw fields.damaged('its names overlap beyond reason');
    return table.toString('utf8', offset, end);
  };
}

/** The indexes of the symbols that copy relocations name. */
function copiedSymbols(fields: Fields, tags: Tags, locate: Locate, copyRelocation: number | undefined): Set<number> {
  const { word, unsigned } = fields;
  const typeBytes = word === 8 ? 4 : 1;
  const copied = new Set<number>();
  const tables = [
    { tag: DT.rela, size: tags.get(DT.relasz), entrySize: 3 * word },
    { tag: DT.rel, size: tags.get(DT.relsz), entrySize: 2 * word },
  ];
  for (const { tag, size, entrySize } of tables) {
    if (!size) continue;
    const start = locate(tag, 'its relocations');
    fields.require(start, size, 'its relocations');
    for (let at = start; at + entrySize <= start + size; at += entrySize) {
      if (unsigned(at + word, typeBytes) !== copyRelocation) continue;
      copied.add(unsigned(at + word + typeBytes, word - typeBytes));
    }
  }
  return copied;
}

/** Only `DT_HASH` counts the symbols. Without it, they reach up to the next table. */
function symbolCount(fields: Fields, tags: Tags, locate: Locate, symbolSize: number): number {
  if (tags.has(DT.hash)) return fields.unsigned(locate(DT.hash, 'its hash table') + 4, 4);
  const start = tags.get(DT.symtab) ?? 0;
  const following = TABLES.map((tag) => tags.get(tag) ?? 0).filter((address) => address > start);
  return following.length === 0 ? 0 : Math.floor((Math.min(...following) - start) / symbolSize);
}

function readSymbols(
  fields: Fields,
  tags: Tags,
  locate: Locate,
  nameAt: (offset: number) => string,
  copied: ReadonlySet<number>,
): Pick<Linkage, 'defined' | 'imported'> {
  const { word, unsigned } = fields;
  const layout =
    word === 8 ? { size: 24, value: 8, info: 4, section: 6 } : { size: 16, value: 4, info: 12, section: 14 };
  const count = symbolCount(fields, tags, locate, layout.size);
  const start = locate(DT.symtab, 'its symbol table');
  fields.require(start, count * layout.size, 'its symbol table');
  const defined = new Map<string, Binding>();
  const imported = new Map<string, Binding>();
  for (let index = 1; index < count; index++) {
    const at = start + index * layout.size;
    const info = unsigned(at + layout.info, 1);
    if (info >> 4 === STB_LOCAL) continue;
    const name = nameAt(unsigned(at, 4));
    const binding = info >> 4 === STB_WEAK ? 'weak' : 'strong';
    if (unsigned(at + layout.section, 2) === 0 || copied.has(index)) imported.set(name, binding);
    else if ((info & 15) <= STT_FUNC && unsigned(at + layout.value, word) !== 0) defined.set(name, binding);
  }
  return { defined, imported };
}
