// The lock file in a team's life: edits by command, merges, links, kills and a read-only store.
import { execFileSync, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { addArchives, installProject, lockClosure, uninstallPackages, updateProject } from '../../dist/core.js';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { lockedPaths, lockOf, packageFiles } from '../support/project.js';

const store = scratch();
const pkg = (name) => `ada/pkg/${name}`;
const wanting = (...names) => `arch = "x86_64" # for now\npackages = ${JSON.stringify(names.map(pkg))}\n`;
const lockedPkgs = (folder) => lockedPaths(folder).flatMap((path) => path.match(/(?<=pkg\/).*/) ?? []);

beforeAll(() => {
  const files = [...'abcd'].flatMap((name) => [...'123'].map((version) => packageFiles(name, version)));
  return addArchives(store, writeTree(Object.assign({}, ...files)));
});

/** A project that has locked these versions, and whose depot.toml names none. */
async function lockedAt(...names) {
  const folder = writeTree({ 'depot.toml': wanting(...names) });
  const warnings = [];
  const options = { settingsFrom: folder, offline: true, onWarning: ({ message }) => warnings.push(message) };
  const install = (more) => installProject(store, { ...options, ...more });
  /** Moves packages to versions, and leaves depot.toml without them. */
  const move = async (...to) => {
    await install({ packages: to.map(pkg) });
    await install({ packages: to.map((name) => pkg(name.replace(/\/.*/, ''))) });
  };
  await move(...names);
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@t', ...args], { cwd: folder, stdio: 'pipe' });
  /** Whether git merges the two branches without a conflict. */
  const merge = async (ours, theirs, style = 'merge') => {
    git('init', '-b', 'main');
    git('add', '.');
    git('commit', '-m', 'start');
    for (const [branch, change] of Object.entries({ theirs, ours })) {
      git('checkout', '-b', branch, 'main');
      await change();
      git('commit', '-am', branch);
    }
    const args = ['-c', 'user.name=t', '-c', 'user.email=t@t', '-c', `merge.conflictStyle=${style}`, 'merge', 'theirs'];
    return spawnSync('git', args, { cwd: folder }).status === 0;
  };
  return { folder, options, warnings, install, move, merge };
}

/** As releases with format 1 wrote it. */
const inFormat1 = (folder, urn) =>
  writeTree(
    {
      'depot.lock': `closure ${urn}\n\n${lockOf(folder)
        .match(/^ada.*\n/gm)
        .join('')}`,
    },
    folder,
  );

describe('install PKG and uninstall', () => {
  it('change both files, keep the other versions, and undo each other', async () => {
    const { folder, options, install } = await lockedAt('a/1');
    for (const name of ['depot.toml', 'depot.lock'])
      writeTree({ [name]: fs.readFileSync(join(folder, name), 'utf8').replaceAll('\n', '\r\n') }, folder);
    const before = snapshot(folder);
    await install({ packages: [pkg('b'), pkg('c/2')] });
    expect(lockedPkgs(folder)).toEqual(['a/1', 'b/3', 'c/2']);
    expect(lockOf(folder)).not.toMatch(/[^\r]\n/);
    await uninstallPackages(store, ['b', pkg('c')], options);
    expect(snapshot(folder)).toEqual(before);
  });

  it('change neither if one package fails', async () => {
    const { folder, options, install } = await lockedAt('a/1');
    const before = snapshot(folder);
    await expect(install({ packages: [pkg('b'), pkg('e')] })).rejects.toThrow('ada/pkg/e');
    await expect(install({ packages: [pkg('b')], frozen: true })).rejects.toMatchObject({ code: 'usage' });
    await expect(uninstallPackages(store, ['a', 'b'], options)).rejects.toMatchObject({ code: 'not-in-project' });
    expect(snapshot(folder)).toEqual(before);
  });

  it('lose no edit that was made meanwhile', async () => {
    const { folder, install } = await lockedAt('a/1');
    const onNote = () => writeTree({ 'depot.toml': wanting('a', 'd') }, folder);
    await expect(install({ packages: [pkg('b')], onNote })).rejects.toMatchObject({ code: 'project-changed' });
    expect(lockedPkgs(folder)).toEqual(['a/1']);
  });

  it('a bare lock writes the lock file', async () => {
    const own = { 'own/archives': 'ada/pkg/b/1\n', 'own/README': '' };
    const folder = writeTree({ 'depot.toml': `${wanting('a/2', 'own')}[sources]\n"ada/pkg/own" = "own"`, ...own });
    const { urn } = await lockClosure(store, [], { settingsFrom: folder });
    expect((await installProject(store, { settingsFrom: folder, frozen: true })).urn).toBe(urn);
  });
});

describe('a merge', () => {
  it('has no conflict where the branches changed neighbours', async () => {
    const { folder, install, move, merge } = await lockedAt('a/1', 'b/3', 'd/1');
    const ours = () => move('a/2', 'c/1', 'd/2');
    expect(await merge(ours, () => move('b/2'))).toBe(true);
    await install({ frozen: true });
    expect(lockedPkgs(folder)).toEqual(['a/2', 'b/2', 'c/1', 'd/2']);
  });

  it.each(['merge', 'diff3'])('says which it took where both moved a package, in the style %s', async (style) => {
    const { folder, warnings, install, move, merge } = await lockedAt('a/1', 'b/1');
    expect(
      await merge(
        () => move('a/2', 'b/2'),
        () => move('a/3'),
        style,
      ),
    ).toBe(false);
    await expect(install({ frozen: true })).rejects.toThrow('merge markers');
    await install();
    expect(lockedPkgs(folder)).toEqual(['a/3', 'b/2']);
    expect(warnings).toEqual(['the merged branches lock ada/pkg/a at 2 and at 3; taking 3']);
    await install({ frozen: true });
  });

  it('of format 1 keeps an update and, where git shows the base, a step back', async () => {
    const { folder, install, move, merge, warnings } = await lockedAt('a/2', 'b/2');
    const moved = (name) => async () => {
      if (name) await move(name);
      inFormat1(folder, (await install()).urn);
    };
    await moved()();
    expect(await merge(moved('a/3'), moved('b/1'), 'diff3')).toBe(false);
    await install();
    expect([lockedPkgs(folder), warnings]).toEqual([['a/3', 'b/1'], []]);
  });
});

describe('the file', () => {
  it('of format 1 stays as it is, with the same URN', async () => {
    const { folder, install } = await lockedAt('a/1');
    const { urn } = await install();
    const text = lockOf(inFormat1(folder, urn));
    expect([(await install()).urn, lockOf(folder)]).toEqual([urn, text]);
  });

  it.each([
    ['', 'lock-format'],
    ['lock-format 2\n<<<<<<< ours\n', 'middle of a merge'],
    ['lock-format 2\n=======\n', 'do not match'],
    ['lock-format 2\nada/pkg/a/1 urn:eris:A\n', 'malformed'],
  ])('that is broken is refused, and update makes it anew: %j', async (text, words) => {
    const { folder, options, install } = await lockedAt('a/1');
    writeTree({ 'depot.lock': text }, folder);
    await expect(install()).rejects.toThrow(words);
    await updateProject(store, [], options);
    expect(lockedPkgs(folder)).toEqual(['a/3']);
  });

  it('of a later format is never replaced', async () => {
    const { folder, options } = await lockedAt('a/1');
    writeTree({ 'depot.lock': 'lock-format 3\n' }, folder);
    await expect(updateProject(store, [], options)).rejects.toMatchObject({ code: 'newer-lock-file' });
  });

  it('stays a link within the project, and is not written through one that leads out', async () => {
    const outside = writeTree({ kept: 'mine' });
    const linked = (link) =>
      writeTree({
        'depot.toml': wanting('a'),
        locks: null,
        '.git': null,
        out: { link: outside },
        'depot.lock': { link },
      });
    const update = (folder) => updateProject(store, [], { settingsFrom: folder, offline: true });
    const folder = linked('locks/linux');
    await update(folder);
    expect([snapshot(folder)['depot.lock'], lockedPkgs(folder)]).toEqual(['link locks/linux', ['a/3']]);
    for (const link of [join(outside, 'kept'), join(outside, 'new'), 'out/kept', '.git/config', 'depot.lock'])
      await expect(update(linked(link))).rejects.toMatchObject({ code: 'outside-project' });
    expect(snapshot(outside)).toEqual(snapshot(writeTree({ kept: 'mine' })));
  });
});

describe('the store', () => {
  /** A store in which only the project keeps version 1. */
  async function installedAlone() {
    const cwd = writeTree({ 'depot.toml': wanting('a') });
    const depot = newDepot({ cwd });
    await addArchives(depot.store, writeTree(packageFiles('a', '1')));
    await installProject(depot.store, { settingsFrom: cwd });
    await addArchives(depot.store, writeTree(packageFiles('a', '2')));
    return { cwd, depot };
  }

  it.each(['before', 'after'])('keeps what is locked if an update is killed %s it writes the file', async (when) => {
    const { depot } = await installedAlone();
    const hook = `const fs = require('fs'), rename = fs.renameSync;
      fs.renameSync = (from, to) => {
        const isLast = to.endsWith('depot.lock');
        if (!isLast || ${when === 'after'}) rename(from, to);
        if (isLast) process.kill(process.pid, 'SIGKILL');
      };`;
    const node = ['--require', join(writeTree({ 'kill.cjs': hook }), 'kill.cjs')];
    expect((await depot.start(['update', '--offline'], { node }).done).signal).toBe('SIGKILL');
    await depot.ok('rm', 'ada/*/*/*', 'ada/bin/*/*/*');
    await depot.ok('gc');
    await depot.ok('install', '--frozen', '--offline');
    expect(await depot.json('ls', '--closures')).toHaveLength(1);
  });
});
