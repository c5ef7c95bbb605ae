// Keys as providers have them, made and changed by GnuPG, and the ways in which a user comes to trust one.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as openpgp from 'openpgp';
import { beforeAll, describe, expect, it } from 'vitest';
import { pubkeyOf, readPubkey, renewedBy } from '../../packages/depot-core/src/remote/trust/pubkey.js';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { gnupg } from '../support/gnupg.js';
import { clientOf, copyOf, mirror, quickKey } from '../support/mirror.js';
import { onTerminal } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const version = (number) => `ada/raw/data/${number}`;
const FILES = Object.fromEntries([1, 2, 3].map((number) => [`${version(number)}/file`, `${number}`]));
const urlOf = (folder) => pathToFileURL(folder).href;
const trusting = (pubkey, folder) => clientOf({ user: 'ada', pubkey }, urlOf(folder));
const read = (file) => readPubkey(fs.readFileSync(file), file);

describe.skipIf(lacks('gpg', 'tar', 'xz'))('a key of GnuPG', () => {
  async function provider(use = 'cert', passphrase = '') {
    const gpg = gnupg(passphrase);
    const depot = await depotWith(FILES, { env: { GNUPGHOME: gpg.home } });
    const folder = scratch();
    const publishing = (number, ...options) => ['publish', version(number), '--to', folder, ...options];
    return { gpg, depot, folder, key: gpg.newKey('ada', use), publishing, pubkey: join(folder, 'ada/pubkey') };
  }

  it('signs with its subkey when the primary key is offline, from a file and through gpg', async () => {
    const { gpg, depot, folder, key, publishing } = await provider('sign');
    const bare = gpg.exported('--export-secret-subkeys', key);
    expect(await depot.fails(...publishing(1, '--key', bare))).toContain('its primary key is offline');
    const subkey = gpg.addSubkey(key, 5);
    const file = gpg.exported('--export-secret-subkeys', key);
    expect((await depot.ok(...publishing(1, '--key', file, '--classic'))).stderr).toMatch(
      /Sculpt OS cannot verify.*subkey/,
    );
    const laptop = gnupg();
    laptop('--import', file);
    await newDepot({ store: depot.store, env: { GNUPGHOME: laptop.home } }).ok(...publishing(2, '--gpg', '--classic'));
    for (const number of [1, 2]) {
      const status = gpg.verify(join(folder, `${version(number)}.tar.xz`));
      expect(status).toContain(`VALIDSIG ${subkey}`);
    }
  });

  it('is followed through a new subkey and a revocation, which no older pubkey undoes', async () => {
    const { gpg, depot, folder, key, publishing, pubkey } = await provider();
    const first = gpg.addSubkey(key, 5);
    const stolen = gpg.exported('--export-secret-subkeys', key);
    await depot.ok(...publishing(1, '--gpg', '--classic'));
    const client = await trusting(pubkey, folder);
    await client.ok('fetch', version(1));
    const forged = copyOf(folder);

    const second = gpg.addSubkey(key, 2);
    gpg.revokeSubkey(key, 1);
    expect(
      (await (await depotWith(FILES, { env: { GNUPGHOME: gpg.home } })).ok(...publishing(1, '--gpg'))).stderr,
    ).toContain(`has revoked ${first}`);
    expect((await client.ok('ls', '--remote', 'ada')).stderr).toContain(`revoked ${first}, added the subkey ${second}`);
    await depot.ok(...publishing(2, '--gpg'));
    await client.ok('fetch', version(2));
    expect(await depot.fails(...publishing(3, '--key', stolen))).toContain(`the subkey ${first} is revoked`);
    await depot.ok(...publishing(1, '--gpg', '--classic'));
    expect(gpg.verify(join(folder, `${version(1)}.tar.xz`))).toContain(`VALIDSIG ${second}`);

    const thief = await depotWith(FILES);
    for (const number of [2, 3]) await thief.ok('publish', version(number), '--to', forged, '--key', stolen);
    await client.ok('provider', 'add', 'ada', '--url', urlOf(forged), '--pubkey', join(forged, 'ada/pubkey'));
    expect(await client.fails('fetch', version(3))).toContain(`the subkey ${first} is revoked`);
  });

  it("goes on from its own catalog after a subkey was stolen, and from the thief's only by force", async () => {
    const { gpg, depot, folder, key, publishing } = await provider();
    gpg.addSubkey(key, 5);
    await depot.ok(...publishing(1, '--gpg'));
    const forged = copyOf(folder);
    await (await depotWith(FILES)).ok(
      'publish',
      version(3),
      '--to',
      forged,
      '--key',
      gpg.exported('--export-secret-subkeys', key),
    );
    gpg.addSubkey(key, 2);
    gpg.revokeSubkey(key, 1, 1);
    await depot.ok(...publishing(2, '--gpg'));
    expect(await depot.fails('publish', version(2), '--to', forged, '--gpg')).toMatch(/is revoked.*--force/s);
    await depot.ok('publish', version(2), '--to', forged, '--gpg', '--force');
  });

  it("is renewed and revoked through a classic depot's pubkey, whichever mirror has it", async () => {
    const [gpg, source, folder] = [gnupg(), writeTree(FILES), scratch()];
    const key = gpg.newKey('ada', 'sign', '2d');
    const expired = gpg.exported('--export', key);
    gpg(...gpg.daysAgo(1), '--quick-set-expire', key, '1y');
    for (const number of [1, 2]) gpg.tarball(source, version(number), folder);
    const other = writeTree({ 'ada/pubkey': '<html>' });
    const client = await clientOf({ user: 'ada', pubkey: expired }, urlOf(folder), urlOf(other));
    expect(await client.fails('fetch', version(1))).toContain('expired');
    fs.copyFileSync(gpg.exported('--export', key), join(folder, 'ada/pubkey'));
    expect((await client.ok('fetch', version(1))).stderr).toContain('has been renewed');
    gpg.revokeKey(key);
    fs.copyFileSync(gpg.exported('--export', key), join(other, 'ada/pubkey'));
    expect(await client.fails('fetch', version(2))).toContain(`the key ${key} is revoked`);
  });

  it('takes nothing from a copy that its primary key has not signed', async () => {
    const gpg = gnupg();
    const [ada, eve] = ['ada', 'eve'].map((name) => gpg.newKey(name));
    for (const key of [ada, eve]) gpg.addSubkey(key, 5);
    const known = await read(gpg.exported('--export', ada));
    gpg.revokeKey(eve);
    const [copy, stranger] = (await read(gpg.exported('--export', ada, eve))).keys;
    copy.subkeys[0].bindingSignatures[0].signatureData[10] ^= 1;
    copy.subkeys.push(...stranger.subkeys);
    copy.users.push(...stranger.users);
    copy.revocationSignatures.push(...stranger.revocationSignatures);
    const offered = pubkeyOf([await openpgp.readKey({ binaryKey: copy.write() }), stranger]);
    expect(await renewedBy(known, offered)).toBe(known);
  });

  it("publishes with either key of a pubkey that holds two, but not on top of a stranger's", async () => {
    const { gpg, depot, folder, key, publishing, pubkey } = await provider('sign');
    const second = gpg.newKey('ada2');
    writeTree({ 'ada/pubkey': gpg('--armor', '--export') }, folder);
    await depot.ok(...publishing(1, '--gpg'));
    const secret = gpg.exported('--export-secret-keys', second);
    const colleague = await depotWith(FILES);
    expect(await colleague.fails(...publishing(2, '--key', secret))).toContain('bad signature');
    await depot.ok(...publishing(2, '--key', secret));
    await colleague.ok(...publishing(3, '--key', gpg.exported('--export-secret-keys')));
    expect((await read(pubkey)).fingerprints).toEqual([key, second]);
    await (await trusting(pubkey, folder)).ok('fetch', ...[1, 2, 3].map(version));
  });

  it.skipIf(lacks('expect'))('is unlocked by a passphrase from the terminal or the environment', async () => {
    const { gpg, depot, key, publishing } = await provider('sign', 'open sesame');
    const words = publishing(1, '--key', gpg.exported('--export-secret-keys', key));
    expect(await depot.fails(...words)).toContain('is locked by a passphrase');
    expect(onTerminal(depot, words, ['Passphrase for', '\x03']).status).toBe(130);
    const { status, screen } = onTerminal(depot, words, ['Passphrase for', 'guess\r', 'not it', 'open sesame\r']);
    expect([status, screen]).toEqual([0, expect.not.stringMatching(/guess|sesame/)]);
    const env = { GNUPGHOME: gpg.home, DEPOT_KEY_PASSPHRASE: 'open sesame' };
    await newDepot({ store: depot.store, env }).ok(...publishing(2, '--gpg'));
  });
});

describe('provider add', () => {
  const folder = scratch();
  let [key, url, fingerprint] = [];
  const adding = (...options) => ['provider', 'add', 'ada', '--url', url, ...options];

  beforeAll(async () => {
    key = await quickKey('ada');
    await (await depotWith(FILES)).ok('publish', version(1), '--to', folder, '--key', key.secret, '--classic');
    [fingerprint] = (await read(key.pubkey)).fingerprints;
    ({ url } = await mirror(folder));
  });

  it("takes the mirror's key only with its fingerprint, and no other key beside it", async () => {
    const client = newDepot();
    expect(await client.fails(...adding())).toMatch(new RegExp(`${fingerprint}.*--fingerprint`, 's'));
    expect(await client.fails(...adding('--fingerprint', '0'.repeat(40)))).toContain('does not hold the key');
    expect((await client.run(...adding('--fingerprint', fingerprint.slice(-16)))).status).toBe(2);
    expect(await client.json('provider', 'ls')).toEqual([]);
    const padded = copyOf(folder);
    fs.appendFileSync(join(padded, 'ada/pubkey'), fs.readFileSync((await quickKey('eve')).pubkey));
    const spaced = fingerprint.toLowerCase().replace(/.{4}/g, '$& ');
    const added = await client.json('provider', 'add', 'ada', '--url', urlOf(padded), '--fingerprint', spaced);
    expect(added.fingerprints).toEqual([fingerprint]);
    await client.ok(...adding());
    await client.ok('fetch', version(1));
  });

  it.skipIf(lacks('expect'))('asks about the fingerprint on a terminal', async () => {
    const client = newDepot();
    const words = ['provider', 'add', 'ada', '--url', urlOf(folder)];
    expect(onTerminal(client, words, [fingerprint, '\r']).status).toBe(1);
    expect(onTerminal(client, words, [fingerprint, 'y\r']).status).toBe(0);
    expect(await client.json('provider', 'ls')).toMatchObject([{ fingerprints: [fingerprint] }]);
  });

  it('takes the folder above for the mirror, where there is no file "download"', async () => {
    expect(fs.existsSync(join(folder, 'ada/download'))).toBe(false);
    expect((await newDepot().json('provider', 'add', join(folder, 'ada'))).urls).toEqual([urlOf(folder)]);
  });

  it('does without signatures only with --unsigned, and each fetch warns of it', async () => {
    const tarball = `${version(1)}.tar.xz`;
    const bare = writeTree({ [tarball]: fs.readFileSync(join(folder, tarball)) });
    const client = newDepot();
    expect(await client.fails('provider', 'add', join(bare, 'ada'))).toContain('--unsigned');
    const { stdout, stderr } = await client.run('provider', 'add', join(bare, 'ada'), '--json');
    expect(stdout + stderr).toContain('"no-such-file"');
    expect(await client.fails('provider', 'add', 'ada', '--url', urlOf(bare))).toContain('ada/pubkey is not at');
    await client.ok(...adding('--pubkey', key.pubkey));
    expect(await client.fails('provider', 'add', join(bare, 'ada'), '--unsigned')).toContain('--replace');
    await client.ok('provider', 'add', join(bare, 'ada'), '--unsigned', '--replace');
    expect(await client.lines('provider', 'ls')).toEqual([expect.stringContaining('unsigned')]);
    for (const from of [bare, folder]) {
      const { stderr } = await client.ok('fetch', version(1), '--from', from, '--replace', '--quiet');
      expect(stderr).toMatch(/^warning: ada is an unsigned provider/);
    }
    await client.ok(...adding('--pubkey', key.pubkey));
    expect(await client.fails('fetch', version(1), '--from', bare, '--replace')).toContain('.sig is missing');
  });
});
