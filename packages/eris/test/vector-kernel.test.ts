import fc from 'fast-check';
import { expect, test } from 'vitest';
import { noise } from '../../../test/support/noise.js';
import * as eris from '../src/node/index.js';
import { cryptWithOpenssl } from '../src/node/openssl-crypt.js';
import { computeWithNoble } from '../src/vector-kernel/noble.js';
import { loadWasm } from '../src/vector-kernel/wasm.js';
import { hash, hex, same } from './support.js';
import { asVectorKernel, FAST } from './vector-kernels.js';

const secrets = fc.uint8Array({ minLength: 32, maxLength: 32 });
const upTo = (last) => Array.from({ length: last + 1 }, (_, count) => count);

// Every remainder of eight, four, three and two lanes, and both sides of the WebAssembly code's 192 KiB.
const shapes = [
  ...[...upTo(33), 191, 192, 193, 194, 385, 1024].map((count) => [1024, count]),
  ...[...upTo(17), 32].map((count) => [32768, count]),
];

test.each(shapes)('all do every kind of job as the noble code does, in blocks of %i, for %i', (blockSize, count) => {
  const property = fc.property(secrets, fc.nat(255), fc.nat(63), fc.nat(), (secret, nonce, offset, seed) => {
    for (const job of [{ kind: 'seal', secret }, { kind: 'seal' }, { kind: 'open' }, { kind: 'hash' }]) {
      const outcome = (compute) => {
        // With bytes on both sides, which must stay as they are.
        const memory = noise(offset + blockSize * count + 64, seed);
        const data = memory.subarray(offset, -64);
        const output = hex(compute({ ...job, nonce, data, blockSize, pairs: noise(64 * count, seed + 1) }));
        return { output, memory };
      };
      const expected = outcome(computeWithNoble);
      for (const [name, compute] of Object.entries(FAST)) {
        const { output, memory } = outcome(compute);
        expect(output, `${job.kind} on ${name}`).toBe(expected.output);
        expect(same(memory, expected.memory), `${job.kind} on ${name}`).toBe(true);
      }
    }
  });
  fc.assert(property, { numRuns: blockSize * count > 65536 ? 1 : 4, seed: count });
});

const KiB = 1024;
const boundaries = [
  ...[0, 1, 2, 3, 4, 16, 17, 32, 192, 256, 272, 1024].map((size) => [KiB, size * KiB]),
  ...[0, 16, 32, 64, 96, 128, 192, 1024, 1056].map((size) => [32 * KiB, size * KiB]),
];

test.each(boundaries)('all agree with blocks of %i bytes around %i bytes', async (blockSize, boundary) => {
  const property = fc.asyncProperty(secrets, fc.nat(), async (secret, seed) => {
    const contents = [-1, 0, 1].map((step) => noise(Math.max(boundary + step, 0), seed));
    const together = await eris.encodeMany(contents, undefined, { blockSize, secret });
    for (const [i, content] of contents.entries()) {
      const store = new eris.MemoryBlockStore();
      const plain = await eris.encode(content, store, { blockSize, secret, kernel: eris.plainVectorKernel });
      expect(together[i]).toEqual(plain.capability);
      for (const kernel of Object.values(FAST).map(asVectorKernel)) {
        expect(await eris.encode(content, undefined, { blockSize, secret, kernel })).toEqual(plain);
        expect(same(await eris.decodeBytes(plain.capability, store, { kernel }), content)).toBe(true);
      }
    }
  });
  await fc.assert(property, { numRuns: boundary > 32 * KiB ? 1 : 4 });
});

test.each([-1, 0])('all give the same tree at a full node of large blocks, %i', async (step) => {
  const content = noise(512 * 32 * KiB + step);
  const store = new eris.MemoryBlockStore();
  const { capability } = await eris.encode(content, store, { kernel: eris.plainVectorKernel });
  expect(capability.level).toBe(2 + step);
  // Only content of this length reaches OpenSSL's cipher.
  for (const kernel of [...Object.values(FAST), await loadWasm(cryptWithOpenssl)].map(asVectorKernel)) {
    expect((await eris.encode(content, undefined, { kernel })).capability).toEqual(capability);
    expect(same(await eris.decodeBytes(capability, store, { kernel }), content)).toBe(true);
  }
});

test('hashBlocks gives references, and leaves its input alone', async () => {
  const data = noise(70 * 32 * KiB);
  const expected = Array.from({ length: 70 }, (_, i) => hex(hash(data.subarray(i * 32 * KiB, (i + 1) * 32 * KiB))));
  expect(hex(await eris.hashBlocks(data, 32768))).toBe(expected.join(''));
  expect(same(data, noise(data.length))).toBe(true);
  expect(await eris.hashBlocks(new Uint8Array(0), 1024)).toHaveLength(0);
  await expect(eris.hashBlocks(data.subarray(1), 1024)).rejects.toMatchObject({ code: 'bad-argument' });
});
