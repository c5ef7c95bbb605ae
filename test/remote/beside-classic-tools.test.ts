// A depot that both depot and Genode's tools publish to.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { gnupg } from '../support/gnupg.js';
import { clientOf, copyOf, mirror } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { outsideFolder } from '../support/reference.js';
import { freePorts, nginx } from '../support/servers.js';
import { lacks } from '../support/tools.js';

const genode = outsideFolder('GENODE_DIR');

const pkg = (version) => ({
  [`ada/pkg/app/${version}/README`]: 'An application\n',
  [`ada/pkg/app/${version}/archives`]: `ada/src/app/${version} \tada/raw/data/${version}\n`,
  [`ada/src/app/${version}/used_apis`]: '',
  [`ada/raw/data/${version}/file`]: `data ${version}`,
  [`ada/bin/x86_64/app/${version}/app`]: { executable: `program ${version}` },
});
const app = (version) => `ada/pkg/x86_64/app/${version}`;
const archivesOf = (version) =>
  ['bin/x86_64/app', 'pkg/app', 'raw/data', 'src/app'].map((name) => `ada/${name}/${version}`);

describe.skipIf(lacks('gpg', 'tar', 'xz'))('beside the classic tools', () => {
  let [gpg, pubkey, secret] = [];
  const signedTo = (folder) => ['--to', folder, '--key', secret];
  const clientAt = (...urls) => clientOf({ user: 'ada', pubkey }, ...urls);
  const listed = async (folder) => (await clientAt(pathToFileURL(folder).href)).lines('ls', '--remote', 'ada');
  const copyTarball = (folder, from, to) =>
    writeTree(
      Object.fromEntries(
        ['.tar.xz', '.tar.xz.sig'].map((end) => [to + end, fs.readFileSync(join(folder, from + end))]),
      ),
      folder,
    );

  beforeAll(() => {
    gpg = gnupg();
    const key = gpg.newKey('ada');
    [pubkey, secret] = ['--export', '--export-secret-keys'].map((what) => gpg.exported(what, key));
  });

  it('download holds one public address, and the head the others', async () => {
    const [publisher, folder] = [await depotWith({ ...pkg(1), ...pkg(2) }), scratch()];
    const download = () => fs.readFileSync(join(folder, 'ada/download'), 'utf8');
    const [first, second] = [await mirror(folder), await mirror(folder)];
    const urls = [`${first.url.replace('//', '//bob:hunter2@')}//`, second.url].flatMap((url) => ['--url', url]);
    await publisher.ok('publish', app(1), ...signedTo(folder), ...urls);
    expect(download()).toBe(`${first.url}\n`);
    const client = await clientAt(first.url);
    await client.ok('fetch', app(1));
    fs.appendFileSync(join(folder, 'ada/download'), `${second.url}/\n`);
    await publisher.ok('publish', app(2), ...signedTo(folder));
    expect(download()).toBe(`${first.url}\n`);
    first.folder = scratch();
    await client.ok('fetch', app(2));
    const files = fs.readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
    expect(files.filter((file) => fs.statSync(file).isFile() && fs.readFileSync(file).includes('hunter2'))).toEqual([]);
  });

  describe('--adopt', () => {
    const classic = scratch();
    beforeAll(() => {
      const source = writeTree(pkg(1));
      for (const archive of archivesOf(1)) gpg.tarball(source, archive, classic);
    });

    it('migrates a depot in one command with an empty store, and leaves the tarballs as they are', async () => {
      const folder = copyOf(classic);
      writeTree(
        { 'bob/raw/other/1.tar.xz': 'x', 'bob/raw/other/1.tar.xz.sig': 'x', 'ada/raw/lone/1.tar.xz.sig': 'x' },
        folder,
      );
      const { stdout, stderr } = await newDepot().ok('publish', '--adopt', ...signedTo(folder), '--json');
      expect(JSON.parse(stdout).adopted).toEqual(archivesOf(1));
      for (const archive of archivesOf(1)) expect(stderr).toContain(archive);
      expect(snapshot(folder)).toMatchObject(snapshot(classic));
      const before = snapshot(folder);
      await newDepot().ok('publish', '--adopt', ...signedTo(folder));
      expect(snapshot(folder)).toEqual(before);
      await (await clientAt(pathToFileURL(folder).href)).ok('fetch', 'ada/pkg/x86_64/app');
    });

    it('is suggested by publish and by fetch', async () => {
      const folder = copyOf(classic);
      const { stderr } = await (await depotWith(pkg(2))).ok('publish', app(2), ...signedTo(folder));
      expect(stderr).toMatch(/does not list.*ada\/pkg\/app\/1.tar.xz.*--adopt/s);
      const client = await clientAt(pathToFileURL(folder).href);
      expect(await client.fails('fetch', app(1))).toMatch(/has ada\/pkg\/app\/1.tar.xz.*--adopt/s);
    });

    it("refuses a copied signature, a withdrawn name and a stranger's tarball, and takes the rest", async () => {
      const [folder, publisher] = [copyOf(classic), newDepot()];
      await publisher.ok('publish', '--adopt', ...signedTo(folder));
      await publisher.ok('withdraw', 'ada/pkg/app/1', ...signedTo(folder));
      fs.cpSync(join(classic, 'ada/pkg'), join(folder, 'ada/pkg'), { recursive: true });
      const source = writeTree({ 'ada/raw/good/1/a': 'a', 'ada/raw/new/1/a': 'b', 'ada/raw/foreign/1/a': 'c' });
      for (const name of ['good', 'new']) gpg.tarball(source, `ada/raw/${name}/1`, folder);
      const eve = gnupg();
      eve.newKey('eve');
      eve.tarball(source, 'ada/raw/foreign/1', folder);
      copyTarball(folder, 'ada/raw/new/1', 'ada/raw/twin/1');
      copyTarball(folder, 'ada/raw/data/1', 'ada/raw/copy/1');
      const copied = join(folder, 'ada/raw/copy/1.tar.xz.sig');
      const armored = gpg.feed(fs.readFileSync(copied), '--enarmor').toString().replaceAll('ARMORED FILE', 'SIGNATURE');
      fs.writeFileSync(copied, armored);

      const said = await publisher.fails('publish', '--adopt', ...signedTo(folder));
      expect(said).toContain('pkg/app/1.tar.xz is not adopted: its name has been withdrawn');
      expect(said).toContain('copy/1.tar.xz is not adopted: the same signature stands beside ada/raw/data/1.tar.xz');
      expect(said).toContain('new/1.tar.xz is not adopted: the same signature');
      expect(said).toContain('foreign/1.tar.xz is not adopted: bad signature');
      expect(await listed(folder)).toEqual([
        'ada/bin/x86_64/app/1',
        'ada/raw/data/1',
        'ada/raw/good/1',
        'ada/src/app/1',
      ]);
    });

    it('takes an index that is newer than the catalog, and no older one', async () => {
      const [INDEX, folder] = ['ada/index/26.04', scratch()];
      const publisher = await depotWith({ [INDEX]: '<index/>' });
      await publisher.ok('publish', INDEX, ...signedTo(folder));
      const client = await clientAt(pathToFileURL(folder).href);
      const indexAfter = async (text, days) => {
        writeTree({ [`${INDEX}.xz`]: execFileSync('xz', ['-0'], { input: text }) }, folder);
        gpg(...gpg.daysAgo(days), '--detach-sign', join(folder, `${INDEX}.xz`));
        await publisher.ok('publish', '--adopt', ...signedTo(folder));
        await client.ok('fetch', INDEX);
        return (await client.ok('cat', INDEX)).stdout;
      };
      expect(await indexAfter('<index old="yes"/>', 1)).toBe('<index/>');
      expect(await indexAfter('<index new="yes"/>', -0.01)).toBe('<index new="yes"/>');
    });
  });

  it.skipIf(lacks('unzip'))(
    'a system image keeps its disk, and is published as tool/depot/publish does it',
    async () => {
      const [IMAGE, disk, folder] = [
        'ada/image/sculpt-pc-1',
        Buffer.concat([noise(5000, 'disk'), Buffer.alloc(300_000)]),
        scratch(),
      ];
      const publisher = await depotWith({ [`${IMAGE}/boot/image.elf`]: 'core', [`${IMAGE}.img`]: disk });
      await publisher.ok('publish', IMAGE, ...signedTo(folder), '--classic');
      const published = (ending) => join(folder, `${IMAGE}.${ending}`);
      for (const ending of ['tar.xz', 'img.xz', 'zip']) gpg('--verify', published(`${ending}.sig`), published(ending));
      expect(disk.equals(execFileSync('xz', ['-dc', published('img.xz')]))).toBe(true);
      expect(disk.equals(execFileSync('unzip', ['-p', published('zip'), 'sculpt-pc-1.img']))).toBe(true);
      expect(execFileSync('tar', ['-tJf', published('tar.xz')]).toString()).not.toContain('.img');

      const adopted = scratch();
      fs.cpSync(join(folder, 'ada/image'), join(adopted, 'ada/image'), { recursive: true });
      await newDepot().ok('publish', '--adopt', ...signedTo(adopted));
      const [client, to] = [await clientAt(pathToFileURL(adopted).href), scratch()];
      await client.ok('fetch', IMAGE);
      for (const _ of ['written', 'unchanged']) await client.ok('export', IMAGE, '--to', to);
      expect(snapshot(join(to, 'ada/image'))).toEqual(snapshot(join(publisher.source, 'ada/image')));
      expect(disk.equals((await client.ok('cat', `${IMAGE}.img`)).bytes)).toBe(true);
    },
  );

  it('publish names a link that leads out of its archive', async () => {
    const publisher = await depotWith({ 'ada/raw/data/1/up': { link: '../../x' }, 'ada/raw/data/1/in': { link: '.' } });
    const { stderr } = await publisher.ok('publish', 'ada/raw/data/1', '--to', scratch());
    expect(stderr.match(/\S+ is a link to \S+/g)).toEqual(['ada/raw/data/1/up is a link to ../../x,']);
  });

  it.skipIf(!genode || lacks('nginx', 'curl', 'make'))(
    'tool/depot/download takes what either has published',
    async () => {
      const [folder, repository, [port]] = [scratch(), scratch(), await freePorts(1)];
      await nginx(port, `server { listen 127.0.0.1:${port}; root ${folder}; }`);
      const publisher = await depotWith({ ...pkg(1), ...pkg(3) });
      await publisher.ok('publish', app(1), ...signedTo(folder), '--classic', '--url', `http://127.0.0.1:${port}/`);
      for (const name of ['pubkey', 'download'])
        fs.cpSync(join(folder, 'ada', name), join(repository, 'sculpt/depot/ada', name));
      const tool = (name, words, DEPOT_DIR, PUBLIC_DIR) => {
        const env = { PATH: process.env.PATH, GNUPGHOME: gpg.home, REPOSITORIES: repository, DEPOT_DIR, PUBLIC_DIR };
        execFileSync(join(genode, 'tool/depot', name), words, { env, stdio: 'pipe' });
      };
      tool('publish', [app(2)], writeTree(pkg(2)), folder);
      await publisher.ok('publish', app(3), ...signedTo(folder), '--classic', '--adopt');

      const [all, downloaded, exported] = [[1, 2, 3].map(app), scratch(), scratch()];
      tool('download', all, downloaded, scratch());
      const expected = snapshot(writeTree({ ...pkg(1), ...pkg(2), ...pkg(3) }));
      expect(snapshot(downloaded)).toEqual(expected);
      const client = newDepot();
      await client.ok('provider', 'add', join(repository, 'sculpt/depot/ada'));
      await client.ok('fetch', ...all);
      await client.ok('export', ...all, '--to', exported);
      expect(snapshot(exported)).toMatchObject(expected);
    },
  );
});
