import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { homeWith, provider, refused, succeeds, toolsFor } from '../support/classic-tools.js';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { clientOf, copyOf, mirror, quickKey } from '../support/mirror.js';
import { lacks } from '../support/tools.js';

const ARCHIVES = {
  'ada/api/shapes/1/shapes.h': 'circle',
  'ada/raw/ink/1/ink': 'blue',
  'ada/src/paint/1/used_apis': 'shapes/1\n',
  'ada/bin/x86_64/paint/1/paint': { executable: 'program' },
  'ada/pkg/paint/1/archives': 'ada/src/paint/1\nada/raw/ink/1\n',
  'ada/index/1': 'index\n+ supports | arch: x86_64\n+ pkg | path: ada/pkg/paint/1\n-\n',
};
const PKG = 'ada/pkg/x86_64/paint/1';
const archivesIn = (folder) =>
  Object.entries(snapshot(folder)).filter(([name]) => /^ada\/(api|raw|src|bin|pkg)\/.*\/1\//.test(name));

let ada: Awaited<ReturnType<typeof provider>>;
let classicOnly: typeof ada.files;
beforeAll(async () => {
  ada = await provider(ARCHIVES, [PKG, 'ada/index/1'], '--classic');
  const folder = scratch();
  fs.cpSync(join(ada.site.folder, 'ada'), join(folder, 'ada'), {
    recursive: true,
    filter: (path) => fs.statSync(path).isDirectory() || /\.xz(\.sig)?$/.test(path),
  });
  classicOnly = { ...ada.files, 'ada/download': (await mirror(folder)).url };
});

describe('the stand-in for download', () => {
  test.each(['a catalog', 'tarballs'])('fills a folder from %s, for many callers at once', async (kind) => {
    const tools = await toolsFor(writeTree(kind === 'tarballs' ? classicOnly : ada.files));
    const results = await Promise.all([1, 2, 3, 4].map(() => succeeds(tools.call('download', PKG, 'REPOSITORIES='))));
    expect(results.map(({ stderr }) => stderr).join('')).toBe('');
    expect(
      results
        .map(({ stdout }) => stdout)
        .join('')
        .match(/^download .*\.tar\.xz$/gm),
    ).toHaveLength(5);
    expect(archivesIn(tools.depot)).toEqual(archivesIn(ada.owner.source));
    expect(tools.read('ada/bin/x86_64/paint/1.hash')).toBe(
      `${tools.read('ada/src/paint/1.hash').trim()} ${tools.read('ada/api/shapes/1.hash')}`,
    );
  });

  test('keeps an edited folder, follows its lists, and brings back what was removed', async () => {
    const tools = await toolsFor(writeTree({ ...ada.files, 'ada/pkg/paint/1/archives': 'ada/raw/ink/1\n' }));
    expect(await tools.lines('download', PKG)).toEqual(['download ada/raw/ink/1.tar.xz']);
    writeTree({ 'ada/raw/ink/1/ink': 'red' }, tools.depot);
    await tools.lines('download', PKG, 'ada/raw/ink/1', 'FORCE_DOWNLOAD=1');
    expect([tools.read('ada/raw/ink/1/ink'), tools.read('ada/pkg/paint/1/archives')]).toEqual([
      'red',
      'ada/raw/ink/1\n',
    ]);
    fs.rmSync(join(tools.depot, 'ada/raw/ink/1'), { recursive: true });
    await tools.lines('download', PKG);
    expect(tools.read('ada/raw/ink/1/ink')).toBe('blue');
  });

  test('fills empty folders, and what they turn out to need', async () => {
    const empty = { 'ada/pkg/paint/1': null, 'ada/src/paint/1': null, 'ada/bin/x86_64/paint/1': null };
    const tools = await toolsFor(writeTree({ ...ada.files, ...empty }));
    expect(await tools.lines('download', PKG)).toHaveLength(5);
    expect(archivesIn(tools.depot)).toEqual(archivesIn(ada.owner.source));
  });

  test('leaves an empty folder that was emptied by hand, or that no provider has an archive for', async () => {
    const tools = await toolsFor(writeTree({ ...ada.files, 'ada/raw/mine/1': null, 'eve/raw/own/1': null }));
    await tools.lines('download', PKG);
    fs.rmSync(join(tools.depot, 'ada/raw/ink/1/ink'));
    expect(await tools.lines('download', PKG, 'ada/raw/mine/1', 'eve/raw/own/1')).toEqual([]);
    expect(['ada/raw/ink/1/ink', 'ada/raw/mine/1', 'eve/raw/own/1'].map(tools.has)).toEqual([false, true, true]);
  });

  test('fails for an empty folder whose provider cannot be asked', async () => {
    const site = await mirror(ada.site.folder, (_, __, response) => response.writeHead(401).end());
    const tools = await toolsFor(writeTree({ ...ada.files, 'ada/download': site.url, 'ada/raw/ink/1': null }));
    expect(await refused(tools.call('download', 'ada/raw/ink/1'))).toContain('failed to download ada/raw/ink/1');
  });

  test('FORCE_DOWNLOAD leaves the sign that Goa looks for, and only for what is published', async () => {
    const tools = await toolsFor(writeTree({ ...ada.files, 'ada/raw/mine/1/file': '' }));
    await tools.lines('download', 'ada/raw/ink/1', 'FORCE_DOWNLOAD=1');
    for (const name of ['ada/raw/ink/1.tar.xz', 'ada/raw/ink/1.tar.xz.sig'])
      expect(fs.readFileSync(join(tools.publicDir, name))).toEqual(fs.readFileSync(join(ada.site.folder, name)));
    expect(await refused(tools.call('download', 'ada/raw/mine/1', 'FORCE_DOWNLOAD=1'))).toContain('ada/raw/mine/1');
    expect(fs.existsSync(join(tools.publicDir, 'ada/raw/mine'))).toBe(false);

    const withoutTarballs = await mirror(
      ada.site.folder,
      (name, _, response) => name.includes('.tar.xz') && response.writeHead(404).end(),
    );
    const other = await toolsFor(writeTree({ ...ada.files, 'ada/download': withoutTarballs.url }));
    await other.lines('download', 'ada/raw/ink/1', 'ada/index/1', 'FORCE_DOWNLOAD=1');
    for (const name of ['ada/raw/ink/1.tar.xz.sig', 'ada/index/1.xz.sig'])
      expect(fs.existsSync(join(other.publicDir, name))).toBe(true);
    expect(other.read('ada/index/1')).toBe(ARCHIVES['ada/index/1']);
  });

  test("finds a provider in a repository, as Genode's tool does, and says where a key belongs", async () => {
    const genode = scratch();
    writeTree(ada.files, join(genode, 'repos/gems/sculpt/depot'));
    const tools = await toolsFor(scratch());
    const said = await refused(tools.call('download', PKG, `GENODE_DIR=${genode}`, 'REPOSITORIES='));
    expect(said).toContain('missing public-key file for ada');
    expect(await tools.lines('download', PKG, `GENODE_DIR=${genode}`)).toHaveLength(5);
  });

  test('writes what it can, but no archive whose dependencies failed, and nothing under another key', async () => {
    const tools = await toolsFor(writeTree(ada.files));
    expect(await refused(tools.call('download', 'ada/pkg/riscv/paint/1'))).toContain('ada/bin/riscv/paint/1');
    expect([tools.has('ada/src/paint/1'), tools.has('ada/pkg/paint/1')]).toEqual([true, false]);
    fs.copyFileSync((await quickKey('ada')).pubkey, join(tools.depot, 'ada/pubkey'));
    fs.rmSync(join(tools.depot, 'ada/raw'), { recursive: true });
    await refused(tools.call('download', 'ada/raw/ink/1'));
    expect(tools.has('ada/raw/ink/1')).toBe(false);
  });

  test('leaves no archive behind when it is killed, and the next call finishes', async () => {
    const site = await mirror(copyOf(ada.site.folder), (name, _, response) =>
      /\.xz(\.sig)?$/.test(name) ? name.startsWith('ada/bin/') : response.writeHead(404).end(),
    );
    const tools = await toolsFor(writeTree({ ...ada.files, 'ada/download': site.url }));
    const { child, done } = tools.begin('download', PKG);
    await vi.waitFor(() => expect(site.names.join()).toContain('ada/bin/'), { timeout: 30_000 });
    child.kill('SIGKILL');
    await done;
    expect(archivesIn(tools.depot)).toEqual([]);
    site.fault = undefined;
    expect(await tools.lines('download', PKG)).toHaveLength(5);
  });

  test("with a shared store, a folder's key binds nothing, and the store's own names are used and never rebound", async () => {
    const shared = await depotWith({ 'ada/raw/ink/1/ink': 'green', 'eve/raw/own/1/file': 'mine' });
    const before = await shared.json('ls');
    const tools = await toolsFor(writeTree(ada.files), { env: { DEPOT_STORE: shared.store } });
    await tools.lines('download', PKG, 'eve/raw/own/1');
    expect(tools.read('eve/raw/own/1/file')).toBe('mine');
    expect([await shared.json('ls'), await shared.json('provider', 'ls'), tools.has('.store')]).toEqual([
      before,
      [],
      false,
    ]);

    await shared.ok('provider', 'add', 'ada', '--pubkey', ada.key.pubkey, '--url', ada.site.url);
    await (await toolsFor(scratch(), { env: { DEPOT_STORE: shared.store } })).lines('download', PKG);
    expect(await shared.lines('cat', 'ada/api/shapes/1/shapes.h')).toEqual(['circle']);
    expect(await shared.lines('cat', 'ada/raw/ink/1/ink')).toEqual(['green']);
  });
});

describe.skipIf(lacks('gpg'))('the stand-in for publish', () => {
  let bob: Awaited<ReturnType<typeof quickKey>>;
  let HOME: string;
  beforeAll(async () => {
    bob = await quickKey('bob');
    HOME = homeWith(bob);
  });
  const folderOfBob = (more = {}) =>
    writeTree({
      ...ARCHIVES,
      ...ada.files,
      'bob/pubkey': fs.readFileSync(bob.pubkey),
      'bob/pkg/studio/1/archives': 'ada/pkg/paint/1\nbob/raw/brush/1\n',
      'bob/raw/brush/1/brush': 'thin',
      ...more,
    });

  test("signs only the user's own archives, as they are in the folder, for gpg and for depot", async () => {
    const shared = await depotWith({ 'bob/raw/brush/1/brush': 'broad' });
    const tools = await toolsFor(folderOfBob(), { env: { HOME, DEPOT_STORE: shared.store } });
    const files = ['bob/pkg/studio/1.tar.xz', 'bob/raw/brush/1.tar.xz'].map((name) => join(tools.publicDir, name));
    expect(await tools.lines('publish', '-j2', 'bob/pkg/x86_64/studio/1')).toEqual(
      expect.arrayContaining(files.map((file) => `publish ${file}`)),
    );
    for (const file of files)
      execFileSync('gpg', ['--verify', `${file}.sig`], { env: { PATH: process.env.PATH, HOME }, stdio: 'ignore' });
    expect(fs.existsSync(join(tools.publicDir, 'ada'))).toBe(false);
    const client = await clientOf(bob, tools.publicDir);
    await client.ok('fetch', 'bob/raw/brush');
    expect(await client.lines('cat', 'bob/raw/brush/1/brush')).toEqual(['thin']);
    expect(await shared.lines('cat', 'bob/raw/brush/1/brush')).toEqual(['broad']);
  });

  test('takes in tarballs that Goa published, and refuses a published version that has changed', async () => {
    const tools = await toolsFor(folderOfBob({ 'bob/raw/old/1/file': 'old' }), { env: { HOME } });
    const tarball = join(tools.publicDir, 'bob/raw/old/1.tar.xz');
    fs.mkdirSync(join(tarball, '..'), { recursive: true });
    execFileSync('tar', ['cJf', tarball, '-C', join(tools.depot, 'bob/raw/old'), '1']);
    execFileSync('gpg', ['--batch', '--detach-sign', tarball], { env: { PATH: process.env.PATH, HOME } });
    // Only files that have been left alone for two seconds are remembered.
    await new Promise((done) => setTimeout(done, 2100));
    await tools.lines('publish', 'bob/raw/brush/1');
    expect(tools.read('.tools/stamps.json')).toContain('bob/raw/brush/1');
    await (await clientOf(bob, tools.publicDir)).ok('fetch', 'bob/raw/old');

    const brush = join(tools.depot, 'bob/raw/brush/1/brush');
    const { atime, mtime } = fs.statSync(brush);
    fs.writeFileSync(brush, 'wide');
    fs.utimesSync(brush, atime, mtime);
    await new Promise((done) => setTimeout(done, 2100));
    expect(await refused(tools.call('publish', 'bob/raw/brush/1'))).toContain('a new version');
  });

  test('publishes an index and a system image', async () => {
    const image = {
      'bob/image/pc-1/boot/kernel': 'kernel',
      'bob/image/pc-1.img': 'disk',
      'bob/image/index': 'index\n-\n',
    };
    const tools = await toolsFor(folderOfBob(image), { env: { HOME } });
    await tools.lines('publish', 'bob/image/pc-1', 'bob/image/index');
    const names = ['index.xz', 'pc-1.img.xz', 'pc-1.tar.xz', 'pc-1.zip'].flatMap((name) => [name, `${name}.sig`]);
    expect(fs.readdirSync(join(tools.publicDir, 'bob/image')).sort()).toEqual(names);
  });

  test('refuses what is incomplete, and archives whose key it lacks', async () => {
    const tools = await toolsFor(folderOfBob({ 'eve/raw/x/1/x': '' }), { env: { HOME } });
    expect(await refused(tools.call('publish', 'bob/pkg/riscv/studio/1'))).toContain(
      'missing archives:\n       ada/bin/riscv/paint/1',
    );
    expect(await refused(tools.call('publish', 'ada/raw/ink/1'))).toContain('no secret key');
    expect(await refused(tools.call('publish', 'eve/raw/x/1'))).toContain('missing public-key file for eve');
    expect(fs.existsSync(tools.publicDir)).toBe(false);
  });
});

describe('export', () => {
  test('writes the key and an address without credentials, which the stand-ins can use', async () => {
    const client = await clientOf(ada.key, ada.site.url.replace('//', '//ada:secret@'), 'http://127.0.0.1:9');
    await client.ok('add', ada.owner.source);
    const tools = await toolsFor(scratch());
    await client.ok('export', 'ada/raw/ink/1', '--to', tools.depot);
    expect(tools.read('ada/download')).toBe(`${ada.site.url}\n`);
    expect(await tools.lines('download', PKG)).toHaveLength(4);

    const { stderr } = await client.ok(
      'export',
      'ada/raw/ink/1',
      '--to',
      writeTree({ 'ada/pubkey': 'mine' }, tools.depot),
      '--replace',
    );
    expect([tools.read('ada/pubkey'), stderr]).toEqual(['mine', expect.stringContaining('stays as it is')]);
    expect(await newDepot().json('add', tools.depot)).toHaveLength(5);
  });
});
