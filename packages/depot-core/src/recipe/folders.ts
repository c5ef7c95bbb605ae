// The folders that recipes and builders work in.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../errors/error.js';

export const isFolder = (path: string): boolean => fs.existsSync(path) && fs.statSync(path).isDirectory();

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
