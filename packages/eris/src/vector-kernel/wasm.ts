// Drives the WebAssembly SIMD code, whose source is in packages/eris/vector-kernel/wasm.
import { CODE, LAYOUT } from '#wasm-code';
import { type Compute, gather, PAIR_BYTES } from './job.js';

interface Exports {
  readonly memory: WebAssembly.Memory;
  hash(count: number, blockSize: number, keyed: 0 | 1, output: number, stride: number): void;
  crypt(count: number, blockSize: number, nonce: number): void;
}

/** A faster ChaCha20 that the platform may have. It returns whether it did the work. */
export type HostCrypt = (
  data: Uint8Array,
  target: Uint8Array,
  blockSize: number,
  pairs: Uint8Array,
  nonce: number,
) => boolean;

function codeBytes(): Uint8Array<ArrayBuffer> {
  // Node's `atob` takes a millisecond.
  if (typeof Buffer === 'function') return Buffer.from(CODE, 'base64');
  return Uint8Array.from(atob(CODE), (character) => character.charCodeAt(0));
}

async function instantiate(): Promise<WebAssembly.Instance> {
  const bytes = codeBytes();
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(bytes));
  } catch {
    // Some browsers allow only the slower, asynchronous way on a page's main thread.
    return (await WebAssembly.instantiate(bytes)).instance;
  }
}

/** Rejects where WebAssembly or its SIMD instructions are missing or forbidden. */
export async function loadWasm(hostCrypt?: HostCrypt): Promise<Compute> {
  const wasm = (await instantiate()).exports as unknown as Exports;
  const memory = new Uint8Array(wasm.memory.buffer);
  const pairs = memory.subarray(LAYOUT.pairs, LAYOUT.data);

  function crypt(chunk: Uint8Array, target: Uint8Array, blockSize: number, nonce: number): void {
    if (hostCrypt?.(chunk, target, blockSize, pairs, nonce)) return;
    wasm.crypt(chunk.length / blockSize, blockSize, nonce);
    if (target !== chunk) target.set(chunk);
  }

  const room = memory.subarray(LAYOUT.data, LAYOUT.data + LAYOUT.dataBytes);
  const compute: Compute = (job) => {
    const { data, blockSize } = job;
    const outputBytes = job.kind === 'seal' ? PAIR_BYTES : 32;
    const output = new Uint8Array((data.length / blockSize) * outputBytes);
    if (job.kind === 'seal' && job.secret) memory.set(job.secret, LAYOUT.secret);
    for (let offset = 0; offset < data.length; offset += LAYOUT.dataBytes) {
      const given = data.subarray(offset, offset + LAYOUT.dataBytes);
      const chunk = given.buffer === room.buffer ? given : room.subarray(0, given.length);
      const first = offset / blockSize;
      const count = given.length / blockSize;
      if (job.kind === 'open' && job.scattered) gather(job.scattered, first, chunk, blockSize);
      else if (chunk !== given) chunk.set(given);
      if (job.kind === 'seal') {
        wasm.hash(count, blockSize, job.secret ? 1 : 0, LAYOUT.pairs + 32, PAIR_BYTES);
        crypt(chunk, chunk, blockSize, job.nonce);
        given.set(chunk);
      }
      wasm.hash(count, blockSize, 0, LAYOUT.pairs, outputBytes);
      output.set(pairs.subarray(0, count * outputBytes), first * outputBytes);
      if (job.kind === 'open') {
        pairs.set(job.pairs.subarray(first * PAIR_BYTES, (first + count) * PAIR_BYTES));
        crypt(chunk, given, blockSize, job.nonce);
      }
    }
    return output;
  };
  return Object.assign(compute, { room });
}
