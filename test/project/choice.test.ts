// Which versions a project gets, for one board or several, and what it then runs.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as core from '../../dist/core.js';
import { DEPOT } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { copyOf, quickKey, mirror as serve } from '../support/mirror.js';
import { lockedPaths, packageFiles } from '../support/project.js';

const ARM = 'virt_qemu_arm_v8a';
const forArm = (name, version) => ({ [`ada/bin/arm_v8a/${name}/${version}/${name}`]: 'arm' });
const baseFiles = (board, arch) =>
  Object.fromEntries([
    [`ada/src/base-hw-${board}/1/used_apis`, ''],
    ...[`core-hw-${board}.a`, `bootstrap-hw-${board}.o`, 'ld.lib.so', 'timer'].map((file) => [
      `ada/bin/${arch}/base-hw-${board}/1/${file}`,
      file,
    ]),
  ]);

/** Version 3 of app lacks its binaries for ARM, and version 2 of tool lists an archive of nobody. */
const [key, mirror, ada] = [await quickKey('ada'), scratch(), scratch()];
await core.addArchives(ada, join(PROJECT, 'fixtures/depot'));
await core.addArchives(
  ada,
  writeTree({
    ...Object.assign({}, ...[...'123'].map((version) => packageFiles('app', version))),
    ...packageFiles('tool', '1'),
    ...packageFiles('tool', '2', { lists: 'nobody/raw/x/1\n' }),
    'nobody/raw/x/1/file': '',
    ...Object.assign(forArm('app', '1'), forArm('app', '2'), forArm('tool', '1'), forArm('init', '1')),
    ...Object.assign(baseFiles('pc', 'x86_64'), baseFiles(ARM, 'arm_v8a')),
  }),
);
const publish = (words, more) =>
  core.publishArchives(ada, words, { to: mirror, key: key.secret, compact: true, effort: 'fast', ...more });
await publish(['1', '2', '3'].map((version) => `ada/pkg/app/${version}`).concat('ada/pkg/tool/2'), { board: 'linux' });
await publish(['ada/pkg/tool/1'], { board: 'pc' });
await publish(['ada/pkg/app/1', 'ada/pkg/app/2', 'ada/pkg/tool/1'], { board: ARM });

function project(settings, store = scratch()) {
  const folder = copyOf(join(key.pubkey, '..'));
  const want = (text) =>
    writeTree({ 'depot.toml': `${text}\n[providers.ada]\nurls = ["file://${mirror}"]\npubkey = "pubkey"\n` }, folder);
  const warnings = [];
  const options = { settingsFrom: want(settings), onWarning: ({ message }) => warnings.push(message) };
  const pkgs = () => lockedPaths(folder).flatMap((path) => path.match(/(?<=pkg\/).*/) ?? []);
  return { folder, store, options, warnings, want, pkgs };
}

describe('update', () => {
  it('takes the newest version that is whole, and says what it passed over', async () => {
    const { store, options, warnings, want, pkgs } = project(
      'arch = "arm_v8a"\npackages = ["ada/pkg/app/1", "ada/pkg/tool/1"]',
    );
    await core.installProject(store, options);
    want('arch = "arm_v8a"\npackages = ["ada/pkg/app", "ada/pkg/tool"]');
    expect((await core.findOutdated(store, options)).changes[0]).toEqual({ name: 'ada/pkg/app', old: '1', new: '2' });
    warnings.length = 0;
    expect((await core.updateProject(store, [], options)).passedOver[0]).toMatchObject({
      name: 'ada/pkg/app',
      version: '3',
    });
    expect(pkgs()).toEqual(['app/2', 'tool/1']);
    expect(warnings).toEqual([
      expect.stringMatching(/passing over ada\/pkg\/app\/3: .*bin\/arm_v8a\/app\/3/),
      expect.stringMatching(/passing over ada\/pkg\/tool\/2: /),
    ]);
  });
});

it('update keeps a base system whose newer version is not built', async () => {
  const [store, to] = [scratch(), scratch()];
  const signing = { to, key: key.secret, effort: 'fast' };
  await core.addArchives(store, join(PROJECT, 'fixtures/depot'));
  await core.publishArchives(store, ['ada/pkg/greeter'], { ...signing, board: 'linux' });
  const client = project('');
  const table = `[providers.ada]\nurls = ["file://${to}"]\npubkey = "pubkey"`;
  writeTree({ 'depot.toml': `board = "linux"\npackages = ["ada/pkg/greeter"]\n${table}` }, client.folder);
  await core.installProject(client.store, client.options);
  await core.addArchives(store, writeTree({ 'ada/src/base-linux/2/used_apis': '', 'ada/src/init/2/used_apis': '' }));
  await core.publishArchives(store, ['ada/src/base-linux/2', 'ada/src/init/2'], signing);
  expect((await core.updateProject(client.store, [], client.options)).changes).toEqual([]);
});

it('a release is newer than its candidate, for install, prune and gc', async () => {
  const [store, to] = [scratch(), scratch()];
  for (const version of ['1.0', '1.0-rc1']) {
    await core.addArchives(store, writeTree(packageFiles('app', version)));
    await core.publishArchives(store, [`ada/pkg/x86_64/app/${version}`], { to, key: key.secret, effort: 'fast' });
  }
  const settingsFrom = writeTree({ 'depot.toml': 'arch = "x86_64"\npackages = ["ada/pkg/app"]' });
  await core.installProject(store, { settingsFrom });
  expect(lockedPaths(settingsFrom)).toContain('ada/pkg/app/1.0');
  const { withdrawn } = await core.pruneMirror(store, to, { key: key.secret, keepLatest: 1 });
  expect(withdrawn.filter((path) => path.includes('/pkg/'))).toEqual(['ada/pkg/app/1.0-rc1']);
  await core.collectGarbage(store, { keepLatest: 1 });
  expect((await core.listArchives(store, { pattern: 'pkg' })).map(({ path }) => path)).toEqual(['ada/pkg/app/1.0']);
});

it('the bytes that are reported are those that the mirror sent', async () => {
  const site = await serve(mirror);
  const { folder, store, options } = project('');
  const want = (name) =>
    writeTree(
      {
        'depot.toml': `arch = "x86_64"\npackages = ["${name}"]\n[providers.ada]\nurls = ["${site.url}"]\npubkey = "pubkey"`,
      },
      folder,
    );
  want('ada/pkg/app/1');
  const { moved } = await core.installProject(store, options);
  expect(moved).toBe(site.bytes);
  want('ada/pkg/app');
  expect(moved + (await core.updateProject(store, [], options)).download).toBe(site.bytes);
  expect((await core.updateProject(store, [], { ...options, offline: true })).download).toBe(0);
});

describe('boards', () => {
  it('have what depot.toml holds back named by outdated', async () => {
    const { store, options } = project('boards = ["linux", "pc"]\npackages = ["ada/pkg/app/1"]');
    await core.installProject(store, options);
    expect((await core.findOutdated(store, options)).held).toContainEqual({ name: 'ada/pkg/app', old: '1', new: '3' });
  });

  it('are all locked with one version, and --board picks one of them', async () => {
    const { folder, store, options, pkgs } = project(
      `boards = ["linux", "pc", "${ARM}"]\nkernel = "hw"\npackages = ["ada/pkg/app"]`,
    );
    const { urn } = await core.installProject(store, options);
    expect(pkgs()).toEqual(['app/2']);
    const other = scratch();
    expect((await core.installProject(other, { ...options, frozen: true })).urn).toBe(urn);
    // A newer base system in the store does not count, since no command leaves the lock file.
    await core.addArchives(other, writeTree({ timer: 'mine' }), { as: 'ada/bin/x86_64/base-hw-pc/2' });
    for (const [board, base] of [
      [undefined, 'linux'],
      ['pc', 'hw-pc'],
      [ARM, `hw-${ARM}`],
    ]) {
      expect((await core.resolveSystem(other, undefined, { ...options, board })).roms.timer.path).toContain(
        `base-${base}/1/`,
      );
      const { archives } = await core.listDependencies(other, [], { ...options, board });
      expect(archives.filter((path) => path.includes('/base-'))).toHaveLength(board ? 1 : 3);
    }
    expect((await core.listDependencies(other, [], options)).archives).toEqual(lockedPaths(folder));
  });

  it('one that is added leaves the lock file stale, until install adds it', async () => {
    const { folder, store, options, want, pkgs } = project('board = "linux"\npackages = ["ada/pkg/app"]');
    await core.installProject(store, options);
    want('boards = ["linux", "pc"]\npackages = ["ada/pkg/app"]');
    await expect(core.installProject(store, { ...options, frozen: true })).rejects.toMatchObject({
      details: [['not locked', 'the board pc']],
    });
    await core.installProject(store, options);
    expect([pkgs(), lockedPaths(folder).filter((path) => path.includes('/base-')).length]).toEqual([['app/3'], 2]);
  });

  it.each([
    ['board = "pc"\nboards = ["pc"]', 'exclude each other', 1],
    ['\nboards = []', 'empty', 2],
    ['\n\nboards = ["linux", "pcc"]', 'no board "pcc"', 3],
  ])('that are faulty are refused with their line: %j', async (settings, words, line) => {
    const { store, options } = project(settings);
    await expect(core.installProject(store, options)).rejects.toMatchObject({
      message: expect.stringContaining(words),
      place: { line },
    });
  });
});

it('a project with several pkgs and no scenario runs them all, and connects them', async () => {
  const store = scratch();
  const runtime = 'ada/pkg/client/1/runtime';
  const client = packageFiles('client', '1');
  client[runtime] = client[runtime].replace('+ provides | + gui\n', '').replace('+ timer', '+ gui');
  await core.addArchives(store, join(PROJECT, 'fixtures/depot'));
  await core.addArchives(store, writeTree({ ...client, ...packageFiles('server', '1') }));
  const settingsFrom = writeTree({ 'depot.toml': 'board = "linux"\npackages = ["ada/pkg/client", "ada/pkg/server"]' });
  await core.installProject(store, { settingsFrom });
  const { text } = await core.resolveSystem(store, undefined, { settingsFrom, format: 'init', syntax: 'xml' });
  expect(text.match(/(?<=<start name=")\w+/g)).toEqual(['timer', 'client', 'server']);
  expect(text).toMatch(/"client".*<service name="Gui">\s*<child name="server"/s);
  const { problems } = await core.checkSystem(store, undefined, { settingsFrom });
  expect(problems.filter(({ severity }) => severity === 'error')).toEqual([]);
});

const asStranger = ['--user', '--map-user=54321'];

it.skipIf(spawnSync('unshare', [...asStranger, 'true']).status !== 0)(
  'a read-only store serves a clone, also for a user without a home',
  async () => {
    const { folder, store, options, want } = project('arch = "x86_64"\npackages = ["ada/pkg/app/1"]');
    // The store has the archives, and has never seen the project.
    await core.installProject(scratch(), options);
    await core.addArchives(store, writeTree({ ...packageFiles('app', '1'), ...packageFiles('own', '1') }));
    want('arch = "x86_64"\npackages = ["ada/pkg/app"]');
    execFileSync('chmod', ['-R', 'a-w', store]);
    const settings = { cwd: copyOf(folder), env: { PATH: process.env.PATH, DEPOT_STORE: store }, encoding: 'utf8' };
    const run = (line) => spawnSync('unshare', [...asStranger, process.execPath, DEPOT, ...line.split(' ')], settings);
    const lines = [
      'install --frozen',
      'deps',
      'fetch --offline ada/pkg/own',
      'search program',
      'info ada/pkg/app',
      'outdated',
    ];
    const [served, refused] = [lines.map(run), run('update')];
    execFileSync('chmod', ['-R', 'u+w', store]);
    expect(
      served.filter(({ status, stderr }) => status !== 0 || /warning/.test(stderr)).map(({ stderr }) => stderr),
    ).toEqual([]);
    expect(served.at(-1).stdout).toMatch(/ada\/pkg\/app +1 +-> +3/);
    expect([refused.status, lockedPaths(settings.cwd)]).toEqual([1, lockedPaths(folder)]);
  },
);
