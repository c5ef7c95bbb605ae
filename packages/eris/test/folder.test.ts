import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratch, snapshot, writeTree } from '../../../test/support/folders.js';
import { noise } from '../../../test/support/noise.js';
import { noReference, reference, referenceJson } from '../../../test/support/reference.js';
import * as eris from '../src/node/index.js';
import { same } from './support.js';

const SIZES = [0, 1, 1023, 1024, 16383, 16384, 32768, 100_000, 524_287, 524_288, 1 << 20, 2_500_000];
const FILES = {
  ...Object.fromEntries(SIZES.map((size) => [`sizes/${size}`, noise(size)])),
  'bin/run': { executable: '#!/bin/sh\n' },
  'a/b/empty': null,
  'caf\ufffd é': 'a valid name',
  absolute: { link: '/nowhere//else/' },
  'a/up': { link: '..' },
};
const openFiles = () => fs.readdirSync('/dev/fd').length;

describe('encodeFolder', () => {
  test.skipIf(noReference)('gives the reference URN of every archive', async () => {
    const { archives } = referenceJson('genode/rules/urns.json');
    const found = {};
    for (const path of Object.keys(archives)) {
      found[path] = eris.formatUrn((await eris.encodeFolder(reference('genode/rules/depot', path))).capability);
    }
    expect(found).toEqual(archives);
  });

  test.each([{}, { blockSize: 1024, secret: noise(32) }])('case %# comes back as it went in', async (options) => {
    const folder = writeTree(FILES);
    const store = new eris.MemoryBlockStore();
    const counts = { read: 0, written: 0 };
    const encoded = await eris.encodeFolder(folder, store, { ...options, onBytes: (n) => (counts.read += n) });
    for (const size of SIZES) {
      const alone = await eris.encode(noise(size), undefined, options);
      expect(encoded.index.get(`sizes/${size}`)).toMatchObject(alone);
      expect(await eris.encodeFile(join(folder, `sizes/${size}`), undefined, options)).toEqual(alone);
    }
    expect(await eris.readIndex(encoded.capability, store)).toEqual(encoded.index);
    const copy = join(scratch(), 'new/folder');
    await eris.decodeFolder(encoded.capability, store, copy, { onBytes: (n) => (counts.written += n) });
    expect(snapshot(copy)).toEqual(snapshot(folder));
    expect(counts).toEqual({ read: encoded.size, written: encoded.size });
  });

  test("keeps only the owner's execute bit, and nothing that is ignored", async () => {
    const folder = writeTree({ a: 'a', b: 'b', 'c/.git/x': 'x' });
    fs.chmodSync(join(folder, 'a'), 0o455);
    fs.chmodSync(join(folder, 'b'), 0o700);
    const ignoring = await eris.encodeFolder(folder, undefined, { ignore: (path) => path === 'c/.git' });
    const plain = await eris.encodeFolder(writeTree({ a: 'a', b: { executable: 'b' }, c: null }));
    expect(ignoring.capability).toEqual(plain.capability);
  });

  test.each([
    ['unsupported-file', /pipe" is a FIFO/, (folder) => execFileSync('mkfifo', [join(folder, 'pipe')])],
    ['bad-name', /name of .*caf/, (folder) => fs.writeFileSync(Buffer.from(`${folder}/caf\xe9`, 'latin1'), '')],
    ['bad-name', /target of .*link/, (folder) => fs.symlinkSync(Buffer.of(0xff), join(folder, 'link'))],
  ])('gives %s with %s', async (code, message, spoil) => {
    const folder = scratch();
    spoil(folder);
    await expect(eris.encodeFolder(folder)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('leaves no file open when the sink fails or the signal fires', async () => {
    const folder = writeTree(FILES);
    const before = openFiles();
    await expect(eris.encodeFolder(folder, { put: () => Promise.reject(new Error('full')) })).rejects.toThrow('full');
    const controller = new AbortController();
    const options = { signal: controller.signal, onBytes: () => controller.abort(new Error('enough')) };
    await expect(eris.encodeFolder(folder, undefined, options)).rejects.toThrow('enough');
    expect(openFiles()).toBe(before);
  });
});

describe('decodeFolder', async () => {
  const store = new eris.MemoryBlockStore();
  const file = { type: 'file', executable: false, ...(await eris.encode(Buffer.from('text'), store)) };
  const write = (entries) => eris.writeIndex(new Map(Object.entries({ 'a/fine': file, ...entries })), store);

  test.each([
    ['missing-block', { ...file, ...(await eris.encode(noise(9))) }],
    ['missing-block', { ...file, ...(await eris.encode(noise(900_000))) }],
    ['wrong-size', { ...file, size: 3 }],
    ['wrong-size', { ...file, size: 5000 }],
    ['bad-padding', { ...file, capability: { ...file.capability, key: noise(32) } }],
    ['unsupported-compression', { ...file, compression: 'lzip' }],
    ['bad-name', { type: 'link', target: '' }],
  ])('names the file with %s, and leaves nothing', async (code, entry) => {
    const capability = await write({ 'b/bad': entry });
    const parent = writeTree({ empty: null });
    for (const target of ['empty', 'new', 'new/and/deep']) {
      await expect(eris.decodeFolder(capability, store, join(parent, target))).rejects.toMatchObject({
        code,
        message: expect.stringContaining('"b/bad"'),
      });
    }
    expect(snapshot(parent)).toEqual({ empty: 'folder' });
  });

  test('touches nothing that exists', async () => {
    const parent = writeTree({
      'full/a': 'mine',
      file: 'mine',
      empty: null,
      link: { link: 'empty' },
      gone: { link: 'x' },
    });
    const before = snapshot(parent);
    for (const target of ['full', 'file', 'link', 'link/', 'gone']) {
      await expect(eris.decodeFolder(await write({}), store, `${parent}/${target}`)).rejects.toMatchObject({
        code: 'target-exists',
      });
    }
    for (const target of ['file', 'gone']) {
      await expect(eris.decodeToFile(file.capability, store, join(parent, target))).rejects.toThrow('EEXIST');
    }
    expect(snapshot(parent)).toEqual(before);
  });
});

test('FolderBlockStore keeps flat blocks, and mends a damaged one', async () => {
  const folder = join(scratch(), 'blocks');
  const store = new eris.FolderBlockStore(folder);
  const content = noise(100_000);
  const { capability } = await eris.encode(content, store);
  const root = join(folder, eris.formatReference(capability.reference));
  const damages = {
    'altered-block': () => fs.writeFileSync(root, noise(32768)),
    'wrong-block-size': () => fs.truncateSync(root, 2 ** 32),
    'missing-block': () => fs.rmSync(root),
  };
  for (const [code, damage] of Object.entries(damages)) {
    damage();
    await expect(eris.decodeBytes(capability, store)).rejects.toMatchObject({ code });
    await eris.encode(content, store);
    expect(same(await eris.decodeBytes(capability, store), content)).toBe(true);
  }
  expect(fs.readdirSync(folder)).toEqual(Array(5).fill(expect.stringMatching(/^[A-Z2-7]{52}$/)));
});
