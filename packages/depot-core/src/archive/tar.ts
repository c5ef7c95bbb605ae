// Writes GNU tar, the same bytes for the same entries. The libraries write PAX, which Genode's reader does not know.
import { type BlockSource, decode, type Tree, type TreeEntry } from '@eris-depot/eris/node';
import { byBytes } from '../text/order.js';

/** The time of every file in what is built: 2000-01-01. FAT cannot hold 1970, and GNU tar warns of it. */
export const FIXED_TIME = 946684800;

const BLOCK = 512;
const NAME_BYTES = 100;
const LARGEST_OCTAL = 8 ** 11 - 1;

interface TarEntry {
  readonly name: string;
  readonly entry: TreeEntry;
}

/** A tree's entries and the folders that they imply, each once, and each folder before what it holds. */
export function tarEntries(tree: Tree): TarEntry[] {
  const all = new Map(tree);
  for (const name of tree.keys()) {
    for (let end = name.indexOf('/'); end >= 0; end = name.indexOf('/', end + 1)) {
      all.set(name.slice(0, end), { type: 'folder' });
    }
  }
  return [...all]
    .map(([name, entry]) => ({ name: entry.type === 'folder' ? `${name}/` : name, entry }))
    .sort((a, b) => byBytes(a.name, b.name));
}

const padding = (size: number): Buffer => Buffer.alloc((BLOCK - (size % BLOCK)) % BLOCK);

function header(type: string, name: string, mode: number, size: number, target = ''): Buffer {
  const block = Buffer.alloc(BLOCK);
  const octal = (value: number, offset: number, digits: number): number =>
    block.write(value.toString(8).padStart(digits, '0'), offset);
  Buffer.from(name).copy(block, 0, 0, NAME_BYTES);
  octal(mode, 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  if (size <= LARGEST_OCTAL) octal(size, 124, 11);
  else block.fill(0x80, 124, 125).writeBigUInt64BE(BigInt(size), 128);
  octal(FIXED_TIME, 136, 11);
  block.write(`        ${type}`, 148);
  Buffer.from(target).copy(block, 157, 0, NAME_BYTES);
  block.write('ustar  ', 257);
  const checksum = block.reduce((sum, byte) => sum + byte, 0);
  block.write(`${checksum.toString(8).padStart(6, '0')}\0`, 148);
  return block;
}

/** For a plain file with a short name. */
export const fileHeader = (name: string, size: number): Buffer => header('0', name, 0o644, size);

/** The record that carries a name (`L`) or a link's target (`K`) that the header has no room for. */
function longName(type: 'L' | 'K', name: string): Buffer[] {
  // Genode reads a target up to its zero byte, so a target may not fill the field.
  if (Buffer.byteLength(name) <= (type === 'L' ? NAME_BYTES : NAME_BYTES - 1)) return [];
  const bytes = Buffer.from(`${name}\0`);
  return [header(type, '././@LongLink', 0o644, bytes.length), bytes, padding(bytes.length)];
}

export function headersOf({ name, entry }: TarEntry): Buffer[] {
  if (entry.type === 'folder') return [...longName('L', name), header('5', name, 0o755, 0)];
  if (entry.type === 'file') {
    return [...longName('L', name), header('0', name, entry.executable ? 0o755 : 0o644, entry.size)];
  }
  return [...longName('K', entry.target), ...longName('L', name), header('2', name, 0o777, 0, entry.target)];
}

/** One entry: its headers, its content and the zeros that fill its last block. */
export async function* tarMember(
  member: TarEntry,
  blocks: BlockSource,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const { entry } = member;
  yield Buffer.concat(headersOf(member));
  if (entry.type !== 'file') return;
  yield* decode(entry.capability, blocks, { size: entry.size, signal });
  yield padding(entry.size);
}

/** How many bytes `tarMember` gives. */
export function sizeOfMember(member: TarEntry): number {
  const content = member.entry.type === 'file' ? Math.ceil(member.entry.size / BLOCK) * BLOCK : 0;
  return headersOf(member).reduce((sum, { length }) => sum + length, content);
}

/** The end mark, with a comment behind it that readers never reach. */
export function tarEnd(comment = ''): Uint8Array {
  const bytes = Buffer.from(comment);
  return Buffer.concat([Buffer.alloc(2 * BLOCK), bytes, padding(bytes.length)]);
}
