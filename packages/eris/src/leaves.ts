// The way down a tree to the leaves that hold a range of its content.
import { BATCH_BYTES, BATCHES_AHEAD } from './blocks.js';
import { concatBytes } from './bytes.js';
import type { Capability } from './capability.js';
import { ErisError } from './errors.js';
import { badNode, openBlocks, openNodes, type Reading, type ReadOptions, rootPair, unpad } from './open.js';
import { mapLimited } from './pipeline.js';
import { PAIR_BYTES } from './vector-kernel/job.js';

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

export interface Decoding extends Reading {
  readonly options: DecodeOptions;
}

/** Neighbouring blocks of one level. */
export interface Run {
  readonly pairs: Uint8Array;
  readonly level: number;
  /** Where in the content the first of them begins. */
  readonly offset: number;
  /** Whether the last of them is the last of its level. */
  readonly atEdge: boolean;
}

export function checkOptions(options: DecodeOptions): void {
  for (const name of ['maxSize', 'size', 'start', 'end', 'concurrency'] as const) {
    const value = options[name] ?? 0;
    if (!(value >= 0 && (Number.isInteger(value) || value === Infinity))) {
      throw new ErisError('bad-argument', `${name} must be a whole number that is not negative, not ${value}`);
    }
  }
}

export function rootRun(capability: Capability): Run {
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

/** The blocks of `run` that hold wanted bytes, in groups that each stand for a batch of content, or are one block. */
export function partsOf(decoding: Decoding, run: Run, batchBytes: number): Run[] {
  const { start = 0, end = Infinity } = decoding.options;
  if (start >= end) return [];
  const span = spanOf(decoding, run.level);
  const first = Math.max(Math.floor((start - run.offset) / span), 0);
  const stop = Math.min(Math.ceil((end - run.offset) / span), countOf(run));
  const step = Math.ceil(batchBytes / span);
  const parts: Run[] = [];
  for (let from = first; from < stop; from += step) parts.push(slice(decoding, run, from, Math.min(from + step, stop)));
  return parts;
}

/** The wanted leaves below `run` in order, a batch at a time. */
export async function* leafRuns(decoding: Decoding, run: Run): AsyncGenerator<Run> {
  for (const part of partsOf(decoding, run, BATCH_BYTES)) {
    if (run.level === 0) yield part;
    else yield* leafRuns(decoding, await openRun(decoding, part));
  }
}

/**
 * How many parts of a run are worked on at once. At the level above the batches that is two, so that the next inner
 * node is read while the batches below the last one are still being written.
 */
function widthAt(decoding: Decoding, level: number, batchBytes: number): number {
  const { concurrency = BATCHES_AHEAD } = decoding.options;
  const abreast = concurrency < 2 ? 1 : 2;
  if (spanOf(decoding, level) <= batchBytes) return Math.max(Math.floor(concurrency / abreast), 1);
  return spanOf(decoding, level - 1) <= batchBytes ? abreast : 1;
}

/** Works on the same leaves in any order, several batches at once. It settles only when no work is under way. */
export async function forEachLeafRun(
  decoding: Decoding,
  run: Run,
  batchBytes: number,
  work: (leaves: Run) => Promise<void>,
): Promise<void> {
  const width = widthAt(decoding, run.level, batchBytes);
  await mapLimited(partsOf(decoding, run, batchBytes), width, async (part) =>
    run.level === 0 ? work(part) : forEachLeafRun(decoding, await openRun(decoding, part), batchBytes, work),
  );
}

export async function lastLeaf(decoding: Decoding, run: Run): Promise<Run> {
  if (run.level === 0) return run;
  const children = await openRun(decoding, run);
  return lastLeaf(decoding, slice(decoding, children, countOf(children) - 1, countOf(children)));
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

/** The content in a run of leaves, as far as it is wanted. With `reuse` its buffer is to be returned after use. */
export async function openLeaves(decoding: Decoding, run: Run): Promise<{ offset: number; bytes: Uint8Array }> {
  const { start = 0, end = Infinity, reuse } = decoding.options;
  const leaves = await openBlocks(decoding, run.pairs, 0, reuse);
  const bytes = run.atEdge ? unpad(leaves, decoding.capability.blockSize, run.pairs) : leaves;
  checkSize(run.offset + bytes.length, run.atEdge, decoding.options);
  const offset = Math.max(start, run.offset);
  return { offset, bytes: bytes.subarray(offset - run.offset, Math.min(end - run.offset, bytes.length)) };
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
