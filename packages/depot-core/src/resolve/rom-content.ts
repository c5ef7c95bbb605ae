// Reads what a ROM holds: bytes, text or an ELF file.
import { type BlockSource, decodeBytes, parseUrn } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import { type Elf, isElf, readElf } from '../elf/elf.js';
import { DepotError } from '../errors/error.js';
import { decodeText, requireTextSize } from '../text/decode.js';
import type { Rom } from './rom-map.js';

/** Where the content of ROMs is read from, such as a `System`. */
export interface RomSource {
  readonly blocks: BlockSource;
  readonly signal?: AbortSignal | undefined;
}

const MAX_ELF_BYTES = 2 ** 30;

/** What messages call a ROM. A generated one has no path, but may be known by a name. */
export const fileOf = ({ path, name, urn }: Rom & { readonly name?: string }): string => path ?? name ?? urn;

/** With `end`, only the bytes before it. */
export async function readRom({ blocks, signal }: RomSource, rom: Rom, end?: number): Promise<Buffer> {
  signal?.throwIfAborted();
  const extent = end === undefined ? { size: rom.size } : { end };
  const bytes = await decodeBytes(parseUrn(rom.urn), blocks, { ...extent, signal }).catch(whileReading(fileOf(rom)));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export async function textOfRom(source: RomSource, rom: Rom): Promise<string> {
  requireTextSize(rom.size, fileOf(rom));
  return decodeText(await readRom(source, rom), fileOf(rom));
}

/** Nothing if the file is not ELF at all. A damaged one is refused. */
export async function elfOfRom(source: RomSource, rom: Rom): Promise<Elf | undefined> {
  if (!isElf(await readRom(source, rom, 4))) return undefined;
  const file = fileOf(rom);
  if (rom.size <= MAX_ELF_BYTES) return readElf(await readRom(source, rom), file);
  throw new DepotError('file-too-large', `${file} has ${rom.size} bytes, but a binary may have ${MAX_ELF_BYTES}`, {
    place: { file },
    hint: 'strip its debug information',
  });
}
