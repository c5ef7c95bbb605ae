import fc from 'fast-check';
import { expect, test } from 'vitest';
import { noise } from '../../../test/support/noise.js';
import { computeWithNoble } from '../src/kernel/noble.js';
import { loadVectorKernel } from '../src/kernel/vector.js';
import * as eris from '../src/node/index.js';
import { hash, hex, same } from './support.js';

// Loaded directly, so that a broken kernel fails here rather than falling back.
const vector = await loadVectorKernel();
const vectorKernel = async (job) => ({ data: job.data, output: vector(job) });
const secrets = fc.uint8Array({ minLength: 32, maxLength: 32 });

test('both kernels do every kind of job alike, for any number of blocks', () => {
  const shapes = fc.oneof(
    fc.tuple(fc.constant(1024), fc.constantFrom(0, 1, 2, 3, 4, 5, 6, 7, 191, 192, 193, 194, 385)),
    fc.tuple(fc.constant(32768), fc.constantFrom(0, 1, 2, 3, 4, 5, 6, 7, 8, 13)),
  );
  const jobs = fc.record({
    kind: fc.constantFrom('seal', 'open', 'hash'),
    secret: fc.option(secrets, { nil: undefined }),
    nonce: fc.nat(255),
  });
  const property = fc.property(shapes, jobs, fc.nat(), ([blockSize, count], job, seed) => {
    const [a, b] = [vector, computeWithNoble].map((compute) => {
      const data = noise(blockSize * count + 1, seed).subarray(1);
      return { output: hex(compute({ ...job, data, blockSize, pairs: noise(64 * count, seed + 1) })), data };
    });
    expect(a.output).toBe(b.output);
    expect(same(a.data, b.data)).toBe(true);
  });
  fc.assert(property, { numRuns: 200 });
});

const KiB = 1024;
const boundaries = [
  ...[0, 1, 2, 3, 4, 16, 17, 32, 192, 256, 272, 1024].map((size) => [KiB, size * KiB]),
  ...[0, 16, 32, 64, 96, 128, 192, 1024, 1056].map((size) => [32 * KiB, size * KiB]),
];

test.each(boundaries)('both kernels agree with blocks of %i bytes around %i bytes', async (blockSize, boundary) => {
  const property = fc.asyncProperty(secrets, fc.nat(), async (secret, seed) => {
    const contents = [-1, 0, 1].map((step) => noise(Math.max(boundary + step, 0), seed));
    const together = await eris.encodeMany(contents, undefined, { blockSize, secret });
    for (const [i, content] of contents.entries()) {
      const store = new eris.MemoryBlockStore();
      const plain = await eris.encode(content, store, { blockSize, secret, kernel: eris.referenceKernel });
      expect(await eris.encode(content, undefined, { blockSize, secret, kernel: vectorKernel })).toEqual(plain);
      expect(together[i]).toEqual(plain.capability);
      expect(same(await eris.decodeBytes(plain.capability, store, { kernel: vectorKernel }), content)).toBe(true);
    }
  });
  await fc.assert(property, { numRuns: boundary > 32 * KiB ? 1 : 4 });
});

test.each([-1, 0])("Node's cipher gives the same tree at a full node of large blocks, %i", async (step) => {
  const content = noise(512 * 32 * KiB + step);
  const store = new eris.MemoryBlockStore();
  const { capability } = await eris.encode(content, store);
  expect(capability.level).toBe(2 + step);
  expect((await eris.encode(content, undefined, { kernel: eris.referenceKernel })).capability).toEqual(capability);
  expect(same(await eris.decodeBytes(capability, store), content)).toBe(true);
});

test('hashBlocks gives references, and leaves its input alone', async () => {
  const data = noise(70 * 32 * KiB);
  const expected = Array.from({ length: 70 }, (_, i) => hex(hash(data.subarray(i * 32 * KiB, (i + 1) * 32 * KiB))));
  expect(hex(await eris.hashBlocks(data, 32768))).toBe(expected.join(''));
  expect(same(data, noise(data.length))).toBe(true);
  expect(await eris.hashBlocks(new Uint8Array(0), 1024)).toHaveLength(0);
  await expect(eris.hashBlocks(data.subarray(1), 1024)).rejects.toMatchObject({ code: 'bad-argument' });
});
