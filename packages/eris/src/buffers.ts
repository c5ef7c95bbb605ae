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

/** A buffer from the pool. It may hold an earlier batch's bytes, so it must not be given to a user to keep. */
export function takeBuffer(size: number): Uint8Array {
  if (size <= BATCH_BYTES / 8 || size > BATCH_BYTES) return newBuffer(size);
  return new Uint8Array(kept.pop() ?? new ArrayBuffer(BATCH_BYTES), 0, size);
}

/** Nothing may use the buffer behind `view` after this. */
export function returnBuffer(view: Uint8Array): void {
  if (view.buffer.byteLength === BATCH_BYTES && kept.length < MAX_KEPT) kept.push(view.buffer);
}
