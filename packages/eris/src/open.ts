// Fetching, verifying and decrypting the blocks of one level of a tree.

import { BATCH_BYTES, BATCHES_AHEAD, type BlockSource } from './blocks.js';
import { newBuffer, takeBuffer } from './buffers.js';
import { concatBytes, itemAt, trimmedLength } from './bytes.js';
import { type BlockSize, type Capability, formatBlockUrn, VERSIONS } from './capability.js';
import { ErisError } from './errors.js';
import { mapLimited } from './pipeline.js';
import { PAIR_BYTES, type VectorKernelOptions } from './vector-kernel/job.js';
import { localVectorKernel } from './vector-kernel/portable.js';

export interface ReadOptions extends VectorKernelOptions {
  readonly signal?: AbortSignal | undefined;
}

/** A tree, and the means to read it. */
export interface Reading {
  readonly capability: Pick<Capability, 'blockSize' | 'version'>;
  readonly source: BlockSource;
  readonly options: ReadOptions;
}

const OTHER_SOURCE = 'get the content again from a source that has it intact';
const CHECK_URN = 'check that the URN was copied correctly';

export function rootPair({ reference, key }: Capability): Uint8Array {
  const pair = new Uint8Array(PAIR_BYTES);
  pair.set(reference);
  pair.set(key, 32);
  return pair;
}

export function referenceAt(pairs: Uint8Array, index: number): Uint8Array {
  return pairs.subarray(index * PAIR_BYTES, index * PAIR_BYTES + 32);
}

export function referencesIn(pairs: Uint8Array): Uint8Array[] {
  const references: Uint8Array[] = [];
  for (let i = 0; i < pairs.length / PAIR_BYTES; i++) references.push(referenceAt(pairs, i));
  return references;
}

const blockName = (pairs: Uint8Array, index: number): string => `block ${formatBlockUrn(referenceAt(pairs, index))}`;

/** The references of encrypted blocks that lie end to end. */
export async function hashBlocks(
  data: Uint8Array,
  blockSize: BlockSize,
  { kernel = localVectorKernel }: VectorKernelOptions = {},
): Promise<Uint8Array> {
  if ((blockSize !== 1024 && blockSize !== 32768) || data.length % blockSize !== 0) {
    throw new ErisError('bad-argument', `${data.length} bytes are not whole ERIS blocks of ${blockSize} bytes`);
  }
  const hash = async (part: Uint8Array): Promise<Uint8Array> =>
    (await kernel({ kind: 'hash', data: part, blockSize })).output;
  if (data.length <= BATCH_BYTES) return hash(data);
  const parts = Array.from({ length: Math.ceil(data.length / BATCH_BYTES) }, (_, i) => itemAt(data, BATCH_BYTES, i));
  return concatBytes(await mapLimited(parts, BATCHES_AHEAD, hash));
}

/** The plain blocks that `pairs` name, end to end. With `pooled` the buffer is to be returned after use. */
export async function openBlocks(
  reading: Reading,
  pairs: Uint8Array,
  nonce: number,
  pooled = false,
): Promise<Uint8Array> {
  const { blockSize } = reading.capability;
  const { kernel = localVectorKernel } = reading.options;
  const room = (pooled ? takeBuffer : newBuffer)((pairs.length / PAIR_BYTES) * blockSize);
  const scattered = await fetchBlocks(reading, pairs, room);
  const { data, output } = await kernel({ kind: 'open', data: room, scattered, blockSize, pairs, nonce });
  const altered = firstMismatch(output, pairs, 0);
  if (altered >= 0) {
    const message = `${blockName(pairs, altered)} is damaged: its bytes do not match its reference`;
    throw new ErisError('altered-block', message, { hint: OTHER_SOURCE });
  }
  return data;
}

/** The blocks, or nothing if the source has put them into `room`. */
async function fetchBlocks(
  { capability, source, options }: Reading,
  pairs: Uint8Array,
  room: Uint8Array,
): Promise<Uint8Array[] | undefined> {
  const { blockSize } = capability;
  const references = referencesIn(pairs);
  options.signal?.throwIfAborted();
  if (source.fill && (await source.fill(references, room))) return undefined;
  const blocks = await source.get(references, options.signal);
  return references.map((_, i) => {
    const block = blocks[i];
    if (!block) throw new ErisError('missing-block', `${blockName(pairs, i)} is missing`, { hint: OTHER_SOURCE });
    if (block.length !== blockSize) {
      const found = block.length > 32768 ? 'over 32768' : block.length;
      const message = `${blockName(pairs, i)} has ${found} bytes instead of ${blockSize}`;
      throw new ErisError('wrong-block-size', message, { hint: `${CHECK_URN}, or ${OTHER_SOURCE}` });
    }
    return block;
  });
}

/** Which of the hashes first differs from the half of its pair at `offset`, or -1. */
export function firstMismatch(hashes: Uint8Array, pairs: Uint8Array, offset: number): number {
  for (let at = 0; at < pairs.length / 2; at += 32) {
    for (let i = 0; i < 32; i++) {
      if (hashes[at + i] !== pairs[2 * at + offset + i]) return at / 32;
    }
  }
  return -1;
}

/** For each inner node that `pairs` name, the pairs that it holds. */
export async function openNodes(reading: Reading, pairs: Uint8Array, level: number): Promise<Uint8Array[]> {
  const { blockSize, version } = reading.capability;
  const { nodesAsLeaves } = VERSIONS[version];
  const data = await openBlocks(reading, pairs, nodesAsLeaves ? 0 : level);
  const wrong = nodesAsLeaves ? -1 : firstMismatch(await hashBlocks(data, blockSize, reading.options), pairs, 32);
  if (wrong >= 0) {
    const message = `the key or the level given for ${blockName(pairs, wrong)} is wrong`;
    throw new ErisError('wrong-key', message, { hint: CHECK_URN });
  }
  return Array.from({ length: pairs.length / PAIR_BYTES }, (_, i) => {
    const node = itemAt(data, blockSize, i);
    const count = Math.ceil(trimmedLength(node) / PAIR_BYTES);
    if (count === 0) throw badNode(pairs, i, 'is empty');
    for (let child = 0; child < count; child++) {
      const isNull = node[child * PAIR_BYTES] === 0 && trimmedLength(itemAt(node, PAIR_BYTES, child)) === 0;
      if (isNull) throw badNode(pairs, i, 'has data after its end');
    }
    return node.subarray(0, count * PAIR_BYTES);
  });
}

export function badNode(pairs: Uint8Array, index: number, fault: string): ErisError {
  return new ErisError('bad-node', `the inner node in ${blockName(pairs, index)} ${fault}`, {
    hint: 'the content was not encoded correctly; ask its publisher to encode it again',
  });
}

/** The content in the last leaves of a tree. `pairs` ends with the pair of the very last. */
export function unpad(leaves: Uint8Array, blockSize: BlockSize, pairs: Uint8Array): Uint8Array {
  const last = leaves.subarray(leaves.length - blockSize);
  const marker = trimmedLength(last) - 1;
  if (last[marker] !== 0x80) {
    const message = `the content in ${blockName(pairs, pairs.length / PAIR_BYTES - 1)} does not end in valid padding`;
    throw new ErisError('bad-padding', message, { hint: CHECK_URN });
  }
  return leaves.subarray(0, leaves.length - blockSize + marker);
}
