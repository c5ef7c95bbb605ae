// The decoder: all of some content or a range of it, reading only the blocks on the way.
import { onAbort } from './abort.js';
import { BATCH_BYTES, BATCHES_AHEAD, type BlockSource } from './blocks.js';
import { returnBuffer } from './buffers.js';
import { concatBytes } from './bytes.js';
import type { Capability } from './capability.js';
import { ErisError } from './errors.js';
import { PAIR_BYTES } from './kernel/kernel.js';
import { badNode, openBlocks, openNodes, type Reading, type ReadOptions, rootPair, unpad } from './open.js';
import { mapAhead } from './pipeline.js';

export interface DecodeOptions extends ReadOptions {
  /** Longer content is refused. */
  readonly maxSize?: number | undefined;
  /** The length that an index claims. Content of another length is refused. */
  readonly size?: number | undefined;
  /** The first byte wanted. */
  readonly start?: number | undefined;
  /** The byte after the last one wanted. A range may reach past the end of the content. */
  readonly end?: number | undefined;
  /** How many batches of up to 1 MiB are fetched at once. By default 8. */
  readonly concurrency?: number | undefined;
  /** Makes each chunk of `decode` valid only until the next is asked for, which is faster. */
  readonly reuse?: boolean | undefined;
}

interface Decoding extends Reading {
  readonly options: DecodeOptions;
}

/** Neighbouring blocks of one level. */
interface Run {
  readonly pairs: Uint8Array;
  readonly level: number;
  /** Where in the content the first of them begins. */
  readonly offset: number;
  /** Whether the last of them is the last of its level. */
  readonly atEdge: boolean;
}

/** Yields the content in order. Each chunk is verified before it is yielded, and is the consumer's to keep. */
export async function* decode(
  capability: Capability,
  source: BlockSource,
  options: DecodeOptions = {},
): AsyncGenerator<Uint8Array> {
  checkOptions(options);
  const { start = 0, end = Infinity, concurrency = BATCHES_AHEAD } = options;
  if (start >= end) return;
  // What was fetched ahead is called off when the consumer stops or a block fails.
  const ahead = new AbortController();
  const stopListening = onAbort(options.signal, () => ahead.abort(options.signal?.reason));
  const decoding = { capability, source, options: { ...options, signal: ahead.signal } };
  const runs = leafRuns(decoding, rootRun(capability), start, end);
  const batches = mapAhead(
    runs,
    concurrency,
    (run) => openLeaves(decoding, run),
    () => ahead.abort(),
  );
  try {
    for await (const { offset, bytes } of batches) {
      options.signal?.throwIfAborted();
      const wanted = bytes.subarray(Math.max(start - offset, 0), Math.min(end - offset, bytes.length));
      if (wanted.length > 0) yield wanted;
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
  let run = rootRun(capability);
  while (run.level > 0) {
    const children = await openRun(decoding, run);
    run = slice(decoding, children, countOf(children) - 1, countOf(children));
  }
  const { offset, bytes } = await openLeaves(decoding, run);
  return offset + bytes.length;
}

function checkOptions(options: DecodeOptions): void {
  for (const name of ['maxSize', 'size', 'start', 'end', 'concurrency'] as const) {
    const value = options[name] ?? 0;
    if (!(value >= 0 && (Number.isInteger(value) || value === Infinity))) {
      throw new ErisError('bad-argument', `${name} must be a whole number that is not negative, not ${value}`);
    }
  }
}

function rootRun(capability: Capability): Run {
  return { pairs: rootPair(capability), level: capability.level, offset: 0, atEdge: true };
}

const countOf = (run: Run): number => run.pairs.length / PAIR_BYTES;

/** How much content lies below a full block. Past the sizes that are accepted it stops growing, to stay finite. */
function spanOf({ capability: { blockSize } }: Decoding, level: number): number {
  return Math.min(blockSize * (blockSize / PAIR_BYTES) ** level, 2 ** 60);
}

function slice(decoding: Decoding, run: Run, from: number, to: number): Run {
  return {
    pairs: run.pairs.subarray(from * PAIR_BYTES, to * PAIR_BYTES),
    level: run.level,
    offset: run.offset + from * spanOf(decoding, run.level),
    atEdge: run.atEdge && to === countOf(run),
  };
}

/** The leaves below `run` that hold bytes from `start` to `end`, a batch at a time. */
async function* leafRuns(decoding: Decoding, run: Run, start: number, end: number): AsyncGenerator<Run> {
  const span = spanOf(decoding, run.level);
  const first = Math.max(Math.floor((start - run.offset) / span), 0);
  const stop = Math.min(Math.ceil((end - run.offset) / span), countOf(run));
  const step = Math.ceil(BATCH_BYTES / span);
  for (let from = first; from < stop; from += step) {
    const part = slice(decoding, run, from, Math.min(from + step, stop));
    if (run.level === 0) yield part;
    else yield* leafRuns(decoding, await openRun(decoding, part), start, end);
  }
}

/** The children of a run of inner nodes. */
async function openRun(decoding: Decoding, run: Run): Promise<Run> {
  const nodes = await openNodes(decoding, run.pairs, run.level);
  // Offsets follow from positions only while every node off the right edge is full.
  const short = nodes.findIndex((node) => node.length < decoding.capability.blockSize);
  if (short >= 0 && !(run.atEdge && short === nodes.length - 1)) {
    throw badNode(run.pairs, short, 'is not full, though it is not the last of its level');
  }
  const children = { ...run, pairs: concatBytes(nodes), level: run.level - 1 };
  checkSize(run.offset + (countOf(children) - 1) * spanOf(decoding, children.level), false, decoding.options);
  return children;
}

async function openLeaves(decoding: Decoding, run: Run): Promise<{ offset: number; bytes: Uint8Array }> {
  const leaves = await openBlocks(decoding, run.pairs, 0, decoding.options.reuse);
  const bytes = run.atEdge ? unpad(leaves, decoding.capability.blockSize, run.pairs) : leaves;
  checkSize(run.offset + bytes.length, run.atEdge, decoding.options);
  return { offset: run.offset, bytes };
}

/** `found` is the length of the content, or else what it has at least. */
export function checkSize(found: number, isExact: boolean, { size, maxSize = Infinity }: DecodeOptions): void {
  if (size !== undefined && (isExact ? found !== size : found > size)) {
    const actual = isExact ? `${found} bytes, not` : 'more than';
    throw new ErisError('wrong-size', `the content has ${actual} the ${size} bytes that are claimed for it`);
  }
  const limit = Math.min(maxSize, Number.MAX_SAFE_INTEGER);
  if (found > limit) throw new ErisError('too-large', `the content is longer than the limit of ${limit} bytes`);
}
