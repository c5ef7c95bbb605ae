import { closeSync, rmSync } from 'node:fs';
import type { BlockSource } from '../blocks.js';
import type { Capability } from '../capability.js';
import { type DecodeOptions, decode } from '../decode.js';
import { createFile, writeFully } from './descriptors.js';
import { withThreads } from './threads.js';
import { takeTurns } from './turns.js';

export interface DecodeFileOptions extends DecodeOptions {
  readonly executable?: boolean | undefined;
  /** Hears of each further amount that has been written. */
  readonly onBytes?: ((count: number) => void) | undefined;
}

/** Makes a new file and returns its size. It fails with `EEXIST` where `path` is taken; a failure leaves no file. */
export async function decodeToFile(
  capability: Capability,
  source: BlockSource,
  path: string,
  options: DecodeFileOptions = {},
): Promise<number> {
  const descriptor = createFile(path, options.executable);
  let size = 0;
  try {
    for await (const chunk of decode(capability, source, { ...withThreads(options), reuse: true })) {
      writeFully(descriptor, chunk);
      size += chunk.length;
      options.onBytes?.(chunk.length);
      await takeTurns(options.signal);
    }
  } catch (error) {
    rmSync(path, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
  return size;
}
