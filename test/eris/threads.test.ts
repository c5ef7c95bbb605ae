// Worker threads exist only in the built library, so these tests run it in processes of their own.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { depotWith } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { flipBit, packsOf } from '../support/store.js';

/** Round trips of `size` bytes, repeated until a worker has taken every kind of job or the rounds are used up. */
function roundTrips(dist, size, rounds) {
  const script = `
    import { randomBytes } from 'node:crypto';
    import * as fs from 'node:fs';
    import os from 'node:os';
    import * as eris from ${JSON.stringify(join(dist, 'eris-node.js'))};
    os.availableParallelism = () => 3;
    const seen = { workers: 0, kinds: new Set(), correct: true };
    process.on('worker', () => seen.workers++);
    const post = MessagePort.prototype.postMessage;
    MessagePort.prototype.postMessage = function (message, transfer) {
      if (message?.kind) seen.kinds.add(message.kind);
      post.call(this, message, transfer);
    };
    const content = randomBytes(${size});
    const secret = randomBytes(32);
    const local = { secret, kernel: eris.localKernel };
    const urn = eris.formatUrn((await eris.encode(content, undefined, local)).capability);
    const file = ${JSON.stringify(join(scratch(), 'file'))};
    /** Decodes from a file of leaves into another file. */
    async function throughFiles(capability, store, size) {
      const places = new Map();
      const batches = [];
      const put = async ({ references, data }) => {
        for (let at = 0; at < references.length; at += 32) {
          places.set(eris.formatReference(references.subarray(at, at + 32)), places.size * 32768);
        }
        batches.push(Buffer.from(data));
      };
      await eris.encode(content, { put }, local);
      fs.writeFileSync(file + '.blocks', Buffer.concat(batches));
      fs.rmSync(file, { force: true });
      const extents = async (references) =>
        references.map((one) => ({ path: file + '.blocks', position: places.get(eris.formatReference(one)), length: 32768 }));
      let asked = 0;
      const get = (references) => ((asked += references.length), store.get(references));
      await eris.decodeToFile(capability, { get, extents }, file, { size });
      // Only inner nodes are asked for, so no job has failed and been done again.
      return asked <= 3 && content.equals(fs.readFileSync(file));
    }
    const hashes = Buffer.from(await eris.hashBlocks(content, 1024, local));
    for (let round = 0; round < ${rounds} && seen.kinds.size < 4; round++) {
      const store = new eris.MemoryBlockStore();
      const { capability } = await eris.encode(content, store, { secret });
      const [back, hashed] = await Promise.all([eris.decodeBytes(capability, store), eris.hashBlocks(content, 1024)]);
      seen.correct &&= eris.formatUrn(capability) === urn && content.equals(back) && hashes.equals(hashed);
      seen.correct &&= await throughFiles(capability, store, content.length);
    }
    await new Promise(setImmediate);
    console.log(JSON.stringify({ ...seen, kinds: [...seen.kinds].sort() }));`;
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', script], { timeout: 100_000 }));
}

const DIST = join(PROJECT, 'dist');

test('large jobs of every kind go to workers, which then let the process end', () => {
  expect(roundTrips(DIST, 16 << 20, 200)).toEqual({
    workers: 2,
    kinds: ['hash', 'open', 'seal', 'write'],
    correct: true,
  });
});

test('a small job starts no worker', () => {
  expect(roundTrips(DIST, 1 << 20, 1)).toEqual({ workers: 0, kinds: [], correct: true });
});

test("without the worker's file the calling thread does the work", () => {
  const copy = writeTree({ 'package.json': '{ "type": "module" }' });
  cpSync(DIST, join(copy, 'dist'), { recursive: true, filter: (path) => !path.endsWith('/types') });
  symlinkSync(join(PROJECT, 'node_modules'), join(copy, 'node_modules'));
  rmSync(join(copy, 'dist/kernel-worker.js'));
  expect(roundTrips(join(copy, 'dist'), 16 << 20, 3)).toEqual({ workers: 2, kinds: [], correct: true });
});

test('a repair saves the sound blocks of a pack that is large enough for workers', async () => {
  const [large, small] = [noise(30 << 20), noise(20_000)];
  const depot = await depotWith({ 'ada/raw/large/1/file': large, 'ada/raw/small/1/file': small });
  const pack = packsOf(depot.store).find((path) => path.endsWith('.32k'));
  // In its table of references, so that every block is sound and has to be written anew.
  flipBit(pack, statSync(pack).size - 1);
  await depot.fails('verify');
  await depot.ok('verify', '--repair');
  expect((await depot.ok('cat', 'ada/raw/large/1/file')).bytes.equals(large)).toBe(true);
  expect((await depot.ok('cat', 'ada/raw/small/1/file')).bytes.equals(small)).toBe(true);
});

test('an export that is large enough for workers gives every small file whole', async () => {
  const entries = Array.from({ length: 400 }, (_, i) => [
    `ada/raw/many/1/${i % 7}/${i}`,
    noise(i % 2 ? i : 500 * i, i),
  ]);
  const depot = await depotWith(Object.fromEntries(entries));
  const out = scratch();
  await depot.ok('export', 'ada/raw/many/1', '--to', out);
  for (const [path, content] of entries) expect(readFileSync(join(out, path)).equals(content), path).toBe(true);
});
