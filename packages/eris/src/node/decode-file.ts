import { closeSync, rmSync } from 'node:fs';
import type { BlockSource } from '../blocks.js';
import type { Capability } from '../capability.js';
import { PAIR_BYTES } from '../kernel/kernel.js';
import { type DecodeOptions, type Decoding, mapLeaves, type Run } from '../leaves.js';
import { referencesIn } from '../open.js';
import { createFile } from './descriptors.js';
import { expectBytes, MIN_JOB_BYTES, withThreads, writeOnAnyThread } from './threads.js';
import { takeTurns } from './turns.js';
import { type Destination, writeLeaves } from './write-leaves.js';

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
  try {
    return await decodeInto(capability, source, { descriptor, position: 0 }, options);
  } catch (error) {
    rmSync(path, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** @internal Writes into an open file, in any order, and returns the size. Nothing writes on once it has settled. */
export async function decodeInto(
  capability: Capability,
  source: BlockSource,
  destination: Destination,
  options: DecodeFileOptions,
): Promise<number> {
  if (!options.kernel) expectBytes(Math.min(options.size ?? 0, options.end ?? Infinity) - (options.start ?? 0));
  const write = async (decoding: Decoding, run: Run): Promise<number> =>
    (options.kernel ? undefined : await writeFromFiles(decoding, run, destination)) ??
    writeLeaves(decoding, run, destination);
  let size = 0;
  for await (const count of mapLeaves(
    { capability, source, options: { ...withThreads(options), reuse: true } },
    write,
  )) {
    size += count;
    options.onBytes?.(count);
    await takeTurns(options.signal);
  }
  return size;
}

async function writeFromFiles(decoding: Decoding, run: Run, destination: Destination): Promise<number | undefined> {
  const { blockSize, version } = decoding.capability;
  if ((run.pairs.length / PAIR_BYTES) * blockSize < MIN_JOB_BYTES) return undefined;
  const extents = await decoding.source.extents?.(referencesIn(run.pairs), blockSize);
  if (!extents) return undefined;
  const { start, end, size, maxSize } = decoding.options;
  return writeOnAnyThread({
    kind: 'write',
    capability: { blockSize, version },
    bounds: { start, end, size, maxSize },
    // A view would be sent with all of its buffer.
    run: { ...run, pairs: new Uint8Array(run.pairs) },
    extents,
    destination,
  });
}
