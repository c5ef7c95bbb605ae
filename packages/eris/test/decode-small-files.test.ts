// Decoding a folder of small files, from a source that says where in local files its blocks lie.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, writeTree } from '../../../test/support/folders.js';
import { noise } from '../../../test/support/noise.js';
import * as eris from '../src/node/index.js';
import { loadLocalCompute } from '../src/node/vector-kernel.js';
import { writeSmallFiles } from '../src/node/write-files-job.js';
import { newShelf } from './shelf.js';
import { hex } from './support.js';

const SIZES = [0, 1, 1023, 1024, 1025, 16383, 16384, 32767, 32768, 200_000, 400_000, 500_000, 524_287];
const FILES = Object.fromEntries(SIZES.map((size) => [`${size % 3}/${size}`, noise(size, size)]));

async function shelved() {
  const shelf = newShelf(20);
  const folder = writeTree({ ...FILES, program: { executable: '#!/bin/sh\n' } });
  return { ...shelf, ...(await eris.encodeFolder(folder, shelf)) };
}

async function expectDecoded(capability, source) {
  const folder = join(scratch(), 'out');
  let heard = 0;
  await eris.decodeFolder(capability, source, folder, { onBytes: (count) => (heard += count) });
  const again = await eris.encodeFolder(folder);
  expect([again.capability, again.size]).toEqual([capability, heard]);
}

async function expectRefused(capability, source, error) {
  const folder = join(scratch(), 'out');
  await expect(eris.decodeFolder(capability, source, folder)).rejects.toMatchObject(error);
  expect(fs.existsSync(folder)).toBe(false);
}

test('only the index is asked for', async () => {
  const { capability, source } = await shelved();
  await eris.readTree(capability, source);
  const forIndex = source.asked;
  await expectDecoded(capability, source);
  expect(source.asked).toBe(2 * forIndex);
});

test.each([
  ['no guess', () => undefined],
  ['no extents', () => []],
  ['another place', (extents) => extents.map((extent) => ({ ...extent, position: 0 }))],
  ['an extent too few', (extents) => extents.slice(0, -1)],
  ['a file that is gone', (extents) => extents.map((extent) => ({ ...extent, path: `${extent.path}.gone` }))],
])('%s costs only time', async (_, distort) => {
  const { capability, source } = await shelved();
  const guessing = { ...source, extents: async (references) => distort(await source.extents(references)) };
  await expectDecoded(capability, guessing);
});

test.each([
  ['a leaf', '0/1023'],
  ['an inner node', '2/1025'],
])('damage to %s is never written: the sound block is asked for, or its file is named', async (_, name) => {
  const { capability, source, places, index } = await shelved();
  const { path, position } = places.get(hex(index.get(name).capability.reference));
  const bytes = fs.readFileSync(path);
  bytes[position + 5] ^= 1;
  fs.writeFileSync(path, bytes);
  await expectDecoded(capability, source);

  const read = ({ path, position, length }) => fs.readFileSync(path).subarray(position, position + length);
  const get = async (references) => references.map((reference) => read(places.get(hex(reference))));
  await expectRefused(
    capability,
    { ...source, get },
    { code: 'altered-block', message: expect.stringContaining(name) },
  );
});

test.each([-1024, -1, 1, 1024])('a size that is wrong by %i is refused', async (error) => {
  const shelf = newShelf();
  // It ends as padding begins, so that only the zeros after it tell the two apart.
  const file = await eris.encode(Buffer.concat([noise(3000), Buffer.of(0x80)]), shelf);
  const entry = { type: 'file', executable: false, ...file };
  const index = new Map([
    ['false', { ...entry, size: file.size + error }],
    ['true', entry],
  ]);
  await expectRefused(await eris.writeIndex(index, shelf), shelf.source, { code: 'wrong-size' });
});

test('a batch that cannot make one of its files leaves none, and spares what was there', async () => {
  const shelf = newShelf();
  const { capability } = await eris.encode(noise(10), shelf);
  const folder = writeTree({ taken: 'mine' });
  const job = {
    blockSize: 1024,
    pairs: Buffer.concat([capability.reference, capability.key, capability.reference, capability.key]),
    extents: await shelf.source.extents([capability.reference, capability.reference]),
    files: ['free', 'taken'].map((name) => ({ path: join(folder, name), size: 10 })),
  };
  const compute = await loadLocalCompute();
  expect(() => writeSmallFiles(job, compute)).toThrow(/EEXIST/);
  expect([fs.readdirSync(folder), fs.readFileSync(join(folder, 'taken'), 'utf8')]).toEqual([['taken'], 'mine']);
});
