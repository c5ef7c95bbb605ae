// Decoding into a file, from a source that says where in local files its blocks lie.
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../../test/support/folders.js';
import { noise } from '../../../test/support/noise.js';
import * as eris from '../src/node/index.js';
import { newShelf } from './shelf.js';
import { same } from './support.js';

async function shelve(content, blockSize, perFile = Infinity) {
  const { put, source, places, firstFile } = newShelf(perFile);
  const { capability } = await eris.encode(content, { put }, { blockSize });
  const leaves = Math.floor(content.length / blockSize) + 1;
  return { capability, source, nodes: places.size - leaves, firstFile };
}

async function written(capability, source, options) {
  const path = join(scratch(), 'file');
  let heard = 0;
  const size = await eris.decodeToFile(capability, source, path, { ...options, onBytes: (count) => (heard += count) });
  const bytes = fs.readFileSync(path);
  expect([size, heard]).toEqual([bytes.length, bytes.length]);
  return bytes;
}

test('only inner nodes are asked for, at every size and however the leaves are spread', async () => {
  const boundary = fc.constantFrom(0, 1024, 16 << 10, 32 << 10, 192 << 10, 256 << 10, 384 << 10);
  const size = fc.tuple(boundary, fc.integer({ min: -1, max: 1 })).map(([at, step]) => Math.max(at + step, 0));
  const layout = [fc.constantFrom(1024, 32768), fc.constantFrom(1, 5, Infinity)];
  const property = fc.asyncProperty(size, ...layout, async (size, blockSize, perFile) => {
    const content = noise(size);
    const { capability, source, nodes } = await shelve(content, blockSize, perFile);
    expect(same(await written(capability, source, { size }), content)).toBe(true);
    expect(source.asked).toBe(nodes);
  });
  await fc.assert(property, { seed: 7, numRuns: 60 });
});

test.each([1024, 32768])('several batches of blocks of %i bytes each land in their place', async (blockSize) => {
  const content = noise((8 << 20) + 5);
  const { capability, source, nodes } = await shelve(content, blockSize);
  expect(same(await written(capability, source), content)).toBe(true);
  expect(source.asked).toBe(nodes);
});

const CONTENT = noise(500_000);

test.each([
  ['no guess', () => undefined],
  ['no extents', () => []],
  ['another place', (extents) => extents.map((extent) => ({ ...extent, position: 0 }))],
  ['a block too few', ([extent]) => [{ ...extent, length: extent.length - 32768 }]],
  ['half a block too few', ([extent]) => [{ ...extent, length: extent.length - 100 }]],
  ['a block too many', ([extent]) => [extent, { ...extent, length: 32768 }]],
  ['a place past the end', ([extent]) => [{ ...extent, position: extent.position + 300_000 }]],
  ['a file that is gone', ([extent]) => [{ ...extent, path: `${extent.path}.gone` }]],
])('%s costs only time', async (_, distort) => {
  const { capability, source } = await shelve(CONTENT, 32768);
  const guessing = { ...source, extents: async (references) => distort(await source.extents(references)) };
  expect(same(await written(capability, guessing), CONTENT)).toBe(true);
});

test('a damaged block is never written: the sound one is asked for, or the file is given up', async () => {
  const { capability, source, firstFile } = await shelve(CONTENT, 32768);
  const bytes = fs.readFileSync(firstFile);
  bytes[400_000] ^= 1;
  fs.writeFileSync(firstFile, bytes);
  expect(same(await written(capability, source), CONTENT)).toBe(true);

  const read = ({ position }) => bytes.subarray(position, position + 32768);
  const get = (references) => Promise.all(references.map(async (one) => read((await source.extents([one]))[0])));
  const path = join(scratch(), 'file');
  await expect(eris.decodeToFile(capability, { ...source, get }, path)).rejects.toMatchObject({
    code: 'altered-block',
  });
  expect(fs.existsSync(path)).toBe(false);
});

test.each([
  [{ size: CONTENT.length - 1 }, { code: 'wrong-size' }],
  [{ size: CONTENT.length + 1 }, { code: 'wrong-size' }],
  [{ maxSize: CONTENT.length - 1 }, { code: 'too-large' }],
  [{ signal: AbortSignal.abort() }, { name: 'AbortError' }],
])('case %# is refused and leaves no file', async (options, error) => {
  const { capability, source } = await shelve(CONTENT, 32768);
  const path = join(scratch(), 'file');
  await expect(eris.decodeToFile(capability, source, path, options)).rejects.toMatchObject(error);
  expect(fs.existsSync(path)).toBe(false);
});

test.each([{ start: 40_000 }, { end: 70_000 }, { start: 5, end: 600_000 }, { start: 600_000 }])(
  'the range %o starts the file',
  async (range) => {
    const { capability, source } = await shelve(CONTENT, 1024);
    expect(same(await written(capability, source, range), CONTENT.subarray(range.start, range.end))).toBe(true);
  },
);
