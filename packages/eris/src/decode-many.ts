// Decodes many small contents together, so that the source and the vector kernel get a few large batches.
import type { BlockSource } from './blocks.js';
import { returnBuffer } from './buffers.js';
import { concatBytes } from './bytes.js';
import { checkSize } from './leaves.js';
import { openBlocks, openNodes, type Reading, type ReadOptions, rootPair, unpad } from './open.js';
import type { Encoded } from './seal.js';
import { PAIR_BYTES } from './vector-kernel/job.js';

/**
 * Takes ERIS 1.0.0 content with at most one inner node. It checks all that `decode` checks, but an error does not
 * tell which content is at fault. Once all are verified `use` gets each, and must not keep the bytes.
 */
export async function decodeMany<T extends Encoded>(
  contents: readonly T[],
  source: BlockSource,
  options: ReadOptions,
  use: (content: T, bytes: Uint8Array) => void,
): Promise<void> {
  const decoded = new Map<T, Uint8Array>();
  const buffers: Uint8Array[] = [];
  for (const blockSize of [1024, 32768] as const) {
    const alike = contents.filter(({ capability }) => capability.blockSize === blockSize);
    if (alike.length === 0) continue;
    const reading: Reading = { capability: { blockSize, version: '1.0.0' }, source, options };
    const leafPairs = await leavesOf(alike, reading);
    const leaves = await openBlocks(reading, concatBytes(leafPairs), 0, true);
    buffers.push(leaves);
    let offset = 0;
    for (const [i, content] of alike.entries()) {
      const pairs = leafPairs[i] as Uint8Array;
      const length = (pairs.length / PAIR_BYTES) * blockSize;
      const bytes = unpad(leaves.subarray(offset, offset + length), blockSize, pairs);
      checkSize(bytes.length, true, content);
      decoded.set(content, bytes);
      offset += length;
    }
  }
  for (const [content, bytes] of decoded) use(content, bytes);
  buffers.forEach(returnBuffer);
}

/** The pairs of each content's leaves. */
export async function leavesOf(contents: readonly Encoded[], reading: Reading): Promise<Uint8Array[]> {
  const roots = contents.filter(({ capability }) => capability.level > 0).map(({ capability }) => rootPair(capability));
  const nodes = roots.length > 0 ? await openNodes(reading, concatBytes(roots), 1) : [];
  let next = 0;
  return contents.map((content) => {
    if (content.capability.level === 0) return rootPair(content.capability);
    const pairs = nodes[next++] as Uint8Array;
    // Before any leaf is fetched, so that false sizes cannot swell the batch.
    checkSize((pairs.length / PAIR_BYTES - 1) * content.capability.blockSize, false, content);
    return pairs;
  });
}
