// Watching the programs that the command starts.
import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';

/** The line that another process is about to write to a file. */
export async function readWhenWritten(file) {
  const read = () => (existsSync(file) ? readFileSync(file, 'utf8') : '');
  await expect.poll(read, { timeout: 60_000 }).toMatch(/\n$/);
  return read().trim();
}

/** A zombie has ended too: in a container, nobody may be there to reap it. */
export function hasEnded(pid) {
  try {
    return /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}
