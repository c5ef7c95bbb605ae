// Both ways with the files of Genode's own depot tools, checked with real gpg, tar and xz.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as openpgp from 'openpgp';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { clientOf, contentOf, copyOf, FAULTS, mirror, quickKey } from '../support/mirror.js';
import { outsideFolder } from '../support/reference.js';
import { lacks } from '../support/tools.js';

const genode = outsideFolder('GENODE_DIR');

const FILES = {
  'ada/pkg/app/1/README': 'An application\n',
  'ada/pkg/app/1/archives': 'ada/src/app/1\nada/raw/data/1\n',
  'ada/src/app/1/used_apis': 'base/1\n',
  'ada/api/base/1/include/base.h': '#pragma once\n',
  'ada/bin/x86_64/app/1/app': { executable: 'program' },
  [`ada/raw/data/1/${'long/'.repeat(30)}ü`]: 'deep',
  'ada/raw/data/1/link': { link: 'long' },
  'ada/raw/data/1/empty': null,
};
const ARCHIVES = ['api/base', 'bin/x86_64/app', 'pkg/app', 'raw/data', 'src/app'].map((name) => `ada/${name}/1`);
const APP = ['ada/pkg/app/1', '--arch', 'x86_64'];
const urlOf = (folder) => pathToFileURL(folder).href;

describe.skipIf(lacks('gpg', 'tar', 'xz'))('classic files', () => {
  const home = scratch();
  const env = { ...process.env, GNUPGHOME: home };
  const tool = (program, args, input = undefined, more = {}) =>
    execFileSync(program, args, { env: { ...env, ...more }, input, stdio: 'pipe' });
  const gpg = (...args) => tool('gpg', ['--batch', '--yes', '--passphrase', '', ...args]);
  const xz = (bytes) => tool('xz', ['-0'], bytes);
  const tar = (folder, ...args) => tool('tar', ['-c', '-C', folder, ...args]);
  const exported = (id) => ({ user: 'ada', pubkey: join(writeTree({ pubkey: gpg('-a', '--export', id) }), 'pubkey') });
  /** Puts a file with its signature where a classic depot has it. */
  const publishAs = (id, folder, name, bytes, ...options) => {
    writeTree({ [name]: bytes }, folder);
    gpg(...options, '--local-user', id, '--detach-sign', join(folder, name));
    return folder;
  };
  let ada;
  let classic;
  let source;

  beforeAll(() => {
    gpg('--quick-generate-key', 'Eve <eve@example.org>', 'ed25519', 'sign', 'never');
    gpg('--quick-generate-key', 'Ada <ada@example.org>', 'ed25519', 'sign', 'never');
    gpg('--check-trustdb');
    [ada, classic, source] = [exported('ada@'), scratch(), writeTree(FILES)];
    fs.linkSync(join(source, 'ada/src/app/1/used_apis'), join(source, 'ada/src/app/1/hard-link'));
    for (const [index, path] of ARCHIVES.entries()) {
      const packed = xz(tar(join(source, path, '..'), index % 2 ? '--format=pax' : '--format=gnu', '1'));
      publishAs('ada@', classic, `${path}.tar.xz`, packed);
    }
  });
  afterAll(() => tool('gpgconf', ['--kill', 'gpg-agent']));

  describe('that publish writes', () => {
    const keys = scratch();
    const folder = scratch();
    let publisher;
    const publish = (to) =>
      publisher.ok('publish', ...APP, '--to', to, '--key', join(keys, 'secret.asc'), '--classic', '--url', urlOf(to));
    const verifyWith = (pubkey) => {
      const keyring = join(scratch(), 'keyring.gpg');
      gpg('-o', keyring, '--dearmor', pubkey);
      return (file) =>
        gpg(
          '--no-default-keyring',
          '--keyring',
          keyring,
          '--status-fd',
          '1',
          '--verify',
          file,
          ...(file.endsWith('.sig') ? [file.slice(0, -4)] : []),
        ).toString();
    };

    beforeAll(async () => {
      publisher = await depotWith(FILES, { env: { GNUPGHOME: home } });
      await publisher.ok('key', 'generate', 'ada', '--to', keys);
      await publish(folder);
    });

    it('pass gpg and tar, signed as Sculpt needs: RSA-4096, SHA-256, the primary key', async () => {
      const verify = verifyWith(join(folder, 'ada/pubkey'));
      const unpacked = scratch();
      for (const path of ARCHIVES) {
        expect(verify(join(folder, `${path}.tar.xz.sig`))).toMatch(/VALIDSIG (\w{40}) \S+ \d+ 0 4 0 1 8 00 \1/);
        fs.mkdirSync(join(unpacked, path, '..'), { recursive: true });
        tool('tar', ['-xJf', join(folder, `${path}.tar.xz`), '-C', join(unpacked, path, '..')]);
      }
      expect(snapshot(unpacked)).toEqual(snapshot(publisher.source));
      expect(verify(join(folder, 'ada/catalog'))).toContain('GOODSIG');
      const packets = gpg('--list-packets', join(keys, 'pubkey')).toString();
      expect(packets).toMatch(/\[4096 bits\].*pref-hash-algos: 8 10\)/s);
      expect(fs.statSync(join(keys, 'secret.asc')).mode & 0o777).toBe(0o600);
      expect(await publisher.fails('key', 'generate', 'ada', '--to', keys)).toContain('never overwritten');
    });

    it.skipIf(!genode)('are taken by tool/depot/download', () => {
      const repository = scratch();
      fs.cpSync(join(folder, 'ada'), join(repository, 'sculpt/depot/ada'), { recursive: true });
      const folders = { DEPOT_DIR: scratch(), PUBLIC_DIR: scratch(), REPOSITORIES: repository };
      tool(join(genode, 'tool/depot/download'), ['ada/pkg/x86_64/app/1'], undefined, folders);
      expect(snapshot(folders.DEPOT_DIR)).toEqual(snapshot(publisher.source));
    });

    it('are written again after an interruption left them empty or short', async () => {
      const again = copyOf(folder);
      fs.truncateSync(join(again, 'ada/pkg/app/1.tar.xz.sig'), 0);
      fs.truncateSync(join(again, 'ada/raw/data/1.tar.xz'), 40);
      await publish(again);
      const verify = verifyWith(join(again, 'ada/pubkey'));
      for (const path of ARCHIVES) expect(verify(join(again, `${path}.tar.xz.sig`))).toContain('GOODSIG');
    });

    it("are signed through gpg with the provider's key, and leave those of Genode's tool as they are", async () => {
      const mixed = copyOf(classic);
      expect(await publisher.fails('publish', ...APP, '--to', mixed, '--gpg', '--classic')).toMatch(
        /src\/app.*other content/,
      );
      fs.rmSync(join(mixed, 'ada/src'), { recursive: true });
      const { stderr } = await publisher.ok('publish', ...APP, '--to', mixed, '--gpg', '--classic');
      expect(stderr).toContain('Sculpt OS cannot verify');
      expect(snapshot(join(mixed, 'ada/raw'))).toEqual(snapshot(join(classic, 'ada/raw')));
      expect(verifyWith(ada.pubkey)(join(mixed, 'ada/src/app/1.tar.xz.sig'))).toContain('GOODSIG');
      expect(await (await clientOf(ada, urlOf(mixed))).lines('ls', '--remote', 'ada')).toEqual(ARCHIVES);
    });
  });

  describe.concurrent('that fetch reads', () => {
    const DATA = 'ada/raw/data/1.tar.xz';

    it('give the same archives, from the next mirror where the first is wrong', async () => {
      const kinds = ['truncates', 'sends a web page', 'cuts the connection', 'sends without end', 'flips a bit'];
      const bad = await mirror(classic, (name, body, response) => {
        const kind = kinds[ARCHIVES.indexOf(name.replace('.tar.xz', ''))];
        return kind ? FAULTS[kind](body, response) : false;
      });
      const client = await clientOf(ada, bad.url, (await mirror(classic)).url);
      expect((await client.run('fetch', ...APP, '--max-size', '20')).stderr).toContain('takes 1M to 2G');
      await client.ok('fetch', ...APP, '--max-size', '20M');
      const to = scratch();
      await client.ok('export', ...APP, '--to', to);
      for (const name of ['pubkey', 'download']) fs.rmSync(join(to, 'ada', name));
      expect(snapshot(to)).toEqual(snapshot(source));
      expect(await client.fails('fetch', 'ada/pkg/other')).toContain('needs a version');
    });

    it('are refused with the cause, and then nothing is stored', async () => {
      const folder = copyOf(classic);
      const client = newDepot({ store: (await clientOf(ada, urlOf(folder))).store, env: { GNUPGHOME: home } });
      const before = contentOf(client);
      const tree = writeTree({ '1/file': 'x', '2/file': 'x', 'out/1/up': { link: '../../etc' }, 'big/1/zeros': '' });
      fs.truncateSync(join(tree, 'big/1/zeros'), 2 ** 31);
      const renamed = (name) => tar(tree, '-P', `--transform=s,.*,${name},`, '1/file');
      const bigHeader = tool('sh', ['-c', 'tar -c -C "$0" 1 | head -c 100000', join(tree, 'big')]);
      const cases = {
        empty: [xz(Buffer.alloc(10240)), 'an empty tar file'],
        top: [xz(tar(tree, '2')), 'top folder must be "1"'],
        dots: [xz(renamed('1/../../escape')), 'leads upwards'],
        absolute: [xz(renamed('/1/file')), 'absolute path'],
        link: [xz(tar(join(tree, 'out'), '1')), 'outside its archive'],
        huge: [xz(bigHeader), 'expands to more than'],
        cut: [xz(tar(tree, '1').subarray(0, 1030)), 'not a sound tar file'],
        plain: [tar(tree, '1'), 'not sound xz data'],
        foreign: [xz(tar(tree, '1')), 'not made by the key of ada'],
        unsigned: [xz(tar(tree, '1')), '.sig is missing'],
        swapped: [xz(tar(tree, '1')), 'not the one that was signed'],
      };
      for (const [name, [bytes]] of Object.entries(cases))
        publishAs(name === 'foreign' ? 'eve@' : 'ada@', folder, `ada/raw/${name}/1.tar.xz`, bytes);
      fs.rmSync(join(folder, 'ada/raw/unsigned/1.tar.xz.sig'));
      fs.copyFileSync(join(folder, DATA), join(folder, 'ada/raw/swapped/1.tar.xz'));
      fs.rmSync(join(folder, DATA));
      const said = await client.fails(
        'fetch',
        'ada/pkg/app/1',
        ...Object.keys(cases).map((name) => `ada/raw/${name}/1`),
      );
      expect(said).toContain(`${DATA} is not at`);
      for (const [name, [, cause]] of Object.entries(cases))
        expect(said.split('\n').find((line) => line.includes(`raw/${name}/1`))).toContain(cause);
      expect(await client.fails('fetch', 'ada/raw/huge/1')).toMatch(/expands to more than.*\n.*raise --max-size/);
      expect(contentOf(client)).toEqual(before);
      expect((await client.ok('fetch', 'ada/raw/link/1', '--force')).stderr).toMatch(/warning: .*outside its archive/);
    });

    it('are taken from an old key with SHA-1 self-signatures and a subkey, until it is revoked', async () => {
      const at = (time) => [
        '--faked-system-time',
        `${time}T000000!`,
        '--cert-digest-algo',
        'SHA1',
        '--allow-weak-key-signatures',
      ];
      gpg(...at('20170101'), '--quick-generate-key', 'Old <old@example.org>', 'rsa2048', 'cert', '1y');
      const fingerprint = /^fpr:+(\w+)/m.exec(gpg('--with-colons', '-k', 'old@').toString())[1];
      gpg(...at('20170101'), '--quick-add-key', fingerprint, 'rsa2048', 'sign', '1y');
      const packed = fs.readFileSync(join(classic, DATA));
      const folder = publishAs(fingerprint, scratch(), DATA, packed, ...at('20170601'));
      const key = exported(fingerprint);
      expect(gpg('--list-packets', key.pubkey).toString()).toContain('digest algo 2,');
      const client = await clientOf(key, urlOf(folder));
      expect((await client.ok('fetch', 'ada/raw/data/1')).stderr).toMatch(/warning: .*has expired.*warning: .*subkey/s);

      const certificate = fs.readFileSync(join(home, 'openpgp-revocs.d', `${fingerprint}.rev`), 'utf8');
      tool('gpg', ['--batch', '--import'], certificate.replace(':-----BEGIN', '-----BEGIN'));
      const revoked = exported(fingerprint).pubkey;
      expect(await client.fails('provider', 'add', 'ada', '--url', urlOf(folder), '--pubkey', revoked)).toContain(
        'is revoked',
      );
      await client.ok('provider', 'add', 'ada', '--url', urlOf(folder), '--pubkey', key.pubkey);
      expect(await client.fails('fetch', 'ada/raw/data/1', '--replace')).toContain('is revoked');
    });

    it('are refused if signed after the key had expired', async () => {
      const key = await quickKey('ada', { date: new Date('2017-01-01') });
      const privateKey = await openpgp.readPrivateKey({ armoredKey: key.privateKey });
      const binary = fs.readFileSync(join(classic, DATA));
      const message = await openpgp.createMessage({ binary });
      const signature = await openpgp.sign({ message, signingKeys: privateKey, detached: true });
      const shortLived = {
        privateKey,
        userIDs: [{ name: 'ada' }],
        keyExpirationTime: 60,
        date: new Date('2017-01-01'),
      };
      fs.writeFileSync(key.pubkey, (await openpgp.reformatKey(shortLived)).publicKey);
      const client = await clientOf(key, urlOf(writeTree({ [DATA]: binary, [`${DATA}.sig`]: signature })));
      expect(await client.fails('fetch', 'ada/raw/data/1')).toMatch(/expired on 2017-01-01, before the signature/);
    });
  });

  describe.concurrent("Sculpt's index", () => {
    const INDEX = 'ada/index/26.04';
    const XML = `<index><supports arch="x86_64"/><supports arch="arm_v8a"/>
      <index name="ARM" arch="arm_v8a"><pkg path="ada/pkg/arm/1"/></index><pkg path="ada/pkg/app/1"/></index>`;
    const HID = `index\n+ supports | arch: x86_64\n+ supports | arch: arm_v8a\n+ index Tools | arch: x86_64
  + pkg ada/pkg/app/1 | info: an application\n+ pkg ada/pkg/arm/1 | arch: arm_v8a\n-\n`;

    it('is read in both syntaxes with arch limited to its subtree, and only a newer one replaces it', async () => {
      const older = publishAs('ada@', copyOf(classic), `${INDEX}.xz`, xz(XML));
      const inAnHour = ['--faked-system-time', `${Math.floor(Date.now() / 1000) + 3600}`];
      const newer = publishAs('ada@', copyOf(classic), `${INDEX}.xz`, xz(HID), ...inAnHour);
      const client = await clientOf(ada, urlOf(older));
      expect(await client.json('ls', '--remote', 'ada', INDEX)).toEqual([
        { path: 'ada/pkg/arm/1', arches: ['arm_v8a'] },
        { path: 'ada/pkg/app/1', arches: ['x86_64', 'arm_v8a'] },
      ]);
      await client.ok('fetch', INDEX);
      expect(await client.lines('ls')).toEqual([INDEX]);
      await client.ok('fetch', INDEX, '--arch', 'x86_64', '--from', newer);
      expect(await client.lines('ls')).toEqual([...ARCHIVES, INDEX].sort());
      expect(await client.fails('fetch', INDEX)).toContain('older than one that was seen');
      expect((await client.ok('cat', INDEX)).stdout).toBe(HID);
    });

    it('is published with what it lists for an arch, and replaced by its next content', async () => {
      const key = await quickKey('ada');
      const publisher = await depotWith({ ...FILES, [INDEX]: XML });
      const folder = scratch();
      const to = ['--to', folder, '--key', key.secret, '--classic'];
      const { stderr } = await publisher.ok('publish', INDEX, '--arch', 'x86_64', ...to);
      expect(stderr).toContain('lists what is not published here: ada/pkg/arm/1\n');
      const client = await clientOf(key, urlOf(folder));
      await client.ok('fetch', INDEX, '--arch', 'x86_64');
      expect(await client.lines('ls')).toEqual([...ARCHIVES, INDEX].sort());
      await publisher.ok('add', writeTree({ [INDEX]: HID }));
      await publisher.ok('publish', INDEX, ...to);
      expect(tool('xz', ['-dc', join(folder, `${INDEX}.xz`)]).toString()).toBe(HID);
      await client.ok('fetch', INDEX);
      expect((await client.ok('cat', INDEX)).stdout).toBe(HID);
    });
  });
});
