// Signed catalogs, and fetching by name.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as openpgp from 'openpgp';
import { beforeAll, describe, expect, it } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { clientOf, contentOf, copyOf, mirror, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';

const FILES = {
  'ada/pkg/app/1/archives': 'ada/raw/data/1\nbob/src/lib/1\n',
  'ada/raw/data/1/file': noise(50_000, 'data'),
  'bob/src/lib/1/used_apis': 'base/1\n',
  'bob/api/base/1/base.h': '#pragma once\n',
  'bob/bin/x86_64/lib/1/lib.so': 'for x86',
  'bob/bin/arm_v8a/lib/1/lib.so': 'for arm',
};
const ARCHES = ['--arch', 'x86_64', '--arch', 'arm_v8a'];
const urlOf = (folder) => pathToFileURL(folder).href;

let publisher;
let ada;
let bob;
/** Ada's depot after her first and her second publication, and Bob's. */
let first;
let second;
let bobs;

beforeAll(async () => {
  [publisher, ada, bob] = await Promise.all([depotWith(FILES), quickKey('ada'), quickKey('bob')]);
  [first, bobs] = [scratch(), scratch()];
  await Promise.all([
    publisher.ok('publish', 'ada/pkg/app/1', ...ARCHES, '--to', first, '--key', ada.secret, '--classic'),
    publisher.ok('publish', 'bob/src/lib/1', ...ARCHES, '--to', bobs, '--key', bob.secret),
  ]);
  second = copyOf(first);
  const later = await depotWith({ 'ada/raw/data/2/file': Buffer.concat([noise(50_000, 'data'), Buffer.from('more')]) });
  await later.ok('publish', 'ada/raw/data/2', '--to', second, '--key', ada.secret);
});

describe.concurrent('fetch by name', () => {
  it("takes each name on its own provider's word only", async () => {
    const client = newDepot();
    await client.ok('provider', 'add', join(first, 'ada'));
    expect(await client.lines('ls', '--remote', 'ada')).toEqual(['ada/pkg/app/1', 'ada/raw/data/1']);
    expect(fs.existsSync(join(first, 'bob'))).toBe(false);
    expect(await client.fails('fetch', 'ada/pkg/app')).toMatch(
      /bob is not a known provider\n\s+needed by\s+ada\/pkg\/app\/1/,
    );
    expect(await client.lines('ls')).toEqual([]);

    await client.ok('provider', 'add', join(bobs, 'bob'));
    const { stdout, stderr } = await client.ok('fetch', 'ada/pkg/app', ...ARCHES);
    expect(stderr.match(/using ada\/pkg\/app\/1/g)).toHaveLength(1);
    expect(stdout).toBe((await publisher.ok('lock', 'ada/pkg/app/1', ...ARCHES)).stdout);
    expect(await client.json('ls')).toEqual(await publisher.json('ls'));
    expect(await client.fails('fetch', 'ada/raw/dada')).toMatch(/nearest\s+ada\/raw\/data/);
  });

  it('updates by a patch that a publisher made who no longer had the old version', async () => {
    const site = await mirror(first);
    const client = await clientOf(ada, site.url);
    await client.ok('fetch', 'ada/raw/data/1');
    Object.assign(site, { folder: second, bytes: 0, names: [] });
    await client.ok('fetch', 'ada/raw/data');
    expect(site.names.filter((name) => /^(bundles|blocks)/.test(name))).toHaveLength(1);
    expect(site.bytes).toBeLessThan(2500);
    expect((await client.ok('cat', 'ada/raw/data/2/file')).bytes.subarray(-4).toString()).toBe('more');
  });

  it('needs only the head and blocks, and heals what the store has lost', async () => {
    const bare = copyOf(second);
    fs.rmSync(join(bare, 'bundles'), { recursive: true });
    const client = await clientOf(ada, urlOf(bare));
    await client.ok('fetch', 'ada/raw/data/1');
    const packs = join(client.store, 'packs');
    for (const pack of fs.readdirSync(packs).filter((name) => name.endsWith('.32k'))) fs.rmSync(join(packs, pack));
    await client.fails('cat', 'ada/raw/data/1/file');
    await client.ok('fetch', 'ada/raw/data/1');
    expect((await client.ok('cat', 'ada/raw/data/1/file')).bytes).toEqual(noise(50_000, 'data'));
  });

  it('refuses other content under a name that the store has, unless told to replace it', async () => {
    const client = await clientOf(ada, urlOf(first));
    await client.ok('add', writeTree({ 'ada/raw/data/1/file': 'mine' }));
    expect(await client.fails('fetch', 'ada/raw/data')).toMatch(/other content\n\s+changed\s+file/);
    await client.ok('fetch', 'ada/raw/data/1', '--replace');
    expect((await client.ok('cat', 'ada/raw/data/1/file')).bytes).toHaveLength(50_000);
  });

  it("replaces an archive that it had taken as present before it read its provider's catalog", async () => {
    const source = await depotWith({
      'ada/pkg/outer/1/archives': 'bob/raw/early/1\nada/pkg/inner/1\n',
      'ada/pkg/inner/1/archives': 'bob/raw/late/1\n',
      'bob/raw/early/1/file': 'theirs',
      'bob/raw/late/1/file': 'late',
    });
    const [adas, others] = [scratch(), scratch()];
    await source.ok('publish', 'ada/pkg/outer/1', '--to', adas, '--key', ada.secret);
    await source.ok('publish', 'bob/raw/early/1', 'bob/raw/late/1', '--to', others, '--key', bob.secret);
    // With no manifest, what the inner pkg needs shows only when it has arrived.
    fs.rmSync(join(adas, 'bundles'), { recursive: true });
    const client = await clientOf(ada, urlOf(adas));
    await client.ok('provider', 'add', join(others, 'bob'));
    await client.ok('add', writeTree({ 'bob/raw/early/1/file': 'mine' }));
    expect(await client.fails('fetch', 'ada/pkg/outer/1')).toMatch(/other content\n\s+changed\s+file/);
    await client.ok('fetch', 'ada/pkg/outer/1', '--replace');
    expect((await client.ok('cat', 'bob/raw/early/1/file')).stdout).toBe('theirs');
  });

  it('brings the rest, and a result for each, beside an unknown provider and one that stalls', async () => {
    const silent = await mirror(first, (name) => name.startsWith('bob/'));
    const client = await clientOf(ada, silent.url);
    await client.ok('provider', 'add', 'bob', '--url', silent.url, '--pubkey', bob.pubkey);
    const said = await client.fails('fetch', 'eve/raw/x/1', 'ada/raw/data/1', 'bob/api/base/1', '--timeout', '1');
    expect(said).toMatch(/eve is not a known provider.*stalled for 1 s/s);
    expect(said).toMatch(/failed +eve\/raw\/x\/1\nfetched +ada\/raw\/data\/1\nfailed +bob\/api\/base\/1/);
    expect(await client.lines('ls')).toEqual(['ada/raw/data/1']);
    expect(silent.names.filter((name) => name.startsWith('bob/')).sort()).toEqual([
      'bob/catalog',
      'bob/catalog',
      'bob/pubkey',
    ]);
  });
});

describe.concurrent('a catalog', () => {
  it('is refused when it is older than one seen, and so are classic files in its place', async () => {
    const site = await mirror(second);
    const client = await clientOf(ada, site.url);
    await client.ok('ls', '--remote', 'ada');
    const before = contentOf(client);
    site.folder = first;
    expect(await client.fails('fetch', 'ada/raw/data/1')).toContain('sequence number 1, and is older than number 2');
    site.folder = copyOf(first);
    fs.rmSync(join(site.folder, 'ada/catalog'));
    await client.ok('provider', 'add', 'ada', '--url', site.url, '--pubkey', ada.pubkey);
    expect(await client.fails('fetch', 'ada/raw/data/1')).toContain('has had a catalog');
    expect(contentOf(client)).toEqual(before);
    await (await clientOf(ada, site.url)).ok('fetch', 'ada/raw/data/1');
  });

  it('is taken from the mirror that has the newest, of two in a download file', async () => {
    const download = `\uFEFF# mirrors\r\n${urlOf(first)}\r\n\r\n  ${urlOf(second)}/ `;
    const pubkey = Buffer.from(`\uFEFF${fs.readFileSync(ada.pubkey, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le');
    const client = newDepot();
    await client.ok('provider', 'add', join(writeTree({ 'ada/download': download, 'ada/pubkey': pubkey }), 'ada'));
    await client.ok('fetch', 'ada/raw/data');
    expect(await client.lines('ls')).toEqual(['ada/raw/data/2']);
    expect(await client.json('provider', 'ls')).toMatchObject([
      { urls: [urlOf(first), `${urlOf(second)}/`], sequence: 2 },
    ]);
  });

  it("is refused when it is altered, signed by another key, or another provider's", async () => {
    const folder = copyOf(first);
    const head = fs.readFileSync(join(first, 'ada/catalog'), 'utf8');
    const client = await clientOf(ada, urlOf(folder));
    writeTree({ 'ada/catalog': head.replace('sequence 1', 'sequence 9'), 'bob/catalog': head }, folder);
    expect(await client.fails('fetch', 'ada/raw/data/1')).toContain('bad signature');
    expect(await publisher.fails('publish', 'ada/raw/data/1', '--to', folder, '--key', ada.secret)).toContain(
      'bad signature',
    );
    fs.copyFileSync(join(bobs, 'bob/catalog'), join(folder, 'ada/catalog'));
    expect(await client.fails('fetch', 'ada/raw/data/1')).toContain('not made by the key of ada');
    await client.ok('provider', 'add', 'bob', '--url', urlOf(folder), '--pubkey', ada.pubkey);
    expect(await client.fails('ls', '--remote', 'bob')).toContain('the catalog of ada, not of bob');
  });

  it('binds no foreign name, even one that its provider has signed', async () => {
    const folder = copyOf(first);
    const { urn } = await publisher.json('lock', 'ada/pkg/app/1', ...ARCHES);
    const text = `eris-depot catalog 1\nprovider ada\nsequence 5\ncatalog ${urn}\nmanifest ${'0'.repeat(64)}\n`;
    const signingKeys = await openpgp.readPrivateKey({ armoredKey: ada.privateKey });
    const signed = await openpgp.sign({ message: await openpgp.createCleartextMessage({ text }), signingKeys });
    writeTree({ 'ada/catalog': signed }, folder);
    const client = await clientOf(ada, urlOf(folder));
    expect(await client.lines('ls', '--remote', 'ada')).toEqual(['ada/pkg/app/1', 'ada/raw/data/1']);
    expect(await client.fails('fetch', 'ada/pkg/app/1')).toContain('bob is not a known provider');
  });
});

describe.concurrent('publish with a key', () => {
  it('changes nothing the second time, and refuses other content, another key, and a key with nothing to sign', async () => {
    const folder = copyOf(first);
    const to = ['--to', folder, '--key'];
    const other = await depotWith({ 'ada/raw/data/1/file': 'other' });
    await publisher.ok('publish', 'ada/pkg/app/1', ...ARCHES, '--classic', ...to, ada.secret);
    expect(await other.fails('publish', 'ada/raw/data/1', ...to, ada.secret)).toMatch(
      /other content\n\s+changed\s+file/,
    );
    expect(await other.fails('publish', 'ada/raw/data/1', ...to, (await quickKey('ada')).secret)).toContain(
      'another key',
    );
    expect(await other.fails('publish', 'ada/raw/data/1', ...to, bob.secret)).toContain('signs only its own names');
    expect(await other.fails('publish', 'ada/raw/data/1', ...to, ada.pubkey)).toContain('no secret key');
    expect(snapshot(folder)).toEqual(snapshot(first));

    await other.ok('publish', 'ada/raw/data/1', '--replace', ...to, ada.secret);
    const client = await clientOf(ada, urlOf(folder));
    await client.ok('fetch', 'ada/raw/data/1');
    expect((await client.ok('cat', 'ada/raw/data/1/file')).stdout).toBe('other');
  });

  it('passes on the renewal of a key, and keeps it when an older copy signs', async () => {
    const DAY = 24 * 3600;
    const old = await quickKey('ada', { date: new Date(Date.now() - DAY * 1000), keyExpirationTime: 2 * DAY });
    const { privateKey } = await openpgp.reformatKey({
      privateKey: await openpgp.readPrivateKey({ armoredKey: old.privateKey }),
      userIDs: [{ name: 'ada', comment: 'Genode depot' }],
    });
    const renewed = join(writeTree({ 'secret.asc': privateKey }), 'secret.asc');
    const folder = scratch();
    const expiryAfter = async (secret) => {
      await publisher.ok('publish', 'ada/raw/data/1', '--to', folder, '--key', secret);
      const armoredKey = fs.readFileSync(join(folder, 'ada/pubkey'), 'utf8');
      return (await openpgp.readKey({ armoredKey })).getExpirationTime();
    };
    expect(await expiryAfter(old.secret)).toBeInstanceOf(Date);
    expect(await expiryAfter(renewed)).toBe(Infinity);
    expect(await expiryAfter(old.secret)).toBe(Infinity);
  });

  it('loses nothing when several publish at once, with a key that has a passphrase', async () => {
    const key = await quickKey('ada', { passphrase: 'open', config: { s2kIterationCountByte: 1 } });
    const paths = ['a', 'b', 'c'].map((name) => `ada/raw/${name}/1`);
    const files = Object.fromEntries(paths.map((path) => [`${path}/file`, path]));
    const depot = await depotWith(files, { env: { DEPOT_KEY_PASSPHRASE: 'open' } });
    const folder = scratch();
    expect(await publisher.fails('publish', 'ada/raw/data/1', '--to', folder, '--key', key.secret)).toContain(
      'passphrase',
    );
    await Promise.all(paths.map((path) => depot.ok('publish', path, '--to', folder, '--key', key.secret)));
    expect(await (await clientOf(key, urlOf(folder))).lines('ls', '--remote', 'ada')).toEqual(paths);
  });
});

describe('provider add and rm', () => {
  it('refuse what is no key, no URL or no user, and a change of key that is not asked for', async () => {
    const client = await clientOf(ada, urlOf(first));
    const add = (user, pubkey, ...more) => [
      'provider',
      'add',
      user,
      '--url',
      urlOf(first),
      '--pubkey',
      pubkey,
      ...more,
    ];
    const folder = writeTree({ 'eve/download': `${urlOf(first)}\nftp.example\n`, 'eve/pubkey': '<html>' });
    const [url, page, secret, user, changed] = await Promise.all([
      client.fails('provider', 'add', join(folder, 'eve')),
      client.fails(...add('eve', join(folder, 'eve/pubkey'))),
      client.fails(...add('eve', ada.secret)),
      client.fails(...add('../eve', ada.pubkey)),
      client.fails(...add('ada', bob.pubkey)),
    ]);
    expect(url).toContain('download:2: "ftp.example" is not the URL');
    expect(page).toContain('is not an OpenPGP key');
    expect(secret).toContain('holds a secret key');
    expect(user).toContain('cannot be a provider');
    expect(changed).toContain('--replace');
    await client.ok(...add('ada', bob.pubkey, '--replace'));
    await client.ok('provider', 'rm', 'ada');
    expect(await client.fails('provider', 'rm', 'ada')).toContain('not a known provider');
  });
});

it('takes a folder for a mirror, and an index that does not say which arches it supports', async () => {
  const [key, to, client] = [await quickKey('ada'), scratch(), newDepot()];
  const index = '<index><index arch="riscv"><pkg path="ada/pkg/x/1"/></index><pkg path="ada/pkg/y/1"/></index>';
  const depot = await depotWith({ 'ada/index/1': index, 'ada/pkg/y/1/README': 'y' });
  await depot.ok('publish', 'ada/index/1', '--arch', 'x86_64', '--to', to, '--key', key.secret);
  await client.ok('provider', 'add', 'ada', '--url', to, '--pubkey', key.pubkey);
  await client.ok('fetch', 'ada/index/1', '--arch', 'x86_64');
  expect(await client.lines('ls')).toEqual(['ada/index/1', 'ada/pkg/y/1']);
});
