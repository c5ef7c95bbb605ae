// The cryptography as the ERIS specification gives it, a block at a time: BLAKE2b-256 and IETF ChaCha20.
import { chacha20 } from '@noble/ciphers/chacha.js';
import { blake2b } from '@noble/hashes/blake2.js';
import { itemAt } from '../bytes.js';
import { gather, type Job, PAIR_BYTES } from './job.js';

function hash(block: Uint8Array, key?: Uint8Array): Uint8Array {
  return blake2b(block, key ? { dkLen: 32, key } : { dkLen: 32 });
}

function crypt(block: Uint8Array, key: Uint8Array, firstNonceByte: number): void {
  const nonce = new Uint8Array(12);
  nonce[0] = firstNonceByte;
  chacha20(key, nonce, block, block);
}

export function computeWithNoble(job: Job): Uint8Array {
  if (job.kind === 'open' && job.scattered) gather(job.scattered, 0, job.data, job.blockSize);
  const count = job.data.length / job.blockSize;
  const output = new Uint8Array(count * (job.kind === 'seal' ? PAIR_BYTES : 32));
  for (let i = 0; i < count; i++) {
    const block = itemAt(job.data, job.blockSize, i);
    if (job.kind === 'seal') {
      const key = hash(block, job.secret);
      crypt(block, key, job.nonce);
      output.set(hash(block), i * PAIR_BYTES);
      output.set(key, i * PAIR_BYTES + 32);
    } else {
      output.set(hash(block), i * 32);
      if (job.kind === 'open') crypt(block, itemAt(job.pairs, PAIR_BYTES, i).subarray(32), job.nonce);
    }
  }
  return output;
}
