// Names the files that reach Genode in a form that it misreads. We store a file's bytes as they were saved.
import { formatUrn } from '@eris-depot/eris/node';
import { type ArchivePath, isIndexFile, typeOf } from '../archive/path.js';
import { type ArchiveReader, archiveAt, findFile } from '../archive/reader.js';
import { type Misreading, misreadingOfConfig, misreadingOfList } from '../config/misreading.js';
import type { Notice } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { fileOf, type RomSource, readRom } from '../resolve/rom-content.js';
import type { Rom } from '../resolve/rom-map.js';

/** The files of an archive that Sculpt OS reads in order to download or deploy it. */
const READ_BY_SCULPT = new Map([
  ['pkg', ['runtime', 'archives']],
  ['src', ['used_apis']],
]);

/** A file that is not named as a configuration is looked into only up to this size. */
const SMALL_BYTES = 64 * 1024;

// These are held against a file's text without its byte-order mark and without the zero bytes of UTF-16.
const XML_OR_HID_START = /^\s*(<|[a-z][\w-]*[ \t]*(\||[\r\n]+\s*[-+.x|]))/;
/** A node's type at the start, and HID's end marker on the last line. */
const WHOLE_HID = /^\s*[a-z][\w-]*[\s|].*(?<=[\r\n])-\s*$/s;
const GENODE_XML_ROOT = /^\s*<(config|chargen|rules|launcher|option|deploy)[\s/>]/;

export const isNamedAsConfig = (name: string): boolean => /(^|[./])config$|\.(hid|xml)$/.test(name);

/** Whether a ROM may be for Genode's parser under another name, as key maps and window layouts are. */
export const isSmallRawFile = ({ path, size }: Rom): boolean => size <= SMALL_BYTES && path?.split('/')[1] === 'raw';

export function describeMisreading(file: string, { cause, line, hint }: Misreading, effect: string): Notice {
  return { code: 'misread-file', message: `${file} has ${cause}, so ${effect}`, place: { file, line }, hint };
}

/**
 * Programs read other formats too, so only a text that looks like one of Genode's is judged. That takes less for a
 * file that is named or used as a configuration (`isConfig`) than for any other.
 */
export async function misreadConfig(
  source: RomSource,
  rom: Rom & { name?: string },
  isConfig: boolean,
): Promise<Notice | undefined> {
  if (rom.size > LIMITS.textFileBytes) return undefined;
  const bytes = await readRom(source, rom);
  const text = bytes
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/^[\x80-\xff]+/, '');
  const isGenodes = (isConfig ? XML_OR_HID_START : GENODE_XML_ROOT).test(text.slice(0, 400)) || WHOLE_HID.test(text);
  const misreading = isGenodes ? misreadingOfConfig(bytes) : undefined;
  return misreading && describeMisreading(fileOf(rom), misreading, 'Genode does not read it as it is meant');
}

/** Names what Sculpt OS would misread in an archive's runtime and lists, or in an index. */
export async function misreadBySculpt(reader: ArchiveReader, path: ArchivePath): Promise<Notice[]> {
  const files: [Rom, (bytes: Uint8Array) => Misreading | undefined][] = [];
  const { urn, size } = archiveAt(reader, path);
  if (isIndexFile(path) && size !== undefined) files.push([{ urn, size, path }, misreadingOfConfig]);
  for (const name of READ_BY_SCULPT.get(typeOf(path)) ?? []) {
    const entry = await findFile(reader, path, name);
    const rom = entry && { urn: formatUrn(entry.capability), size: entry.size, path: `${path}/${name}` };
    if (rom) files.push([rom, name === 'runtime' ? misreadingOfConfig : misreadingOfList]);
  }
  const notices: Notice[] = [];
  for (const [rom, judge] of files.filter(([file]) => file.size <= LIMITS.textFileBytes)) {
    const misreading = judge(await readRom(reader, rom));
    if (misreading)
      notices.push(describeMisreading(fileOf(rom), misreading, 'Sculpt OS does not read it as it is meant'));
  }
  return notices;
}
