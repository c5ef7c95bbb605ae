// Test vectors, and trees that no encoder would make.
import { createCipheriv } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { blake2b } from '@noble/hashes/blake2.js';
import base32 from 'hi-base32';
import { noReference, reference, referenceJson } from '../../../test/support/reference.js';
import { formatReference, MemoryBlockStore } from '../src/index.js';

export const fromBase32 = (text) => Uint8Array.from(base32.decode.asBytes(text));
export const fromHex = (text) => new Uint8Array(Buffer.from(text, 'hex'));
export const hex = (bytes) => Buffer.from(bytes).toString('hex');
export const same = (a, b) => Buffer.compare(a, b) === 0;
export const hash = (bytes) => blake2b(bytes, { dkLen: 32 });

/** The code that each negative vector must give. */
const FAILURES = {
  13: 'missing-block',
  14: 'altered-block',
  15: 'missing-block',
  16: 'altered-block',
  17: 'wrong-key',
  18: 'wrong-key',
  19: 'bad-padding',
  20: 'wrong-block-size',
  21: 'wrong-block-size',
  22: 'bad-padding',
  23: 'bad-padding',
  24: 'bad-node',
};

/**
 * The official vectors of every version. Two negative ones of 0.4.0 were published with all their blocks intact, so
 * that any decoder reads them. They are marked `intact`; 1.0.0 has the same two with the damage done.
 */
export function vectors() {
  if (noReference) return [];
  return ['1.0.0', '0.4.0', '0.3.0', '0.2.0'].flatMap((version) =>
    readdirSync(reference('eris', version)).map((file) => {
      const vector = referenceJson('eris', version, file);
      const intact = version === '0.4.0' && [15, 16].includes(vector.id);
      // In 0.4.0 the invalid node also has the wrong length, which shows first.
      const code = version === '0.4.0' && vector.id === 24 ? 'wrong-block-size' : FAILURES[vector.id];
      return { ...vector, version, intact, failure: vector.type === 'negative' && !intact && code };
    }),
  );
}

export const sourceOf = (vector) => ({
  get: async (references) =>
    references.map((reference) => {
      const block = vector.blocks[formatReference(reference)];
      return block && fromBase32(block);
    }),
});

/** The specification's long content: a ChaCha20 key stream whose key is the hash of `name`. */
export function* keyStream(name, size, chunkSize = 1 << 20) {
  const cipher = createCipheriv('chacha20', hash(Buffer.from(name)), Buffer.alloc(16));
  for (let left = size; left > 0; left -= chunkSize) yield cipher.update(Buffer.alloc(Math.min(left, chunkSize)));
}

/** A store that counts what is read from it, and takes blocks of 1 KiB made by hand. */
export class Workbench extends MemoryBlockStore {
  reads = 0;

  get(references) {
    this.reads += references.length;
    return super.get(references);
  }

  async fill(references, target) {
    const isFilled = await super.fill(references, target);
    if (isFilled) this.reads += references.length;
    return isFilled;
  }

  /** Encrypts any bytes as a block of the given level, and returns its capability. */
  async block(level, bytes, key = undefined) {
    const plain = Buffer.alloc(1024);
    plain.set(bytes);
    key ??= hash(plain);
    const data = createCipheriv('chacha20', key, Buffer.alloc(16).fill(level, 4, 5)).update(plain);
    await this.put({ blockSize: 1024, references: hash(data), data });
    return { blockSize: 1024, level, reference: hash(data), key, version: '1.0.0' };
  }

  node(children, key = undefined) {
    const pairs = Buffer.concat(children.flatMap((child) => [child.reference, child.key]));
    return this.block(children[0].level + 1, pairs, key);
  }

  /** 16 ** levels KiB of content in levels + 1 blocks. Every leaf is 1,023 ones and the padding mark. */
  async tower(levels) {
    let top = await this.block(0, Buffer.alloc(1024, 1).fill(0x80, 1023));
    while (top.level < levels) top = await this.node(Array(16).fill(top));
    return top;
  }
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** What `work` throws, or else undefined. */
export function thrown(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
}
