// Memory for batches. A buffer that must be paged in slows decoding by a quarter, so memory is used again.
import { BATCH_BYTES } from './blocks.js';

const MAX_KEPT = 12;
const kept: ArrayBufferLike[] = [];

/** The caller must overwrite all of it: Node can leave out the zeroing. */
export function newBuffer(size: number): Uint8Array {
  return typeof Buffer === 'function'
    ? new Uint8Array(Buffer.allocUnsafeSlow(size).buffer, 0, size)
    : new Uint8Array(size);
}

/** Below the largest allocation that glibc adapts to. */
const HEAP_STEP_BYTES = 31 * 2 ** 20;
let handedOut = 0;

/**
 * Makes glibc keep freed memory, once callers have been given many buffers to keep. The garbage collector frees those
 * dozens at a time, and glibc would return them to the system, so that each new buffer had to be paged in again. After
 * it has freed one large allocation, it keeps twice that much (mallopt(3), M_MMAP_THRESHOLD). The allocation made here
 * is never touched, so it takes no memory. bench/allocator.bench.ts shows what this saves.
 */
export function keepFreedMemory(size: number): void {
  if (handedOut >= HEAP_STEP_BYTES) return;
  handedOut += size;
  if (handedOut >= HEAP_STEP_BYTES) newBuffer(HEAP_STEP_BYTES);
}

/** Its bytes may be those of an earlier batch, so it must not reach a caller for good. */
export function takeBuffer(size: number): Uint8Array {
  if (size <= BATCH_BYTES / 8 || size > BATCH_BYTES) return newBuffer(size);
  return new Uint8Array(kept.pop() ?? new ArrayBuffer(BATCH_BYTES), 0, size);
}

/** Nothing may use the buffer behind `view` after this. */
export function returnBuffer(view: Uint8Array): void {
  if (view.buffer.byteLength === BATCH_BYTES && kept.length < MAX_KEPT) kept.push(view.buffer);
}
