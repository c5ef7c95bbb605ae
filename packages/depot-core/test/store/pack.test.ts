import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashBlocks } from '@eris-depot/eris/node';
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { scratch } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { emptyNames, readNameFile, writeNames } from '../../src/store/names.js';
import { packPath, readReferences } from '../../src/store/pack/layout.js';
import { scanPack } from '../../src/store/pack/scan.js';
import { PackWriter } from '../../src/store/pack/writer.js';

const store = scratch();
const blocks = [1, 2, 3].map((seed) => noise(1024, seed));
let pack;
let original;

beforeAll(async () => {
  for (const name of ['packs', 'incoming']) mkdirSync(join(store, name));
  const writer = new PackWriter(store);
  for (const block of blocks) writer.add(await hashBlocks(block, 1024), block);
  [pack] = await writer.publish();
  original = readFileSync(packPath(store, pack));
});

const mutationsOf = (bytes) =>
  fc.oneof(
    fc
      .tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }))
      .map(([at, mask]) => bytes.map((byte, i) => (i === at ? byte ^ mask : byte))),
    fc.nat(bytes.length - 1).map((length) => bytes.subarray(0, length)),
    fc.uint8Array({ minLength: 1, maxLength: 1100, size: 'max' }).map((tail) => Buffer.concat([bytes, tail])),
    fc.uint8Array({ maxLength: 1100, size: 'max' }),
  );

it('lays a pack out as a header, the blocks and their references', async () => {
  const header = Buffer.from('ERISPACK\x01\0\0\0\0\x04\0\0', 'latin1');
  expect(original).toEqual(Buffer.concat([header, ...blocks, await hashBlocks(Buffer.concat(blocks), 1024)]));
});

it('notices any damage to a pack, with a typed error, and saves the blocks that it spared', () =>
  fc.assert(
    fc.asyncProperty(mutationsOf(original), async (bytes) => {
      writeFileSync(packPath(store, pack), bytes);
      const saved = [];
      const { hasFrame, damagedBlocks } = await scanPack(store, pack, (found) =>
        saved.push(...found.map((block) => Buffer.from(block.bytes))),
      );
      if (hasFrame) expect(damagedBlocks).toBe(1);
      else expect(() => readReferences(store, pack)).toThrow(expect.objectContaining({ code: 'damaged-pack' }));
      const spared = blocks.filter((block, index) =>
        block.equals(bytes.subarray(16 + index * 1024, 16 + (index + 1) * 1024)),
      );
      for (const block of spared) expect(saved.some((found) => block.equals(found))).toBe(true);
    }),
    { numRuns: 300 },
  ));

it('notices any damage to a list of names', () => {
  const names = emptyNames();
  names.archives.set('ada/raw/a/1', { path: 'ada/raw/a/1', urn: 'urn:eris:A', size: 1 });
  writeNames(store, names);
  expect(readNameFile(store, 'names').intact).toBe(true);
  fc.assert(
    fc.property(mutationsOf(readFileSync(join(store, 'names'))), (bytes) => {
      writeFileSync(join(store, 'names'), bytes);
      expect(readNameFile(store, 'names').intact).toBe(false);
    }),
    { numRuns: 300 },
  );
});
