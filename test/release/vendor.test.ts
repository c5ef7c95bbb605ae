import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { exportDepot, installProject, updateProject, vendorProject } from '../../dist/core.js';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { lockOf, newProvider, packageFiles } from '../support/project.js';

const newStore = () => join(scratch(), 'store');
const filesIn = (folder) => Object.fromEntries(Object.entries(snapshot(folder)).filter(([, is]) => is !== 'folder'));

function cloneOf(folder) {
  const clone = join(scratch(), 'clone');
  fs.cpSync(folder, clone, { recursive: true });
  return clone;
}

const withApi = (name, version) => ({
  ...packageFiles(name, version),
  [`ada/src/${name}/${version}/used_apis`]: `${name}/${version}\n`,
  [`ada/api/${name}/${version}/${name}.h`]: version,
});

let ada;
const newProject = () => ada.project('arch = "x86_64"\npackages = ["ada/pkg/a", "ada/pkg/b"]');
beforeAll(async () => {
  ada = await newProvider();
  // Longer than one piece of a bundle.
  await ada.release(
    { ...withApi('a', '1'), ...withApi('b', '1'), 'ada/src/b/1/bulk': Buffer.alloc(9 * 2 ** 20) },
    '--compact',
    '--effort',
    'fast',
  );
});

describe('the sources of a project', () => {
  test('are locked by the catalog, fetched only with --source, and no part of its URN', async () => {
    const bob = newDepot({ cwd: newProject() });
    const { urn } = await bob.json('install');
    expect(await bob.lines('deps')).toEqual(['ada/bin/x86_64/a/1', 'ada/bin/x86_64/b/1', 'ada/pkg/a/1', 'ada/pkg/b/1']);
    ada.site.names.length = 0;
    expect(await bob.lines('deps', '--source')).toEqual(
      ['api', 'pkg', 'src'].flatMap((type) => [`ada/${type}/a/1`, `ada/${type}/b/1`]),
    );
    expect(ada.site.names).toEqual([]);
    expect(await bob.fails('install', '--source', '--offline')).toContain('ada/src/a/1');
    expect(await bob.json('install', '--source', '--frozen')).toMatchObject({ urn, archives: 4, sources: 4 });
    await bob.ok('gc');
    expect(await bob.json('install', '--source', '--offline')).toMatchObject({ moved: 0 });
    expect(await bob.json('info', 'ada/src/a', '--offline')).toMatchObject({ inStore: true, needs: ['ada/api/a/1'] });
    expect((await bob.json('export', '--to', scratch())).written).toHaveLength(4);
    expect((await bob.json('export', 'ada/pkg/a', '--source', '--to', scratch())).written).toEqual([
      'ada/api/a/1',
      'ada/pkg/a/1',
      'ada/src/a/1',
    ]);
  });

  test('are locked by their download where no catalog has told them', async () => {
    const [store, settingsFrom] = [newStore(), newProject()];
    await installProject(store, { settingsFrom });
    const whole = lockOf(settingsFrom);
    writeTree({ 'depot.lock': whole.replace(/^(# )?(source|about) .*\n/gm, '') }, settingsFrom);
    await expect(installProject(store, { settingsFrom, source: true, frozen: true })).rejects.toMatchObject({
      code: 'stale-lock-file',
    });
    await exportDepot(store, [], { settingsFrom, source: true, to: scratch() });
    expect(lockOf(settingsFrom)).toBe(whole);
  });

  test("keep an api that was locked for the project's own source, when that source goes", async () => {
    const own = { 'own/used_apis': 'ada/api/a/1\n' };
    const settingsFrom = ada.project(
      'arch = "x86_64"\npackages = ["ada/pkg/a"]\n[sources]\n"acme/src/own" = "own"',
      own,
    );
    const store = newStore();
    await installProject(store, { settingsFrom });
    expect(lockOf(settingsFrom)).toMatch(/^ada\/api\/a\/1 /m);
    writeTree({ 'own/used_apis': '' }, settingsFrom);
    await installProject(store, { settingsFrom, offline: true });
    expect(lockOf(settingsFrom)).toMatch(/^source ada\/api\/a\/1 /m);
  });

  test('one that its provider withholds is named, and the others arrive', async () => {
    await ada.depot.ok('add', writeTree(packageFiles('closed', '1')));
    await ada.publish('ada/pkg/x86_64/closed', '--binary');
    const folder = ada.project('arch = "x86_64"\npackages = ["ada/pkg/a", "ada/pkg/closed"]');
    const [store, problems] = [newStore(), []];
    const options = { settingsFrom: folder, source: true, onProblem: ({ message }) => problems.push(message) };
    expect(await installProject(store, options)).toMatchObject({ sources: 2 });
    expect(problems).toEqual([expect.stringContaining('ada/src/closed/1')]);
    const { written } = await exportDepot(store, [], { ...options, to: scratch() });
    expect(written).toEqual(['ada/api/a/1', 'ada/pkg/a/1', 'ada/pkg/closed/1', 'ada/src/a/1']);
    expect(problems).toHaveLength(2);
  });
});

describe('vendor', () => {
  const store = newStore();
  let folder;
  beforeAll(async () => {
    folder = newProject();
    await installProject(store, { settingsFrom: folder });
    await vendorProject(store, { settingsFrom: folder, source: true });
  });

  test('lets a clone install and export its sources with no provider, and is a sound mirror', async () => {
    const clone = cloneOf(folder);
    const eve = newDepot({ cwd: clone });
    ada.site.names.length = 0;
    const { urn } = await eve.json('install', '--frozen', '--offline');
    await eve.ok('export', '--source', '--to', 'out');
    expect(fs.statSync(join(clone, 'out/ada/src/b/1/bulk')).size).toBe(9 * 2 ** 20);
    expect(fs.readFileSync(join(clone, 'out/ada/api/a/1/a.h'), 'utf8')).toBe('1');
    expect(ada.site.names).toEqual([]);
    await eve.ok('mirror', 'verify', 'vendor');
    expect(await newDepot({ cwd: clone }).json('fetch', 'depot.lock', '--from', 'vendor')).toMatchObject({ urn });
  });

  test('changes few files in an update, removes only its own, and gives the same files whatever was there', async () => {
    const settingsFrom = cloneOf(folder);
    const foreign = { 'README.md': 'ours', [`bundles/00/${'0'.repeat(30)}`]: 'not by vendor' };
    const vendor = writeTree(foreign, join(settingsFrom, 'vendor'));
    expect(await vendorProject(store, { settingsFrom, source: true })).toMatchObject({ written: [], removed: [] });
    await ada.release(withApi('a', '2'));
    await updateProject(store, [], { settingsFrom });
    expect(lockOf(settingsFrom)).not.toMatch(/\/a\/1/);
    const { written, removed } = await vendorProject(store, { settingsFrom, source: true });
    // Four archives, the manifest and its record; and the list of records.
    expect([written.length, removed.length]).toEqual([7, 6]);
    const to = writeTree(foreign);
    await vendorProject(newStore(), { settingsFrom, source: true, to });
    expect(filesIn(vendor)).toEqual(filesIn(to));
    expect(await vendorProject(store, { settingsFrom })).toMatchObject({ archives: 4, removed: { length: 5 } });
  });

  test('mends a damaged file, and follows no link or list out of its folder', async () => {
    const settingsFrom = cloneOf(folder);
    const vendor = join(settingsFrom, 'vendor');
    const before = filesIn(vendor);
    const bundle = Object.keys(before).find((name) => /^bundles\/..\/\w+$/.test(name));
    writeTree({ [bundle]: 'damaged' }, vendor);
    fs.appendFileSync(join(vendor, '.vendored'), '=======\r\n../depot.toml\r\n');
    await vendorProject(store, { settingsFrom, source: true });
    expect(filesIn(vendor)).toEqual(before);
    expect(fs.existsSync(join(settingsFrom, 'depot.toml'))).toBe(true);

    const outside = scratch();
    for (const [name, code] of [
      ['vendor/bundles', 'not-a-folder'],
      ['vendor', 'outside-project'],
    ]) {
      fs.rmSync(join(settingsFrom, name), { recursive: true });
      fs.symlinkSync(outside, join(settingsFrom, name));
      await expect(vendorProject(store, { settingsFrom })).rejects.toMatchObject({ code });
    }
    expect(fs.readdirSync(outside)).toEqual([]);
  });
});
