// Encodes many small contents together, so that the vector kernel and the sink get a few large batches.
import { type BlockSink, GROUPS_AHEAD, intoBatches } from './blocks.js';
import { returnBuffer, takeBuffer } from './buffers.js';
import { roundUp } from './bytes.js';
import type { BlockSize, Capability } from './capability.js';
import { encode } from './encode.js';
import { mapLimited } from './pipeline.js';
import {
  blockSizeFor,
  checkEncodeOptions,
  type EncodeOptions,
  paddedSize,
  rootCapability,
  seal,
  store,
} from './seal.js';
import { PAIR_BYTES } from './vector-kernel/job.js';

/** One content's bytes at some level: the content itself, or the pairs of the level below. */
interface Part {
  readonly owner: number;
  readonly bytes: Uint8Array;
}

/** Gives the capabilities that `encode` would give, in the same order. */
export async function encodeMany(
  contents: readonly Uint8Array[],
  sink?: BlockSink,
  options: EncodeOptions = {},
): Promise<Capability[]> {
  checkEncodeOptions(options);
  const groups = intoBatches(contents, ({ length }) => paddedSize(length, blockSizeFor(length, options)));
  const encoded = await mapLimited(groups, GROUPS_AHEAD, async (group) => {
    options.signal?.throwIfAborted();
    if (group.length === 1) return [(await encode(group[0] as Uint8Array, sink, options)).capability];
    const capabilities = await encodeGroup(group, sink, options);
    options.onBytes?.(group.reduce((sum, { length }) => sum + length, 0));
    return capabilities;
  });
  return encoded.flat();
}

async function encodeGroup(
  contents: readonly Uint8Array[],
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<Capability[]> {
  const capabilities = new Array<Capability>(contents.length);
  const all = contents.map((bytes, owner) => ({ owner, bytes }));
  for (const blockSize of [1024, 32768] as const) {
    let parts = all.filter(({ bytes }) => blockSizeFor(bytes.length, options) === blockSize);
    for (let level = 0; parts.length > 0; level++) {
      const sealed = await sealLevel(parts, blockSize, level, sink, options);
      for (const { owner, bytes } of sealed) {
        if (bytes.length === PAIR_BYTES) capabilities[owner] = rootCapability(bytes, blockSize, level, options);
      }
      parts = sealed.filter(({ bytes }) => bytes.length > PAIR_BYTES);
    }
  }
  return capabilities;
}

async function sealLevel(
  parts: readonly Part[],
  blockSize: BlockSize,
  level: number,
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<Part[]> {
  const room = ({ bytes }: Part): number => (level === 0 ? paddedSize : roundUp)(bytes.length, blockSize);
  const data = takeBuffer(parts.reduce((sum, part) => sum + room(part), 0));
  let offset = 0;
  for (const part of parts) {
    data.set(part.bytes, offset);
    data.fill(0, offset + part.bytes.length, offset + room(part));
    if (level === 0) data[offset + part.bytes.length] = 0x80;
    offset += room(part);
  }
  const sealed = await seal(data, blockSize, level, options);
  await store(sealed, blockSize, sink);
  returnBuffer(sealed.data);
  let end = 0;
  return parts.map((part) => {
    const start = end;
    end += (room(part) / blockSize) * PAIR_BYTES;
    return { owner: part.owner, bytes: sealed.output.subarray(start, end) };
  });
}
