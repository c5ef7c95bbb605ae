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

export const isNamedAsConfig = (name: string): boolean => /(^|[./])config$|\.(hid|xml)$/.test(name);

export function describeMisreading(file: string, { cause, line, hint }: Misreading, effect: string): Notice {
  return { code: 'misread-file', message: `${file} has ${cause}, so ${effect}`, place: { file, line }, hint };
}

/** Any text may be a program's configuration, so this is for those that start as one of Genode's. */
export async function misreadConfig(source: RomSource, rom: Rom & { name?: string }): Promise<Notice | undefined> {
  if (rom.size > LIMITS.textFileBytes) return undefined;
  const bytes = await readRom(source, rom);
  const start = bytes.toString('latin1', 0, 400).replaceAll('\0', '');
  const isGenodes = /^[\x80-\xff]*\s*(<|[a-z][\w-]*[ \t]*(\||[\r\n]+\s*[-+.x|]))/.test(start);
  const misreading = isGenodes ? misreadingOfConfig(bytes) : undefined;
  return misreading && describeMisreading(fileOf(rom), misreading, 'Genode does not read it as it is meant');
}

/** Of the runtime and the lists of an archive, or of an index. */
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
