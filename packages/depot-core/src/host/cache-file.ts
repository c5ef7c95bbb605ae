// Small JSON files that only save work.
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { randomName } from './files.js';
import { share } from './shared-folders.js';

/** One that is absent or damaged reads as nothing, so it needs no sync. */
export function readCache<T>(file: string): T | undefined {
  try {
    return JSON.parse(fs.readFileSync(file, 'utf8')) ?? undefined;
  } catch {
    return undefined;
  }
}

export function writeCache(file: string, value: unknown): void {
  fs.mkdirSync(dirname(file), { recursive: true });
  const temporary = `${file}.${randomName()}`;
  fs.writeFileSync(temporary, JSON.stringify(value));
  share(temporary);
  fs.renameSync(temporary, file);
}
