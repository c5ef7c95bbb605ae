// The decoder: all of some content or a range of it, reading only the blocks on the way.
import { onAbort } from './abort.js';
import { BATCHES_AHEAD, type BlockSource } from './blocks.js';
import { returnBuffer } from './buffers.js';
import { concatBytes } from './bytes.js';
import type { Capability } from './capability.js';
import { checkOptions, type DecodeOptions, lastLeaf, leafRuns, openLeaves, rootRun } from './leaves.js';
import type { ReadOptions } from './open.js';
import { mapAhead } from './pipeline.js';

/** Yields the content in order. Each chunk is verified before it is yielded, and is the consumer's to keep. */
export async function* decode(
  capability: Capability,
  source: BlockSource,
  options: DecodeOptions = {},
): AsyncGenerator<Uint8Array> {
  checkOptions(options);
  const { concurrency = BATCHES_AHEAD, signal } = options;
  // What was fetched ahead is called off when the consumer stops or a block fails.
  const ahead = new AbortController();
  const stopListening = onAbort(signal, () => ahead.abort(signal?.reason));
  const decoding = { capability, source, options: { ...options, signal: ahead.signal } };
  const batches = mapAhead(
    leafRuns(decoding, rootRun(capability)),
    concurrency,
    (run) => openLeaves(decoding, run),
    () => ahead.abort(),
  );
  try {
    for await (const { bytes } of batches) {
      signal?.throwIfAborted();
      if (bytes.length > 0) yield bytes;
      if (options.reuse) returnBuffer(bytes);
    }
  } finally {
    stopListening();
  }
}

/** The content in one array. Unless `maxSize` says otherwise, more than 2 GiB is refused. */
export async function decodeBytes(
  capability: Capability,
  source: BlockSource,
  options: DecodeOptions = {},
): Promise<Uint8Array> {
  const isShortRange = (options.end ?? Infinity) - (options.start ?? 0) <= 2 ** 31;
  const maxSize = options.maxSize ?? (isShortRange ? Infinity : 2 ** 31 + (options.start ?? 0));
  const limited = { ...options, maxSize, reuse: false };
  if (capability.level === 0 && options.start === undefined && options.end === undefined) {
    // Most indexes and small files are one block, which needs no walk.
    checkOptions(limited);
    return (await openLeaves({ capability, source, options: limited }, rootRun(capability))).bytes;
  }
  const chunks: Uint8Array[] = [];
  for await (const chunk of decode(capability, source, limited)) chunks.push(chunk);
  return chunks.length === 1 ? (chunks[0] as Uint8Array) : concatBytes(chunks);
}

/** The content as a web stream, which reads nothing before it is read. */
export function decodeStream(
  capability: Capability,
  source: BlockSource,
  options: DecodeOptions = {},
): ReadableStream<Uint8Array> {
  const chunks = decode(capability, source, { ...options, reuse: false });
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const { done, value } = await chunks.next();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  const cancel = async (): Promise<void> => void (await chunks.return(undefined));
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

/** The length of the content, from one block of each level. */
export async function contentSize(
  capability: Capability,
  source: BlockSource,
  options: ReadOptions = {},
): Promise<number> {
  const decoding = { capability, source, options };
  const { offset, bytes } = await openLeaves(decoding, await lastLeaf(decoding, rootRun(capability)));
  return offset + bytes.length;
}
