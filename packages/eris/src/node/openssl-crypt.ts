// OpenSSL's ChaCha20, which on large blocks is faster than that of the WebAssembly code.
import { itemAt } from '../bytes.js';
import { PAIR_BYTES } from '../vector-kernel/job.js';

/** Loading node:crypto takes as long as its cipher saves on this many bytes. */
const WORTH_LOADING = 8 * 2 ** 20;

let bytesSeen = 0;
let nowhere: MessagePort | undefined;
let crypto: typeof import('node:crypto') | undefined;

/** Returns whether it did the work. */
export function cryptWithOpenssl(
  data: Uint8Array,
  target: Uint8Array,
  blockSize: number,
  pairs: Uint8Array,
  nonce: number,
): boolean {
  // Setting up a cipher costs more than a small block takes in WebAssembly.
  if (blockSize === 1024) return false;
  bytesSeen += data.length;
  if (bytesSeen < WORTH_LOADING) return false;
  // OpenSSL takes the counter and the nonce as one.
  const iv = new Uint8Array(16);
  iv[4] = nonce;
  const outputs: ArrayBuffer[] = [];
  for (let i = 0; i < data.length / blockSize; i++) {
    const block = itemAt(data, blockSize, i);
    try {
      crypto ??= process.getBuiltinModule('node:crypto');
      const output = crypto.createCipheriv('chacha20', itemAt(pairs, PAIR_BYTES, i).subarray(32), iv).update(block);
      target.set(output, i * blockSize);
      outputs.push(output.buffer as ArrayBuffer);
    } catch (error) {
      if (i > 0) throw error;
      // Node lacks this cipher in FIPS mode and with BoringSSL.
      bytesSeen = -Infinity;
      return false;
    }
  }
  free(outputs);
  return true;
}

/** Transferring buffers to a closed port frees them at once. The garbage collector would let them pile up. */
function free(buffers: ArrayBuffer[]): void {
  if (!nowhere) {
    nowhere = new MessageChannel().port1;
    nowhere.close();
  }
  nowhere.postMessage(undefined, buffers);
}
