import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeArchive } from '@eris-depot/core/store/add';
import { transact } from '@eris-depot/core/store/transaction';
import { expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { inspectStore, withStore } from '../support/store.js';

const sixteen = (work) => Promise.all(Array.from({ length: 16 }, (_, worker) => work(worker)));

it('lets 16 processes create, add, read, remove and collect at once', { timeout: 300_000 }, async () => {
  const depot = newDepot();
  await sixteen(async (worker) => {
    for (const version of [1, 2]) {
      const name = `ada/raw/worker${worker}/${version}`;
      const own = noise(150_000, name);
      const folder = writeTree({ own, shared: noise(400_000, version) });
      await depot.ok('add', folder, '--as', name);
      if (worker % 2 === 0) expect((await depot.ok('cat', `${name}/own`)).bytes.equals(own)).toBe(true);
      else {
        const out = scratch();
        await depot.ok('export', name, '--to', out);
        expect(snapshot(join(out, name))).toEqual(snapshot(folder));
      }
      if (version === 1) await depot.ok('rm', name);
      await depot.ok(worker % 4 === 3 ? 'verify' : 'gc');
    }
  });
  expect(await depot.json('verify')).toMatchObject({ ok: true, archives: 16 });
  expect((await depot.lines('ls')).every((path) => path.endsWith('/2'))).toBe(true);
});

it('gives a name to exactly one of the processes that race for it', async () => {
  const depot = newDepot();
  const runs = await Promise.all(
    [1, 2, 3, 4].map((n) => depot.run('add', writeTree({ file: `${n}` }), '--as', 'ada/raw/x/1')),
  );
  expect(runs.map(({ status }) => status).sort()).toEqual([0, 1, 1, 1]);
  expect((await depot.ok('cat', 'ada/raw/x/1/file')).stdout).toBe(
    `${runs.findIndex(({ status }) => status === 0) + 1}`,
  );
});

it('does not collect a block that a running add has decided to reuse', async () => {
  const depot = newDepot();
  const folder = writeTree({ file: noise(100_000, 'reused') });
  await depot.ok('add', folder, '--as', 'ada/raw/old/1');
  await depot.ok('rm', 'ada/raw/old/1');

  let collection;
  await withStore(depot.store, (store) =>
    transact(store, {}, async (transaction) => {
      transaction.bind(await encodeArchive(transaction, 'ada/raw/new/1', folder));
      collection = depot.start(['gc']);
      await new Promise((waiting) => collection.child.stderr.once('data', waiting));
      // The waiting collection must not shut out a command that this one could be waiting for.
      await depot.ok('ls');
    }),
  );
  expect(await collection.done).toMatchObject({ status: 0, stderr: expect.stringContaining('waiting for another') });
  expect(await inspectStore(depot.store)).toEqual({ kept: { 'ada/raw/new/1': expect.any(String) }, problems: [] });
});

it('is not blocked by a reader that is stuck, or by one that was killed', async () => {
  const depot = newDepot();
  await depot.ok('add', writeTree({ file: noise(8_000_000, 'large') }), '--as', 'ada/raw/large/1');
  const reader = depot.start(['cat', 'ada/raw/large/1/file']);
  await new Promise((started) => reader.child.stdout.once('data', started));
  reader.child.stdout.pause();
  await sleep(100);
  await depot.ok('add', writeTree({ file: 'small' }), '--as', 'ada/raw/small/1');

  reader.child.kill('SIGKILL');
  reader.child.stdout.resume();
  expect((await reader.done).signal).toBe('SIGKILL');
  await depot.ok('gc');
});

/** Loaded into the command, this holds it up before the first rename to a path that matches, and says so. */
const pauseBefore = (pattern) => [
  '--import',
  `data:text/javascript,${encodeURIComponent(`import fs from 'node:fs';
    const rename = fs.renameSync;
    fs.renameSync = (from, to) => {
      if (${pattern}.test(to)) {
        fs.renameSync = rename;
        fs.writeSync(2, 'paused');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
      }
      rename(from, to);
    };`)}`,
];

it('lets an add begin while rm is rewriting the names', async () => {
  const depot = newDepot();
  await depot.ok('add', writeTree({ 'ada/raw/a/1/f': 'a' }));
  const removal = depot.start(['rm', 'ada/raw/a/1'], { node: pauseBefore(/names$/) });
  await new Promise((paused) => removal.child.stderr.once('data', paused));
  await depot.ok('add', writeTree({ 'ada/raw/b/1/f': 'b' }));
  expect(await removal.done).toMatchObject({ status: 0, stderr: expect.stringMatching(/^paused/) });
  expect(await depot.lines('ls')).toEqual(['ada/raw/b/1']);
});

it('lets two exports put one archive into one folder', async () => {
  const [slow, quick, source, out] = [newDepot(), newDepot(), writeTree({ 'ada/raw/a/1/f': 'a' }), scratch()];
  for (const depot of [slow, quick]) await depot.ok('add', source);
  const first = slow.start(['export', 'ada/raw/a/1', '--to', out], { node: pauseBefore(/a\/1$/) });
  await new Promise((paused) => first.child.stderr.once('data', paused));
  await quick.ok('export', 'ada/raw/a/1', '--to', out);
  expect(await first.done).toMatchObject({ status: 0, stderr: expect.stringMatching(/^paused/) });
  expect(snapshot(out)).toEqual(snapshot(source));
});
