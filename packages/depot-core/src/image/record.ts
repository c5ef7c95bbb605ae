// What an image says about itself. It also marks a folder as one that a later build may replace.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { formatUrn } from '@eris-depot/eris/node';
import type { ArchiveReader } from '../archive/reader.js';
import { RECORD_NAME } from '../resolve/boot-modules.js';
import type { Making, System } from '../resolve/rom-map.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../task/task.js';

export const LARGEST_RECORD = 64 * 2 ** 20;

export interface ImageRecord {
  /** The URN of the closure that the image was made of. */
  readonly closure: string;
  /** The URN of each further archive that it has ROMs of, by its path. */
  readonly added?: Readonly<Record<string, string>> | undefined;
  readonly board?: string | undefined;
  readonly kernel?: string | undefined;
  readonly made?: Making | undefined;
  /** The URN of each ROM, by its label. */
  readonly roms: Readonly<Record<string, string>>;
  /** Of an update of Sculpt: all that its folder holds. */
  readonly files?: readonly string[] | undefined;
}

export function formatRecord({ closure, added, map, made }: System): string {
  const { arch, board, kernel } = map;
  const roms = Object.keys(map.roms)
    .sort()
    .map((label) => [label, map.roms[label]?.urn]);
  return `${JSON.stringify({ version: 1, closure, added, arch, board, kernel, made, roms: Object.fromEntries(roms) }, null, 2)}\n`;
}

const textsIn = (value: unknown): Record<string, string> =>
  Object.fromEntries(
    Object.entries(Object(value)).flatMap(([key, text]) => (typeof text === 'string' ? [[key, text]] : [])),
  );

/** Nothing unless the bytes are a record. Zeros may follow it. */
export function parseRecord(bytes: Uint8Array): ImageRecord | undefined {
  try {
    const end = bytes.indexOf(0);
    const { closure, added, board, kernel, made, roms, files } = JSON.parse(
      new TextDecoder().decode(end < 0 ? bytes : bytes.subarray(0, end)),
    );
    if (typeof closure !== 'string' || typeof roms !== 'object') return undefined;
    return {
      closure,
      ...textsIn({ board, kernel }),
      added: added && textsIn(added),
      made: made && textsIn(made),
      roms: textsIn(roms),
      files: Array.isArray(files) ? files : undefined,
    };
  } catch {
    return undefined;
  }
}

export function readRecordFile(path: string): ImageRecord | undefined {
  const status = statSync(path, { throwIfNoEntry: false });
  return status?.isFile() && status.size <= LARGEST_RECORD ? parseRecord(readFileSync(path)) : undefined;
}

/** What the build of a folder wrote, with a slash after each sub folder, or nothing if the folder is not an image. */
export function recordedFiles(folder: string): Set<string> | undefined {
  const record = readRecordFile(join(folder, RECORD_NAME));
  return record && new Set([RECORD_NAME, ...(record.files ?? Object.keys(record.roms))]);
}

/** The URNs of the ROMs that no archive of the closure has, by label: generated configurations, and added modules. */
export async function looseRoms(closure: ArchiveReader, { roms }: ImageRecord): Promise<Map<string, string>> {
  const trees = await mapConcurrently(closure.archives.keys(), ARCHIVES_AT_ONCE, (path) => closure.files(path));
  const files = trees.flatMap((tree) => [...tree.values()]);
  const inArchives = new Set(files.flatMap((entry) => (entry.type === 'file' ? formatUrn(entry.capability) : [])));
  return new Map(Object.entries(roms).filter(([, urn]) => !inArchives.has(urn)));
}

/** A GUID (version 8) for one part of an image. It follows from the record, and so from the closure's URN. */
export function guidOf(record: string, part: string): string {
  const hex = createHash('sha256').update(`${part}\n${record}`).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-a$4-$5');
}
