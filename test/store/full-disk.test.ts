// A real file system that really fills up. Mounting one takes root.
import { execFileSync, spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { inspectStore, plainFiles } from '../support/store.js';

const disk = scratch();
const isMounted = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=6m', 'tmpfs', disk]).status === 0;
if (!isMounted) console.warn('skipped: the full-disk tests, which need to mount a tmpfs');

describe.skipIf(!isMounted)('on a small disk', () => {
  afterAll(() => execFileSync('umount', [disk]));
  const depot = newDepot({ store: join(disk, 'store') });
  const kept = noise(1_000_000, 'kept');
  const filler = join(disk, 'filler');
  const fillUp = () => expect(() => writeFileSync(filler, Buffer.alloc(7_000_000))).toThrow('ENOSPC');

  it('an add that does not fit says so and leaves the store as it was', async () => {
    await depot.ok('add', writeTree({ kept }), '--as', 'ada/raw/kept/1');
    const before = plainFiles(depot.store);
    expect(await depot.fails('add', writeTree({ huge: noise(7_000_000, 'huge') }), '--as', 'ada/raw/huge/1')).toContain(
      'the disk is full',
    );
    expect(plainFiles(depot.store)).toEqual(before);
  });

  it('with no byte left, the store can be read and collected, and the add works afterwards', async () => {
    await depot.ok('add', writeTree({ old: noise(2_000_000, 'old') }), '--as', 'ada/raw/old/1');
    await depot.ok('rm', 'ada/raw/old/1');
    fillUp();
    const add = ['add', writeTree({ more: noise(1_000_000, 'more') }), '--as', 'ada/raw/more/1'];
    expect(await depot.fails(...add)).toContain('the disk is full');
    expect((await depot.ok('cat', 'ada/raw/kept/1/kept')).bytes.equals(kept)).toBe(true);
    await depot.ok('verify');
    await depot.ok('gc');
    await depot.ok(...add);
  });

  it('with no byte left, an archive can be removed to make room', async () => {
    fillUp();
    await depot.ok('rm', 'ada/raw/more/1');
    await depot.ok('gc');
    rmSync(filler);
    expect(await inspectStore(depot.store)).toEqual({ kept: { 'ada/raw/kept/1': expect.any(String) }, problems: [] });
  });

  it('a read-only store can be read, and refuses an add', async () => {
    await depot.ok('add', join(PROJECT, 'fixtures/depot'));
    execFileSync('mount', ['-o', 'remount,ro', disk]);
    expect((await depot.json('resolve', 'ada/pkg/greeter', '--board', 'linux')).missing).toEqual([]);
    expect((await depot.ok('cat', 'ada/raw/kept/1/kept')).bytes.equals(kept)).toBe(true);
    expect(await depot.fails('add', writeTree({ file: 'x' }), '--as', 'ada/raw/x/1')).toContain('read-only');
  });
});
