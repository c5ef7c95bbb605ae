// Whole reads and writes on file descriptors, which the system may cut short.
import { readSync, writeSync } from 'node:fs';

/** Returns how many bytes it read, which are fewer than the buffer holds only at the end of the file. */
export function readFully(descriptor: number, buffer: Uint8Array): number {
  let filled = 0;
  while (filled < buffer.length) {
    const count = readSync(descriptor, buffer, filled, buffer.length - filled, null);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

export function writeFully(descriptor: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length; ) written += writeSync(descriptor, bytes, written);
}
