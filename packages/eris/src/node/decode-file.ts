import { closeSync, rmSync } from 'node:fs';
import { BATCH_BYTES, type BlockSource } from '../blocks.js';
import { returnBuffer } from '../buffers.js';
import type { Capability } from '../capability.js';
import {
  checkOptions,
  type DecodeOptions,
  type Decoding,
  forEachLeafRun,
  openLeaves,
  partsOf,
  type Run,
  rootRun,
} from '../leaves.js';
import { referencesIn } from '../open.js';
import { createFile, writeFully } from './descriptors.js';
import { expectBytes, withThreads, writeOnAnyThread } from './threads.js';
import { takeTurns } from './turns.js';
import type { Destination } from './write-job.js';

/** A batch that goes from file to file needs no buffer of its size. Larger ones mean fewer look-ups and messages. */
const DIRECT_BATCH_BYTES = 4 * BATCH_BYTES;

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
  checkOptions(options);
  const { start, end, size, kernel } = options;
  const isDirect = source.extents !== undefined && !kernel && start === undefined && end === undefined;
  if (isDirect) expectBytes(size ?? 0);
  const decoding = { capability, source, options: { ...withThreads(options), reuse: true } };
  let written = 0;
  await forEachLeafRun(decoding, rootRun(capability), isDirect ? DIRECT_BATCH_BYTES : BATCH_BYTES, async (run) => {
    const direct = isDirect ? await writeDirectly(decoding, run, destination) : undefined;
    const count = direct ?? (await writeLeaves(decoding, run, destination));
    written += count;
    options.onBytes?.(count);
    await takeTurns(options.signal);
  });
  return written;
}

async function writeLeaves(decoding: Decoding, run: Run, { descriptor, position }: Destination): Promise<number> {
  let written = 0;
  for (const part of partsOf(decoding, run, BATCH_BYTES)) {
    const { offset, bytes } = await openLeaves(decoding, part);
    writeFully(descriptor, bytes, position + offset - (decoding.options.start ?? 0));
    written += bytes.length;
    returnBuffer(bytes);
  }
  return written;
}

async function writeDirectly(decoding: Decoding, run: Run, destination: Destination): Promise<number | undefined> {
  const { blockSize } = decoding.capability;
  const { size, maxSize, signal } = decoding.options;
  const extents = await decoding.source.extents?.(referencesIn(run.pairs), blockSize);
  signal?.throwIfAborted();
  // Posting a view to a worker would copy the whole buffer behind it, so the pairs get a buffer of their own.
  const copy = { ...run, pairs: new Uint8Array(run.pairs) };
  return extents && writeOnAnyThread({ kind: 'write', blockSize, run: copy, extents, destination, size, maxSize });
}
