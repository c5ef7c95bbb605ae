// What an image says about itself. It also marks a folder as one that a later build may replace.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../limits.js';
import type { System } from '../resolve/rom-map.js';

export const RECORD_NAME = '.depot-image.json';

export function formatRecord({ closure, map }: System): string {
  const { arch, board, kernel } = map;
  const roms = Object.keys(map.roms)
    .sort()
    .map((label) => [label, map.roms[label]?.urn]);
  return `${JSON.stringify({ version: 1, closure, arch, board, kernel, roms: Object.fromEntries(roms) }, null, 2)}\n`;
}

/** The files that the build of a folder wrote, or nothing if the folder is not an image. */
export function recordedFiles(folder: string): Set<string> | undefined {
  const path = join(folder, RECORD_NAME);
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status?.isFile() || status.size > LIMITS.textFileBytes) return undefined;
  try {
    return new Set([RECORD_NAME, ...Object.keys(JSON.parse(readFileSync(path, 'utf8')).roms)]);
  } catch {
    return undefined;
  }
}
