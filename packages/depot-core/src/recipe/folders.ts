// The folders that recipes and builders work in.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { codeOf, DepotError } from '../errors/error.js';
import { decodeText, requireTextSize } from '../text/decode.js';

/** A small text file, however it was saved, or nothing if it is absent. Synchronous, since hundreds are read in a row. */
export function readListFile(file: string): string | undefined {
  const status = fs.statSync(file, { throwIfNoEntry: false });
  if (!status) return undefined;
  if (!status.isFile()) throw new DepotError('not-a-file', `${file} is not a file`, { hint: 'remove or replace it' });
  requireTextSize(status.size, file);
  return decodeText(fs.readFileSync(file), file);
}

function makeWritable(folder: string): void {
  fs.chmodSync(folder, 0o700);
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) makeWritable(join(folder, entry.name));
  }
}

/** Removes the folder that a program worked in, even if it left read-only folders there. */
export function removeScratch(folder: string): void {
  const remove = (): void => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  try {
    remove();
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw error;
    makeWritable(folder);
    remove();
  }
}
