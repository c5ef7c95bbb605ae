// What an image says about itself. It also marks a folder as one that a later build may replace.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { RECORD_NAME } from '../resolve/boot-modules.js';
import type { System } from '../resolve/rom-map.js';

const LARGEST_RECORD = 64 * 2 ** 20;

export function formatRecord({ closure, map }: System): string {
  const { arch, board, kernel } = map;
  const roms = Object.keys(map.roms)
    .sort()
    .map((label) => [label, map.roms[label]?.urn]);
  return `${JSON.stringify({ version: 1, closure, arch, board, kernel, roms: Object.fromEntries(roms) }, null, 2)}\n`;
}

/** What the build of a folder wrote, with a slash after each sub folder, or nothing if the folder is not an image. */
export function recordedFiles(folder: string): Set<string> | undefined {
  const path = join(folder, RECORD_NAME);
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status?.isFile() || status.size > LARGEST_RECORD) return undefined;
  try {
    const { roms, files = Object.keys(roms) } = JSON.parse(readFileSync(path, 'utf8'));
    return new Set([RECORD_NAME, ...files]);
  } catch {
    return undefined;
  }
}

/** A GUID (version 8) for one part of an image. It follows from the record, and so from the closure's URN. */
export function guidOf(record: string, part: string): string {
  const hex = createHash('sha256').update(`${part}\n${record}`).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-a$4-$5');
}
