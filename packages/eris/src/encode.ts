// The streaming encoder: content of any length, in bounded memory.
import { BATCH_BYTES, BATCHES_AHEAD, type BlockSink } from './blocks.js';
import { returnBuffer, takeBuffer } from './buffers.js';
import { concatBytes, roundUp } from './bytes.js';
import type { BlockSize, Capability } from './capability.js';
import { type Content, type ContentReader, readContent } from './content.js';
import { mapAhead } from './pipeline.js';
import {
  blockSizeFor,
  checkEncodeOptions,
  type Encoded,
  type EncodeOptions,
  pad,
  paddedSize,
  rootCapability,
  seal,
  store,
} from './seal.js';
import { PAIR_BYTES } from './vector-kernel/job.js';

/** Encodes content into `sink`. Without a sink it only computes the capability. */
export async function encode(content: Content, sink?: BlockSink, options: EncodeOptions = {}): Promise<Encoded> {
  return encodeFrom(readContent(content, options.signal), sink, options);
}

export async function encodeFrom(
  reader: ContentReader,
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<Encoded> {
  let tree: TreeBuilder | undefined;
  let size = 0;
  try {
    checkEncodeOptions(options);
    const batches = mapAhead(leafBatches(reader, options), BATCHES_AHEAD, async (batch) => ({
      ...batch,
      ...(await seal(batch.data, batch.blockSize, 0, options)),
    }));
    for await (const batch of batches) {
      options.signal?.throwIfAborted();
      await store(batch, batch.blockSize, sink);
      tree ??= new TreeBuilder(batch.blockSize, sink, options);
      await tree.add(0, batch.output);
      size += batch.size;
      options.onBytes?.(batch.size);
      returnBuffer(batch.data);
    }
  } finally {
    await reader.close();
  }
  // Padding gives even empty content a block, so there is a tree.
  return { capability: await (tree as TreeBuilder).finish(), size };
}

interface LeafBatch {
  readonly data: Uint8Array;
  readonly blockSize: BlockSize;
  /** Without the padding. */
  readonly size: number;
}

async function* leafBatches(reader: ContentReader, options: EncodeOptions): AsyncGenerator<LeafBatch> {
  // The first buffer holds at least 32 KiB, so that it settles the block size.
  let buffer = takeBuffer(Math.min(paddedSize(reader.sizeHint ?? 0, 32768), BATCH_BYTES));
  let blockSize: BlockSize | undefined;
  for (;;) {
    options.signal?.throwIfAborted();
    const size = await reader.fill(buffer);
    blockSize ??= blockSizeFor(size, options);
    if (size < buffer.length) return yield { data: pad(buffer, size, blockSize), blockSize, size };
    yield { data: buffer, blockSize, size };
    buffer = takeBuffer(BATCH_BYTES);
  }
}

/** Collects the pairs of each level into the nodes of the level above. */
class TreeBuilder {
  /** For each level, the pairs that do not fill a node yet. */
  readonly #waiting: Uint8Array[] = [];
  readonly #blockSize: BlockSize;
  readonly #sink: BlockSink | undefined;
  readonly #options: EncodeOptions;

  constructor(blockSize: BlockSize, sink: BlockSink | undefined, options: EncodeOptions) {
    this.#blockSize = blockSize;
    this.#sink = sink;
    this.#options = options;
  }

  async add(level: number, pairs: Uint8Array): Promise<void> {
    const earlier = this.#waiting[level];
    const all = earlier?.length ? concatBytes([earlier, pairs]) : pairs;
    const full = all.length - (all.length % this.#blockSize);
    this.#waiting[level] = all.subarray(full);
    if (full > 0) await this.#addNodes(level + 1, all.subarray(0, full));
  }

  async finish(): Promise<Capability> {
    for (let level = 0; ; level++) {
      const pairs = this.#waiting[level] as Uint8Array;
      const isRoot = level === this.#waiting.length - 1 && pairs.length === PAIR_BYTES;
      if (isRoot) return rootCapability(pairs.slice(), this.#blockSize, level, this.#options);
      if (pairs.length > 0) await this.#addNodes(level + 1, pairs);
    }
  }

  async #addNodes(level: number, pairs: Uint8Array): Promise<void> {
    const nodes = new Uint8Array(roundUp(pairs.length, this.#blockSize));
    nodes.set(pairs);
    const sealed = await seal(nodes, this.#blockSize, level, this.#options);
    await store(sealed, this.#blockSize, this.#sink);
    await this.add(level, sealed.output);
  }
}
