// Padding and encrypting the blocks of one level of a tree: what both encoders share.
import type { BlockSink } from './blocks.js';
import { roundUp } from './bytes.js';
import { type BlockSize, type Capability, VERSIONS, type Version } from './capability.js';
import { ErisError } from './errors.js';
import { type JobResult, PAIR_BYTES, type VectorKernelOptions } from './vector-kernel/job.js';
import { localVectorKernel } from './vector-kernel/portable.js';

export interface EncodeOptions extends VectorKernelOptions {
  /** By default 1 KiB for content below 16 KiB, and otherwise 32 KiB. */
  readonly blockSize?: BlockSize | undefined;
  /** The convergence secret: 32 bytes, by default zeros. */
  readonly secret?: Uint8Array | undefined;
  /** By default 1.0.0. */
  readonly version?: Version | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Hears of each further amount of content that has been encoded. */
  readonly onBytes?: ((count: number) => void) | undefined;
}

export interface Encoded {
  readonly capability: Capability;
  readonly size: number;
}

const NULL_SECRET = new Uint8Array(32);

export function checkEncodeOptions({ blockSize, secret, version }: EncodeOptions): void {
  if (blockSize !== undefined && blockSize !== 1024 && blockSize !== 32768) {
    throw new ErisError('bad-argument', `the block size must be 1024 or 32768, not ${blockSize}`);
  }
  if (secret !== undefined && !(ArrayBuffer.isView(secret) && secret.length === 32 && secret.byteLength === 32)) {
    throw new ErisError('bad-argument', 'a convergence secret must be a Uint8Array of 32 bytes');
  }
  if (version !== undefined && !Object.hasOwn(VERSIONS, version)) {
    throw new ErisError('bad-argument', `the version must be one of ${Object.keys(VERSIONS).join(', ')}`);
  }
}

export function blockSizeFor(size: number, options: EncodeOptions): BlockSize {
  return options.blockSize ?? (size < 16384 ? 1024 : 32768);
}

export function paddedSize(size: number, blockSize: BlockSize): number {
  return roundUp(size + 1, blockSize);
}

/** Pads the first `size` bytes of a buffer to whole blocks, and returns those. */
export function pad(buffer: Uint8Array, size: number, blockSize: BlockSize): Uint8Array {
  const padded = buffer.subarray(0, paddedSize(size, blockSize));
  padded[size] = 0x80;
  return padded.fill(0, size + 1);
}

/** Encrypts the blocks of one level. The output has a pair for each. */
export function seal(
  data: Uint8Array,
  blockSize: BlockSize,
  level: number,
  { kernel = localVectorKernel, secret = NULL_SECRET, version = '1.0.0' }: EncodeOptions,
): Promise<JobResult> {
  const asLeaf = level === 0 || VERSIONS[version].nodesAsLeaves;
  return kernel({ kind: 'seal', data, blockSize, secret: asLeaf ? secret : undefined, nonce: asLeaf ? 0 : level });
}

export async function store(sealed: JobResult, blockSize: BlockSize, sink: BlockSink | undefined): Promise<void> {
  if (!sink) return;
  const pairs = sealed.output;
  const references = new Uint8Array(pairs.length / 2);
  for (let at = 0; at < references.length; at += 32) {
    for (let i = 0; i < 32; i++) references[at + i] = pairs[2 * at + i] as number;
  }
  await sink.put({ blockSize, references, data: sealed.data });
}

/** Its reference and key are views of `pair`. */
export function rootCapability(
  pair: Uint8Array,
  blockSize: BlockSize,
  level: number,
  { version = '1.0.0' }: EncodeOptions,
): Capability {
  return { blockSize, level, reference: pair.subarray(0, 32), key: pair.subarray(32, PAIR_BYTES), version };
}
