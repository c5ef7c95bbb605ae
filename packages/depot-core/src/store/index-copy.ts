// LevelDB writes even to open. So a user who may only read a store opens a private copy of its index, in which the
// tables are links: they never change, and they are nearly all of it.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isSystemFault } from '../errors/error.js';

const TABLE = /^\d+\.(ldb|sst)$/;
const CHANGING = /^(CURRENT|MANIFEST-\d+|\d+\.log)$/;

/** Returns a new temporary folder. It stays empty if the index cannot be read, and is then filled from the packs. */
export function copyIndex(index: string): string {
  const copy = fs.mkdtempSync(join(tmpdir(), 'eris-depot-index-'));
  try {
    for (const name of fs.readdirSync(index)) {
      if (TABLE.test(name)) fs.symlinkSync(join(index, name), join(copy, name));
      else if (CHANGING.test(name)) fs.writeFileSync(join(copy, name), fs.readFileSync(join(index, name)));
    }
  } catch (error) {
    for (const name of fs.readdirSync(copy)) fs.unlinkSync(join(copy, name));
    if (!isSystemFault(error)) throw error;
  }
  return copy;
}
