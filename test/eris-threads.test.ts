// Worker threads exist only in the built library, so these tests run it in processes of their own.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, writeTree } from './support/folders.js';

/** Round trips of `size` bytes, repeated until a worker has taken every kind of job or the rounds are used up. */
function roundTrips(dist, size, rounds) {
  const script = `
    import { randomBytes } from 'node:crypto';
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
    const hashes = Buffer.from(await eris.hashBlocks(content, 1024, local));
    for (let round = 0; round < ${rounds} && seen.kinds.size < 3; round++) {
      const store = new eris.MemoryBlockStore();
      const { capability } = await eris.encode(content, store, { secret });
      const [back, hashed] = await Promise.all([eris.decodeBytes(capability, store), eris.hashBlocks(content, 1024)]);
      seen.correct &&= eris.formatUrn(capability) === urn && content.equals(back) && hashes.equals(hashed);
    }
    await new Promise(setImmediate);
    console.log(JSON.stringify({ ...seen, kinds: [...seen.kinds].sort() }));`;
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', script], { timeout: 100_000 }));
}

const DIST = join(PROJECT, 'dist');

test('large jobs of every kind go to workers, which then let the process end', () => {
  expect(roundTrips(DIST, 16 << 20, 200)).toEqual({ workers: 2, kinds: ['hash', 'open', 'seal'], correct: true });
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
