import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { noise } from '../../../test/support/noise.js';
import * as eris from '../src/index.js';
import { collect, hex, same, Workbench } from './support.js';

async function stored(size, blockSize = 1024) {
  const store = new Workbench();
  const content = noise(size);
  return { store, content, ...(await eris.encode(content, store, { blockSize })) };
}

const codeOf = (promise) => promise.then(() => 'no failure').catch((error) => error.code);

describe('random access', () => {
  test.each([1024, 32768])('any range is that part of the content, with blocks of %i', async (blockSize) => {
    const { store, content, capability } = await stored(1_300_000, blockSize);
    const nearBlock = fc.tuple(fc.nat(1400), fc.nat(2)).map(([n, step]) => n * 1024 + step);
    const offsets = fc.oneof(nearBlock, fc.constantFrom(0, 1023, 16384, 262144, 1 << 20, 1_299_999, 1_300_000));
    await fc.assert(
      fc.asyncProperty(offsets, fc.option(offsets, { nil: undefined }), async (start, end) =>
        same(await eris.decodeBytes(capability, store, { start, end }), content.subarray(start, end)),
      ),
    );
  });

  test('a byte, or the size, takes one block of each level', async () => {
    const { store, content, capability } = await stored(300_000);
    expect(await eris.decodeBytes(capability, store, { start: 70_000, end: 70_001 })).toEqual(
      Uint8Array.of(content[70_000]),
    );
    expect(store.reads).toBe(4);
    expect(await eris.contentSize(capability, store)).toBe(300_000);
    expect(store.reads).toBe(8);
  });

  test.each([{ start: -1 }, { end: 1.5 }, { maxSize: Number.NaN }])('%o is refused', async (options) => {
    const { store, capability } = await stored(1);
    expect(await codeOf(eris.decodeBytes(capability, store, options))).toBe('bad-argument');
  });
});

describe('a huge tree in a few blocks', () => {
  test('costs nothing until it is read, and then only what is read', async () => {
    const store = new Workbench();
    const petabyte = await store.tower(10);
    const stream = eris.decodeStream(petabyte, store).getReader();
    await new Promise((resolve) => setTimeout(resolve, 5));
    expect(store.reads).toBe(0);
    expect((await stream.read()).value[0]).toBe(1);
    await stream.cancel();
    expect(store.reads).toBeLessThan(10_000);
    expect(await eris.contentSize(petabyte, store)).toBe(2 ** 50 - 1);
    expect(hex(await eris.decodeBytes(petabyte, store, { start: 2 ** 49 - 2, end: 2 ** 49 + 1 }))).toBe('018001');
  });

  test.each([
    [10, {}, 'too-large'],
    [10, { maxSize: 1000 }, 'too-large'],
    [10, { size: 1000 }, 'wrong-size'],
    [255, { maxSize: Infinity }, 'too-large'],
  ])('of %i levels with %o is refused at its root', async (levels, options, code) => {
    const store = new Workbench();
    expect(await codeOf(eris.decodeBytes(await store.tower(levels), store, options))).toBe(code);
    expect(store.reads).toBe(1);
  });

  test('has its references listed at once', async () => {
    const store = new Workbench();
    const references = (await collect(eris.blockReferences(await store.tower(255), store))).flat();
    expect(new Set(references.map(hex)).size).toBe(256);
    expect(store.reads).toBe(255);
  });
});

test.each([0, 5, 1024, 20_000])('a claimed size or a limit is exact at %i bytes', async (size) => {
  const { store, capability } = await stored(size + 1);
  const tries = [{ size: size + 1, maxSize: size + 1 }, { size }, { size: size + 2 }, { maxSize: size }];
  const codes = await Promise.all(tries.map((options) => codeOf(eris.decodeBytes(capability, store, options))));
  expect(codes).toEqual(['no failure', 'wrong-size', 'wrong-size', 'too-large']);
});

describe('a malformed tree', async () => {
  const store = new Workbench();
  const leaf = await store.tower(0);
  const full = await store.tower(1);
  const short = await store.node([leaf, leaf]);
  const zeros = { ...leaf, reference: new Uint8Array(32), key: new Uint8Array(32) };

  test.each([
    ['a short node at the right edge', () => store.node([full, short]), 'no failure'],
    ['a root whose key is not its hash', () => store.node([leaf, leaf], noise(32)), 'wrong-key'],
    ['an empty node', () => store.block(1, []), 'bad-node'],
    ['a pair after a null pair', () => store.node([leaf, zeros, leaf]), 'bad-node'],
    ['a short node off the right edge', () => store.node([short, full]), 'bad-node'],
    [
      'a short node that ends a subtree off the right edge',
      async () => store.node([await store.node([...Array(15).fill(full), short]), await store.node([full])]),
      'bad-node',
    ],
    [
      'padding that starts before the last block',
      async () => store.node([leaf, await store.block(0, [])]),
      'bad-padding',
    ],
  ])('with %s', async (_, make, code) => {
    expect(await codeOf(eris.decodeBytes(await make(), store))).toBe(code);
  });
});

test('fetching ahead is concurrent, bounded and in order', async () => {
  const { store, content, capability } = await stored(10 << 20, 32768);
  let running = 0;
  let most = 0;
  let delay = 40;
  const get = async (references) => {
    most = Math.max(most, ++running);
    delay -= 3;
    await new Promise((resolve) => setTimeout(resolve, delay));
    running--;
    return store.get(references);
  };
  const chunks = await collect(eris.decode(capability, { get }, { concurrency: 3 }));
  expect(most).toBe(3);
  expect(same(Buffer.concat(chunks), content)).toBe(true);
  // The source's blocks were not decrypted in place.
  expect(same(await new Response(eris.decodeStream(capability, store)).bytes(), content)).toBe(true);
});

test('a signal stops decoding between chunks', async () => {
  const store = new Workbench();
  const controller = new AbortController();
  const chunks = eris.decode(await store.tower(8), store, { signal: controller.signal });
  await chunks.next();
  controller.abort(new Error('enough'));
  await expect(chunks.next()).rejects.toThrow('enough');
});

describe('blockReferences', () => {
  const listed = async (...args) => (await collect(eris.blockReferences(...args))).flat().map(hex);

  test('lists every block and reads no leaf', async () => {
    const { store, capability } = await stored(300 * 1024);
    expect(new Set(await listed(capability, store)).size).toBe(store.size);
    expect(store.reads).toBe(store.size - 301);
  });

  test('lists for many contents at once what it lists for each', async () => {
    const store = new eris.MemoryBlockStore();
    const capabilities = await eris.encodeMany(
      Array.from({ length: 4100 }, (_, i) => noise(8, i)),
      store,
    );
    for (const size of [0, 3000, 3001, 20_000, 70_000]) {
      for (const options of [{ blockSize: 1024 }, { blockSize: 32768 }, { version: '0.3.0' }]) {
        capabilities.push((await eris.encode(noise(size, size), store, options)).capability);
      }
    }
    const singly = await Promise.all(capabilities.map((capability) => listed(capability, store)));
    expect(new Set(await listed(capabilities, store))).toEqual(new Set(singly.flat()));
    expect(await listed([], store)).toEqual([]);
  });

  test('names each node before it reads it, so that content can be copied', async () => {
    const { store, content, capability } = await stored(300 * 1024);
    const copy = new eris.MemoryBlockStore();
    for await (const references of eris.blockReferences(capability, copy)) {
      const data = Buffer.concat(await store.get(references));
      await copy.put({ blockSize: 1024, references: Buffer.concat(references), data });
    }
    expect(same(await eris.decodeBytes(capability, copy), content)).toBe(true);
  });

  test('leaves out what is skipped or was visited, but not a node that was posed as a leaf', async () => {
    const { store, capability } = await stored(3000);
    expect(await listed(capability, store, { skip: (reference) => same(reference, capability.reference) })).toEqual([]);
    const visited = new Set();
    expect(await listed({ ...capability, level: 0 }, store, { visited })).toHaveLength(1);
    expect(await listed(capability, store, { visited })).toHaveLength(4);
    expect(await listed(capability, store, { visited })).toEqual([]);
  });
});

test('with reuse each chunk is right until the next, and without it for good', async () => {
  const { store, content, capability } = await stored(20 << 20, 32768);
  const kept = await collect(eris.decode(capability, store));
  let offset = 0;
  for await (const chunk of eris.decode(capability, store, { reuse: true })) {
    await new Promise(setImmediate);
    expect(same(chunk, content.subarray(offset, offset + chunk.length))).toBe(true);
    offset += chunk.length;
  }
  expect(offset).toBe(content.length);
  expect(same(Buffer.concat(kept), content)).toBe(true);
});

test('a failure calls off the fetches that run ahead', async () => {
  const { store, capability } = await stored(4 << 20, 32768);
  let calls = 0;
  const get = (references, signal) => {
    calls++;
    if (calls <= 2) return calls === 1 ? store.get(references) : [];
    return new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  };
  expect(await codeOf(eris.decodeBytes(capability, { get }))).toBe('missing-block');
  expect(calls).toBeGreaterThan(2);
});
