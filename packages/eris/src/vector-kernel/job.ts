// A vector kernel does the cryptography of ERIS, on batches of blocks of one size. This is what all of them take.
import type { BlockSize } from '../capability.js';

/** A reference and a key. */
export const PAIR_BYTES = 64;

interface Blocks {
  /** The blocks, end to end. */
  readonly data: Uint8Array;
  readonly blockSize: BlockSize;
}

/** Encrypts in place, with each block's hash as its key. The output is a pair for each block. */
export interface SealJob extends Blocks {
  readonly kind: 'seal';
  /** What the hash is keyed with. */
  readonly secret: Uint8Array | undefined;
  /** The first byte of the nonce. */
  readonly nonce: number;
}

/** Decrypts in place with the keys in `pairs`. The output is the reference of each block as it came. */
export interface OpenJob extends Blocks {
  readonly kind: 'open';
  /** The blocks, where they are not in `data` yet. WebAssembly, which has memory of its own, then saves a copy. */
  readonly scattered?: readonly Uint8Array[] | undefined;
  readonly pairs: Uint8Array;
  readonly nonce: number;
}

/** The output is the hash of each block. */
export interface HashJob extends Blocks {
  readonly kind: 'hash';
  /** Lets the buffer move to another thread as for the other jobs, which saves copying it. */
  readonly mayMove?: boolean | undefined;
}

export type Job = SealJob | OpenJob | HashJob;

export interface JobResult {
  readonly data: Uint8Array;
  readonly output: Uint8Array;
}

export interface Compute {
  /** Does a job at once and returns its output. */
  (job: Job): Uint8Array;
  /** The memory that it works in, if not the caller's. Data that is put there just before its job is not copied. */
  readonly room?: Uint8Array;
}

/** To seal or open, it may move the whole buffer behind `job.data` to another thread: go on with the result's. */
export type VectorKernel = (job: Job) => Promise<JobResult>;

export interface VectorKernelOptions {
  /** Replaces the fastest vector kernel at hand. */
  readonly kernel?: VectorKernel | undefined;
}

/** Copies blocks into `target`, from the one at `first` until it is full. */
export function gather(blocks: readonly Uint8Array[], first: number, target: Uint8Array, blockSize: number): void {
  for (let i = 0; i * blockSize < target.length; i++) target.set(blocks[first + i] as Uint8Array, i * blockSize);
}

/** A vector kernel that works on the calling thread, and loads its code for the first job. */
export function lazyVectorKernel(load: () => Promise<Compute>): VectorKernel {
  let loading: Promise<Compute> | undefined;
  let compute: Compute | undefined;
  return async (job) => {
    loading ??= load();
    compute ??= await loading;
    return { data: job.data, output: compute(job) };
  };
}
