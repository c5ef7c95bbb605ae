import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { noise } from '../../../test/support/noise.js';
import * as eris from '../src/index.js';
import { collect, same } from './support.js';

const urnOf = async (...args) => eris.formatUrn((await eris.encode(...args)).capability);

test('the result does not depend on the form of the content or on its chunks', async () => {
  const sizes = fc.array(fc.oneof(fc.nat(3), fc.nat(20_000), fc.constantFrom(1024, 16384, 32768)), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(sizes, async (lengths) => {
      const chunks = lengths.map((length, i) => noise(length, i));
      const expected = await urnOf(Buffer.concat(chunks));
      for (const form of [chunks, Readable.from(chunks), new Blob(chunks).stream()]) {
        expect(await urnOf(form)).toBe(expected);
      }
    }),
  );
});

test.each([
  [0, 1024],
  [16383, 1024],
  [16384, 32768],
])('%i bytes get blocks of %i, also as a stream', async (size, blockSize) => {
  expect((await eris.encode(noise(size))).capability.blockSize).toBe(blockSize);
  expect((await eris.encode(Array(size).fill(Uint8Array.of(1)))).capability.blockSize).toBe(blockSize);
});

test('the content is not changed, and its producer may reuse one buffer', async () => {
  const content = noise(3_000_000);
  function* reusing() {
    const buffer = Buffer.alloc(100_000);
    for (let at = 0; at < content.length; at += buffer.length) yield buffer.subarray(0, content.copy(buffer, 0, at));
  }
  expect(await urnOf(reusing())).toBe(await urnOf(content));
  expect(same(content, noise(content.length))).toBe(true);
});

test('a slow sink keeps its batch, and gets the root last', async () => {
  const store = new eris.MemoryBlockStore();
  let last = '';
  const put = async (batch) => {
    await new Promise((resolve) => setTimeout(resolve, 2));
    last = eris.formatReference(batch.references.subarray(-32));
    await store.put(batch);
  };
  const content = noise(12 << 20);
  let reported = 0;
  const { capability } = await eris.encode(content, { put }, { onBytes: (count) => (reported += count) });
  expect([last, reported]).toEqual([eris.formatReference(capability.reference), content.length]);
  expect(same(Buffer.concat(await collect(eris.decode(capability, store))), content)).toBe(true);
});

test('a failing sink ends an endless producer', async () => {
  let closed = false;
  async function* endless() {
    try {
      for (;;) yield new Uint8Array(65536);
    } finally {
      closed = true;
    }
  }
  await expect(eris.encode(endless(), { put: () => Promise.reject(new Error('full')) })).rejects.toThrow('full');
  await expect.poll(() => closed).toBe(true);
});

test('a signal stops the wait for a stalled stream, and cancels it', async () => {
  const cancel = vi.fn();
  const stream = new ReadableStream({ cancel });
  const signal = AbortSignal.timeout(10);
  await expect(eris.encode(stream, undefined, { signal })).rejects.toMatchObject({ name: 'TimeoutError' });
  expect(cancel).toHaveBeenCalled();
});

test.each([
  ['text', 'hello', {}],
  ['text chunks', ['hello'], {}],
  ['nothing', null, {}],
  ['another block size', noise(1), { blockSize: 4096 }],
  ['a short secret', noise(1), { secret: noise(31) }],
  ['a text secret', noise(1), { secret: 'x'.repeat(32) }],
  ['another version', noise(1), { version: 'toString' }],
])('%s is refused', async (_, content, options) => {
  await expect(eris.encode(content, undefined, options)).rejects.toMatchObject({ code: 'bad-argument' });
});

test('encodeMany stores contents of all sizes as encode does', async () => {
  const contents = [5, 0, 2_000_000, 600_000, 300_000, 16_383, 700_000, 1].map((size, i) => noise(size, i));
  const store = new eris.MemoryBlockStore();
  let reported = 0;
  const capabilities = await eris.encodeMany(contents, store, { onBytes: (count) => (reported += count) });
  for (const [i, content] of contents.entries()) {
    expect(eris.formatUrn(capabilities[i])).toBe(await urnOf(content));
    expect(same(await eris.decodeBytes(capabilities[i], store), content)).toBe(true);
  }
  expect(reported).toBe(Buffer.concat(contents).length);
});

test('MemoryBlockStore tells apart references that begin alike', async () => {
  const store = new eris.MemoryBlockStore();
  const references = [1, 2, 3].map((last) => new Uint8Array(32).fill(last, 31));
  const data = new Uint8Array(2048).fill(1).fill(2, 1024);
  await store.put({ blockSize: 1024, references: Buffer.concat(references.slice(0, 2)), data });
  expect((await store.get(references)).map((block) => block?.[0])).toEqual([1, 2, undefined]);
});
