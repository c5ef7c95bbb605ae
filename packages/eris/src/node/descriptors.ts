// Whole reads and writes on file descriptors, which the system may cut short.
import { openSync, readSync, writeSync } from 'node:fs';

/** Returns how many bytes it read, which are fewer than the buffer holds only at the end of the file. */
export function readFully(descriptor: number, buffer: Uint8Array, position?: number): number {
  let filled = 0;
  while (filled < buffer.length) {
    const at = position === undefined ? null : position + filled;
    const count = readSync(descriptor, buffer, filled, buffer.length - filled, at);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

/** Fails where anything has that name, even a link that leads nowhere. The umask decides the rest of the mode. */
export function createFile(path: string, executable: boolean | undefined): number {
  return openSync(path, 'wx', executable ? 0o777 : 0o666);
}

export function writeFully(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let written = 0; written < bytes.length; ) {
    written += writeSync(descriptor, bytes, written, bytes.length - written, position + written);
  }
}
