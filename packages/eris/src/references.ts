// Which blocks some content consists of.
import { BATCH_BYTES, type BlockSource } from './blocks.js';
import { concatBytes, itemAt, mapKey } from './bytes.js';
import type { Capability } from './capability.js';
import { openNodes, type ReadOptions, referenceAt, rootPair } from './open.js';
import { PAIR_BYTES } from './vector-kernel/job.js';

export interface ReferenceOptions extends ReadOptions {
  /** Leaves out a block and all below it. */
  readonly skip?: ((reference: Uint8Array) => boolean) | undefined;
  /**
   * Give several calls one empty set, and each subtree is walked once among them. To find what is in use this is
   * safer than `skip`: hostile content can name another's inner node as a leaf, and so hide what lies below it.
   */
  readonly visited?: Set<string> | undefined;
}

const ROOTS_AT_ONCE = 4096;

/**
 * Yields the references of all blocks in batches, and reads only the inner nodes. A node is yielded before it is
 * read, so the consumer can fetch it into `source`. A repeated subtree is walked once; a repeated leaf may recur.
 * For many small contents, one call with all their capabilities is several times as fast as a call for each.
 */
export async function* blockReferences(
  capabilities: Capability | readonly Capability[],
  source: BlockSource,
  options: ReferenceOptions = {},
): AsyncGenerator<Uint8Array[]> {
  const shared = { ...options, visited: options.visited ?? new Set<string>() };
  const shapes = new Map<string, Capability[]>();
  for (const capability of [capabilities].flat()) {
    const shape = `${capability.version} ${capability.blockSize} ${capability.level}`;
    if (!shapes.has(shape)) shapes.set(shape, []);
    shapes.get(shape)?.push(capability);
  }
  for (const alike of shapes.values()) {
    for (let from = 0; from < alike.length; from += ROOTS_AT_ONCE) {
      yield* referencesOfAlike(alike.slice(from, from + ROOTS_AT_ONCE), source, shared);
    }
  }
}

/** Walks trees of one version, block size and height side by side. */
function referencesOfAlike(
  roots: readonly Capability[],
  source: BlockSource,
  options: ReferenceOptions & { readonly visited: Set<string> },
): AsyncGenerator<Uint8Array[]> {
  const { skip, visited } = options;
  const capability = roots[0] as Capability;
  const { blockSize, version } = capability;
  const nodesAtOnce = BATCH_BYTES / 4 / blockSize;

  async function* walk(pairs: Uint8Array, level: number): AsyncGenerator<Uint8Array[]> {
    options.signal?.throwIfAborted();
    const references: Uint8Array[] = [];
    const nodes: Uint8Array[] = [];
    for (let i = 0; i < pairs.length / PAIR_BYTES; i++) {
      const reference = referenceAt(pairs, i);
      if (skip?.(reference)) continue;
      if (level > 0) {
        const pair = itemAt(pairs, PAIR_BYTES, i);
        const name = `${version} ${blockSize} ${level} ${mapKey(pair)}`;
        if (visited.has(name)) continue;
        visited.add(name);
        nodes.push(pair);
      }
      references.push(reference);
    }
    if (references.length > 0) yield references;
    for (let from = 0; from < nodes.length; from += nodesAtOnce) {
      const batch = concatBytes(nodes.slice(from, from + nodesAtOnce));
      yield* walk(concatBytes(await openNodes({ capability, source, options }, batch, level)), level - 1);
    }
  }

  return walk(concatBytes(roots.map(rootPair)), capability.level);
}
