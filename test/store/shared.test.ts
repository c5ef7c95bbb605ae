// One store and several users. Only root can be others, so for anybody else these tests are skipped.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DEPOT, depotWith } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { packsOf } from '../support/store.js';

const GROUP = 61000;
const [ADA, BOB] = [61001, 61002];

const canSwitch =
  process.getuid() === 0 && spawnSync(process.execPath, [DEPOT, '--version'], { uid: ADA, gid: GROUP }).status === 0;
if (!canSwitch) console.warn('skipped: the tests that run the command as other users');

function open(folder, mode = 0o755) {
  fs.chmodSync(folder, mode);
  return folder;
}

/** Runs the command as a user who keeps new files to themselves. */
function runAs(uid, store, args, env = {}) {
  const { status, stdout, stderr } = spawnSync(
    '/bin/sh',
    ['-c', 'umask 077; exec "$@"', 'sh', process.execPath, DEPOT, ...args],
    {
      uid,
      gid: GROUP,
      cwd: '/',
      env: { DEPOT_STORE: store, HOME: '/nonexistent', ...env },
    },
  );
  expect(status, `${args.join(' ')}\n${stderr}`).toBe(0);
  return stdout;
}

/** After this a pack's blocks are found only through an index that knew them before, and not by a rebuilt one. */
function spoilTablesOfReferences(store) {
  for (const pack of packsOf(store)) fs.writeFileSync(pack, fs.readFileSync(pack).fill(0, fs.statSync(pack).size - 32));
}

describe.skipIf(!canSwitch)('a store', () => {
  const source = (name) => open(writeTree({ [`ada/raw/${name}/1/file`]: noise(50_000, name) }));

  it.each([
    ['2770', ''],
    ['770', ''],
    ['777', ''],
    ['2770', 'new'],
  ])('in a folder with the mode %s serves a whole group, with one index %s', (mode, below) => {
    const folder = scratch();
    fs.chownSync(folder, 0, GROUP);
    const store = join(open(folder, mode), below);
    runAs(ADA, store, ['add', source('a')]);
    runAs(BOB, store, ['add', source('b'), '--quiet']);
    runAs(ADA, store, ['provider', 'add', 'eve', '--url', 'file:///srv', '--unsigned']);
    runAs(BOB, store, ['provider', 'rm', 'eve']);
    runAs(BOB, store, ['rm', 'ada/raw/a/1']);
    runAs(BOB, store, ['gc']);
    runAs(ADA, store, ['verify']);
    spoilTablesOfReferences(store);
    for (const user of [BOB, ADA]) expect(runAs(user, store, ['cat', 'ada/raw/b/1/file'])).toEqual(noise(50_000, 'b'));
    if (mode !== '777')
      for (const name of fs.readdirSync(store)) expect(fs.statSync(join(store, name)).mode & 0o007).toBe(0);
  });

  it('that may only be read is read through its index, and nothing is left behind', async () => {
    const owner = await depotWith({ 'ada/raw/a/1/file': noise(50_000, 'a') });
    await owner.ok('add', source('b'));
    const [store, TMPDIR] = [owner.store, open(scratch(), 0o777)];
    open(join(store, '..'));
    const cat = (name, env) => runAs(BOB, store, ['cat', `ada/raw/${name}/1/file`], env);
    expect(cat('a', { TMPDIR: '/nonexistent' })).toEqual(noise(50_000, 'a'));
    spoilTablesOfReferences(store);
    const before = snapshot(store);
    for (const name of ['a', 'b']) expect(cat(name, { TMPDIR })).toEqual(noise(50_000, name));
    expect([snapshot(store), fs.readdirSync(TMPDIR)]).toEqual([before, []]);
  });
});
