// install, update and outdated, against a provider on a loopback server.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { snapshot, writeTree } from '../support/folders.js';
import { clientOf, copyOf } from '../support/mirror.js';
import { lockedPaths, lockOf, newProvider, packageFiles } from '../support/project.js';
import { packsOf } from '../support/store.js';

const wanting = (...names) => `arch = "x86_64"\npackages = ${JSON.stringify(names.map((name) => `ada/pkg/${name}`))}`;
const pathsOf = (...names) => [
  ...names.map((name) => `ada/bin/x86_64/${name}`),
  ...names.map((name) => `ada/pkg/${name}`),
];

/** A project that has installed version 1 of these packages. */
async function installed(...names) {
  const ada = await newProvider();
  await ada.release(Object.assign({}, ...names.map((name) => packageFiles(name, '1'))));
  const cwd = ada.project(wanting(...names));
  const depot = newDepot({ cwd });
  const { urn } = await depot.json('install');
  const want = (settings) => writeTree({ 'depot.toml': `${settings}\n${ada.table}` }, cwd);
  return { ada, cwd, depot, urn, want };
}

describe.concurrent('a project', () => {
  it('has its archives counted by stats, once, whoever else holds them', async () => {
    const { cwd, depot } = await installed('a');
    const held = Object.entries(packageFiles('a', '1')).filter(([name]) => !name.includes('/src/'));
    const expected = { archives: 2, files: 4, logicalSize: held.map(([, text]) => text).join('').length };
    expect(await depot.json('stats')).toMatchObject(expected);
    await newDepot({ store: depot.store, cwd: copyOf(cwd) }).ok('install');
    await depot.ok('add', writeTree(Object.fromEntries(held)));
    expect(await depot.json('stats')).toMatchObject({ ...expected, savedBySharing: 0 });
    await depot.ok('add', writeTree({ a: 'mine' }), '--as', 'ada/bin/x86_64/a/1', '--replace');
    expect(await depot.json('stats')).toMatchObject({ archives: 3, files: 5, logicalSize: expected.logicalSize + 4 });
  });

  it('gives a colleague the same system, whatever is newer, and needs no arguments', async () => {
    const ada = await newProvider();
    await ada.releaseGreeter();
    const cwd = writeTree({ sub: null });
    const { store } = await clientOf(ada.key, ada.site.url);
    const depot = newDepot({ cwd, store });
    await depot.ok('init', 'ada/pkg/greeter', '--board', 'linux');
    const { urn } = await depot.json('install');
    await ada.depot.ok('add', writeTree({ core: 'newer' }), '--as', 'ada/bin/x86_64/base-linux/2');
    await ada.publish('ada/bin/x86_64/base-linux/2', '--binary');

    const clone = copyOf(cwd);
    const colleague = newDepot({ cwd: join(clone, 'sub') });
    await colleague.ok('add', writeTree({ core: 'mine' }), '--as', 'ada/bin/x86_64/base-linux/3');
    expect(await colleague.fails('run')).toContain('depot install');
    expect((await colleague.json('install', '--frozen')).urn).toBe(urn);
    await Promise.all([depot.ok('image'), colleague.ok('image'), colleague.ok('check'), colleague.ok('export')]);
    expect(snapshot(join(clone, 'system'))).toEqual(snapshot(join(cwd, 'system')));
    expect(await colleague.lines('deps')).toEqual(lockedPaths(clone));
    expect(fs.existsSync(join(clone, 'depot/ada/pkg/greeter/1/runtime'))).toBe(true);
    expect((await colleague.json('resolve', 'ada/pkg/greeter')).roms.core.path).toContain('base-linux/1/');
    expect((await colleague.ok('run', '--until', 'greeter')).stdout).toContain('stand-in core');

    expect((await depot.json('update', 'greeter')).changes).toEqual([]);
    expect((await depot.json('update', 'base-linux')).changes).toEqual([
      { name: 'ada/bin/x86_64/base-linux', old: '1', new: '2' },
    ]);
  });

  it('shows what is newer with its bytes, and updates only what is named', async () => {
    const { ada, cwd, depot, want } = await installed('a', 'b', 'c');
    await ada.release({ ...packageFiles('a', '2'), ...packageFiles('b', '2'), ...packageFiles('c', '2') });
    want(wanting('a', 'b', 'c/1'));
    const [before, packs] = [lockOf(cwd), packsOf(depot.store)];
    const { changes, held, download } = await depot.json('outdated');
    expect(changes.map(({ name }) => name).sort()).toEqual(pathsOf('a', 'b'));
    expect(held).toEqual([{ name: 'ada/pkg/c', old: '1', new: '2' }]);
    expect(download).toBeGreaterThan(0);
    expect((await depot.ok('update', '--dry-run')).stdout).toMatch(/ada\/pkg\/a +1 +-> +2\n.*B to download/s);
    expect([lockOf(cwd), packsOf(depot.store)]).toEqual([before, packs]);
    expect(await depot.fails('update', 'ada/pkg/bb')).toMatch(/not in the project.*nearest +ada\/pkg\/b/s);
    await depot.ok('update', 'ada/pkg/a');
    expect(lockedPaths(cwd)).toEqual(pathsOf('a/2', 'b/1', 'c/1'));
  });

  it('follows depot.toml and keeps the locked versions, unless it is frozen', async () => {
    const { ada, cwd, depot, want } = await installed('a', 'b');
    await ada.release({ ...packageFiles('a', '2'), ...packageFiles('c', '1') });
    const before = lockOf(cwd);
    for (const [settings, words] of [
      [wanting('a', 'b', 'c'), /not locked +ada\/pkg\/c/],
      [wanting('a/2', 'b'), /not locked +ada\/pkg\/a\/2/],
      [wanting('a'), /not needed +ada\/pkg\/b\/1/],
      [wanting('a', 'b').replace('x86_64', 'arm_v8a'), /not locked +the arch arm_v8a/],
    ]) {
      want(settings);
      expect(await depot.fails('install', '--frozen')).toMatch(words);
    }
    expect(lockOf(cwd)).toBe(before);
    want(wanting('a', 'c'));
    await depot.ok('install');
    expect(lockedPaths(cwd)).toEqual(pathsOf('a/1', 'c/1'));
  });

  it('names the line of a package that cannot be found', async () => {
    const ada = await newProvider();
    await ada.release(packageFiles('editor', '1'));
    const failure = (name) =>
      newDepot({ cwd: ada.project(`arch = "x86_64"\npackages = [\n"${name}"]`) }).fails('install');
    expect(await failure('ada/pkg/editr')).toMatch(/depot\.toml:3.*nearest +ada\/pkg\/editor/s);
    expect(await failure('bob/pkg/editor')).toMatch(/depot\.toml.*\[providers\.USER\]/s);
  });

  it('installs from classic tarballs, and refuses one that is not what was locked', async () => {
    const ada = await newProvider();
    const releaseClassic = async (content) => {
      await ada.release(packageFiles('a', '1', { content }), '--classic', '--replace');
      ada.site.fault = (name, _, response) => !/\.tar\.xz|pubkey/.test(name) && response.writeHead(404).end();
    };
    await releaseClassic('first');
    const cwd = ada.project(wanting('a/1'));
    const depot = newDepot({ cwd });
    await depot.ok('install');
    await newDepot({ cwd }).ok('install', '--frozen');
    expect((await depot.json('outdated')).changes).toEqual([]);
    await releaseClassic('second');
    expect(await newDepot({ cwd }).fails('install')).toContain('other content than was locked');
  });

  it('locks what a scenario starts', async () => {
    const ada = await newProvider();
    await ada.release({ ...packageFiles('a', '1'), ...packageFiles('a', '2'), ...packageFiles('b', '1') });
    const scenario = 'deploy\n+ child one | pkg: ada/pkg/a\n+ child two | pkg: b\n-\n';
    const cwd = ada.project(`${wanting('a/1')}\nscenario = "deploy.hid"`, { 'deploy.hid': scenario });
    const depot = newDepot({ cwd });
    await depot.ok('install');
    expect(lockedPaths(cwd)).toEqual(pathsOf('a/1', 'b/1'));
    expect((await depot.ok('resolve')).stdout).toContain('ada/bin/x86_64/b/1/b');
    writeTree({ 'deploy.hid': scenario.replace(/.*two.*\n/, '') }, cwd);
    expect(await depot.fails('install', '--frozen')).toContain('not needed');
  });

  it('leaves the lock file as it was if an update fails or is interrupted', async () => {
    const { ada, cwd, depot } = await installed('a');
    await ada.release(packageFiles('a', '2'));
    const before = snapshot(cwd);
    const isContent = (name) => /^(blocks|bundles)\//.test(name);
    ada.site.fault = (name, _, response) => isContent(name) && response.writeHead(404).end();
    await depot.fails('update');
    const { child, done } = depot.start(['update']);
    ada.site.fault = (name) => isContent(name) && (child.killed || child.kill('SIGINT'));
    expect((await done).status).toBe(130);
    expect(snapshot(cwd)).toEqual(before);
    await depot.ok('gc');
    await depot.ok('install', '--offline');
  });

  it('asks no mirror for what it has, mends what is lost, and is spared by gc while it exists', async () => {
    const { ada, cwd, depot } = await installed('a');
    ada.site.names.length = 0;
    await depot.ok('gc', '--keep-latest', '1');
    await depot.ok('install');
    await depot.ok('install');
    expect(await depot.lines('cat', 'ada/bin/x86_64/a/1/a')).toEqual(['a 1']);
    expect(ada.site.names).toEqual([]);
    for (const pack of packsOf(depot.store)) fs.rmSync(pack);
    await depot.run('verify', '--repair');
    await depot.fails('install', '--offline');
    expect((await depot.json('install')).moved).toBeGreaterThan(0);
    fs.rmSync(cwd, { recursive: true });
    await newDepot({ store: depot.store }).ok('gc');
    expect(packsOf(depot.store)).toEqual([]);
  });
});

describe.concurrent("a stranger's project", () => {
  it('binds no name, changes no trust, and is never signed', async () => {
    const [ada, stranger] = await Promise.all([newProvider(), newProvider()]);
    await ada.release(packageFiles('a', '1'));
    await stranger.release({ ...packageFiles('a', '1', { content: 'forged' }), ...packageFiles('b', '1') });
    const outside = await clientOf(ada.key, ada.site.url);
    await outside.ok('fetch', 'ada/pkg/x86_64/a');
    const before = [await outside.json('ls'), await outside.json('provider', 'ls')];

    const inside = newDepot({ store: outside.store, cwd: stranger.project(wanting('a', 'b')) });
    expect((await inside.ok('install')).stderr).toMatch(/another key for ada.*other content/s);
    expect(await inside.lines('cat', 'ada/bin/x86_64/a/1/a')).toEqual(['forged']);
    expect(await inside.fails('publish', 'ada/pkg/b/1', '--to', ada.folder, '--key', ada.key.secret)).toContain(
      'not in the store',
    );
    expect(await outside.lines('cat', 'ada/bin/x86_64/a/1/a')).toEqual(['a 1']);
    expect([await outside.json('ls'), await outside.json('provider', 'ls')]).toEqual(before);
    await outside.ok('fetch', 'ada/pkg/x86_64/a');
  });

  it('cannot be taken back to an older catalog than any project has seen', async () => {
    const { ada, depot } = await installed('a');
    const old = copyOf(ada.folder);
    await ada.release(packageFiles('a', '2'));
    await depot.ok('update');
    ada.site.folder = old;
    expect(await newDepot({ store: depot.store, cwd: ada.project(wanting('a')) }).fails('install')).toContain(
      'seen before',
    );
  });

  it('keeps the locked content of a name that was published again, until that is asked for', async () => {
    const { ada, cwd, depot } = await installed('a');
    await ada.release(packageFiles('a', '1', { content: 'other' }), '--replace');
    const before = lockOf(cwd);
    await depot.ok('update');
    const colleague = newDepot({ cwd });
    await colleague.ok('install', '--frozen');
    expect([lockOf(cwd), await colleague.lines('cat', 'ada/bin/x86_64/a/1/a')]).toEqual([before, ['a 1']]);
    expect((await depot.ok('update', '--replace')).stdout).toContain('other content');
  });
});
