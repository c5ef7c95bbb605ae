// A batch of plain bytes that are at hand, on their way into files.
import { closeSync, openSync } from 'node:fs';
import { createFile, writeFully } from './descriptors.js';

/** A whole file, which is made here, or with `position` a stretch of a file that exists. */
export interface FilePart {
  readonly path: string;
  readonly length: number;
  readonly executable: boolean;
  readonly position?: number | undefined;
}

export interface WritePlainJob {
  readonly kind: 'write-plain';
  /** The parts, end to end. */
  readonly data: Uint8Array;
  readonly parts: readonly FilePart[];
}

/** What a failure is sent between threads as. An `Error` would lose the fields that say what the system refused. */
export type Fault = Pick<NodeJS.ErrnoException, 'message' | 'code' | 'errno' | 'syscall' | 'path'>;

export function writePlain({ data, parts }: WritePlainJob): Fault | undefined {
  let start = 0;
  for (const { path, length, executable, position } of parts) {
    try {
      const descriptor = position === undefined ? createFile(path, executable) : openSync(path, 'r+');
      try {
        writeFully(descriptor, data.subarray(start, start + length), position ?? 0);
      } finally {
        closeSync(descriptor);
      }
    } catch (error) {
      const { message, code, errno, syscall } = error as NodeJS.ErrnoException;
      return { message, code, errno, syscall, path };
    }
    start += length;
  }
  return undefined;
}
