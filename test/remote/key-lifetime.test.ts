// Keys after some years: expired copies, revocation certificates, unusual algorithms and wrong clocks.
import * as fs from 'node:fs';
import { join } from 'node:path';
import * as openpgp from 'openpgp';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import * as core from '../../dist/core.js';
import { newDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { gnupg } from '../support/gnupg.js';
import { quickKey } from '../support/mirror.js';
import { clientAt, newPlace, providerAt } from '../support/places.js';
import { lacks } from '../support/tools.js';

const NOTES = 'ada/raw/notes/1';
const FILES = { [`${NOTES}/text`]: 'hello' };
const FAST = { compact: true, effort: 'fast' };
const saved = (content) => join(writeTree({ pubkey: content }), 'pubkey');
const failureOf = (promise) => promise.then(() => expect.unreachable(), core.describeError);

/** What a client that holds `pubkey` is told when it fetches from `folder`. Nothing if that succeeds. */
async function fetchFault(pubkey, folder) {
  const problems = [];
  const client = await clientAt({ pubkey }, folder);
  await client
    .fetch([NOTES], { onProblem: (problem) => problems.push(problem) })
    .catch((error) => problems.push(error));
  return problems[0];
}

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

describe.skipIf(lacks('gpg', 'tar', 'xz'))('a key of GnuPG', () => {
  const [gpg, source, folder] = [gnupg(), writeTree(FILES), scratch()];
  let [stale, renewed, certificate, revocation] = [];

  beforeAll(() => {
    const key = gpg.newKey('ada', 'sign', '3d');
    stale = String(gpg('--armor', '--export', key));
    gpg(...gpg.daysAgo(7), '--quick-set-expire', key, 'never');
    renewed = String(gpg('--armor', '--export', key));
    gpg.tarball(source, NOTES, folder);
    certificate = fs.readFileSync(join(gpg.home, 'openpgp-revocs.d', `${key}.rev`), 'utf8');
    revocation = certificate.slice(certificate.indexOf('-----BEGIN'));
  });

  async function download(pubkey, ...variables) {
    const depot = writeTree({ 'ada/pubkey': pubkey, 'ada/download': `file://${folder}` });
    const args = [NOTES, `DEPOT_DIR=${depot}`, `PUBLIC_DIR=${scratch()}`, 'REPOSITORIES=', ...variables];
    const result = await newDepot().run('--stand-in', 'download', ...args);
    return { ...result, depot, hasIt: fs.existsSync(join(depot, NOTES, 'text')) };
  }

  describe('whose copy has expired', () => {
    it('is accepted by the stand-ins, which name the file on standard output', async () => {
      const { status, stdout, stderr, depot, hasIt } = await download(stale, 'GPG=gpg2', 'SQ=false');
      expect([status, stderr, hasIt]).toEqual([0, '', true]);
      expect(stdout).toContain(`${depot}/ada/pubkey is out of date`);
    });

    it('is not accepted by them for an altered file, nor once it is revoked', async () => {
      expect(await download(stale + revocation)).toMatchObject({
        hasIt: false,
        stdout: expect.stringMatching(/revoked/),
      });
      const altered = scratch();
      gpg.tarball(writeTree({ [`${NOTES}/text`]: 'other' }), NOTES, altered);
      fs.copyFileSync(join(folder, `${NOTES}.tar.xz.sig`), join(altered, `${NOTES}.tar.xz.sig`));
      const depotDir = writeTree({ 'ada/pubkey': stale, 'ada/download': `file://${altered}` });
      expect((await core.toolDownload([NOTES], { depotDir, repositories: [] })).failed).toEqual([NOTES]);
    });

    it('binds no name in a store that fetch uses too', async () => {
      const client = await clientAt({ pubkey: saved(stale) }, folder);
      const depotDir = writeTree({ 'ada/pubkey': stale, 'ada/download': `file://${folder}` });
      const { written } = await core.toolDownload([NOTES], { depotDir, repositories: [], sharedStore: client.store });
      expect([written, await client.names()]).toEqual([[NOTES], []]);
    });

    it('is refused by fetch, with the cause and a way out that works', async () => {
      const client = newDepot();
      await core.addProvider(client.store, 'ada', { url: [folder], pubkey: saved(stale) });
      const said = await client.fails('fetch', NOTES);
      expect(said).toMatch(/key of ada expired on \d{4}-\d\d-\d\d, before the signature/);
      const [, command] = /run "depot (provider add .*) FILE"/.exec(said);
      await client.ok(...command.split(' '), saved(renewed));
      await client.ok('fetch', NOTES);
    });
  });

  describe('with a revocation certificate in its pubkey', () => {
    const binary = async (text) => (await openpgp.unarmor(text)).data;
    const FORMS = {
      appended: () => renewed + revocation,
      'appended as GnuPG saved it, with its colon': () => renewed + certificate,
      'appended to a file without a final newline': () => renewed.trimEnd() + revocation,
      'put first': () => revocation + renewed,
      'saved by Windows': () => Buffer.from(`\ufeff${renewed + revocation}`.replaceAll('\n', '\r\n'), 'utf16le'),
      'in binary, before another key': async () =>
        Buffer.concat(
          await Promise.all([renewed, fs.readFileSync((await quickKey('bob')).pubkey, 'utf8'), revocation].map(binary)),
        ),
      'beside a new key': async () => fs.readFileSync((await quickKey('ada')).pubkey) + revocation,
      alone: () => revocation,
    };

    it.each(Object.keys(FORMS))('is revoked: %s', async (form) => {
      const mirror = scratch();
      fs.cpSync(folder, mirror, { recursive: true });
      fs.writeFileSync(join(mirror, 'ada/pubkey'), await FORMS[form]());
      expect((await fetchFault(saved(renewed), mirror)).message).toContain('is revoked');
    });

    it('cannot be added as a provider, also if a revoked export was appended', async () => {
      const other = gnupg();
      other.feed(renewed + revocation, '--import');
      for (const text of [renewed + revocation, renewed + other('--armor', '--export')])
        expect((await failureOf(clientAt({ pubkey: saved(text) }, folder))).code).toBe('revoked-key');
      expect((await failureOf(clientAt({ pubkey: saved(revocation) }, folder))).message).toContain('but not the key');
    });

    it('is not revoked by a forged one, nor by the backup beside its secret', async () => {
      const forged = Buffer.from(await binary(revocation));
      forged[forged.length - 5] ^= 1;
      expect(await fetchFault(saved(Buffer.concat([await binary(renewed), forged])), folder)).toBeUndefined();
      const secret = saved(gpg('--armor', '--export-secret-keys') + certificate);
      const ada = providerAt(await newPlace('a folder'), { secret });
      await ada.add(FILES);
      expect((await ada.publish([NOTES], FAST)).signed).toEqual([NOTES]);
    });
  });

  describe('that signs through gpg', () => {
    const keys = gnupg();
    async function publisher(algorithm, settings = '') {
      const key = /KEY_CREATED . (\w+)/.exec(
        keys(...keys.daysAgo(1), '--status-fd', '1', '--quick-generate-key', 'ada', algorithm, 'sign', 'never'),
      )[1];
      fs.writeFileSync(join(keys.home, 'gpg.conf'), settings);
      vi.stubEnv('GNUPGHOME', keys.home);
      const place = await newPlace('a folder');
      const ada = providerAt(place, {});
      await ada.add(FILES);
      return { place, key, publish: () => ada.publish([NOTES], { ...FAST, gpg: true, gpgKey: key, classic: true }) };
    }

    it.each([
      ['nistp384'],
      ['nistp521'],
      ['brainpoolP256r1'],
      ['brainpoolP512r1'],
      ['ed25519', 'default-sig-expire 1d\nask-sig-expire\narmor\ntextmode\ndigest-algo SHA1\n'],
    ])('is verified by clients, for good: %s', async (algorithm, settings) => {
      const { place, publish } = await publisher(algorithm, settings);
      await publish();
      vi.useFakeTimers({ now: Date.now() + 9 * 86_400_000, toFake: ['Date'] });
      const pubkey = join(place.at, 'ada/pubkey');
      expect(await fetchFault(pubkey, place.at)).toBeUndefined();
      await place.remove(/catalog/);
      expect(await fetchFault(pubkey, place.at)).toBeUndefined();
    });

    it.each([
      ['secp256k1', '', /secp256k1 is disabled/],
      ['rsa1024', '', /shorter than \d+ bits/],
      ['ed25519', 'sig-notation !policy@example.org=strict\n', /clients would refuse.*critical notation/],
    ])('is refused with its cause before anything is written: %s', async (algorithm, settings, cause) => {
      const { place, publish } = await publisher(algorithm, settings);
      expect((await failureOf(publish())).message).toMatch(cause);
      expect(await place.names()).toEqual([]);
    });

    it('is signed with by the program that GPG names, in the stand-in', async () => {
      const [depot, to] = [writeTree({ ...FILES, 'ada/pubkey': renewed }), scratch()];
      const variables = [`DEPOT_DIR=${depot}`, `PUBLIC_DIR=${to}`, 'REPOSITORIES=', `GPG=gpg --homedir ${gpg.home}`];
      await newDepot({ env: { GNUPGHOME: scratch() } }).ok('--stand-in', 'publish', NOTES, ...variables);
      expect(gpg.verify(join(to, `${NOTES}.tar.xz`))).toContain('GOODSIG');
    });
  });
});

it('a key of version 5 is called that', async () => {
  const pubkey = join(PROJECT, 'fixtures/keys/version-5.asc');
  expect((await failureOf(clientAt({ pubkey }, scratch()))).message).toMatch(/is a key of version 5, which only GnuPG/);
});

describe('publish --classic', () => {
  let rsa;
  beforeAll(async () => {
    rsa = await quickKey('ada', { type: 'rsa', rsaBits: 2048 });
  });

  async function warnings(key, ...pubkeys) {
    const place = await newPlace('a folder');
    if (pubkeys.length > 0)
      await place.write('ada/pubkey', pubkeys.map(({ pubkey }) => fs.readFileSync(pubkey)).join(''));
    const ada = providerAt(place, key);
    await ada.add(FILES);
    await ada.publish([NOTES], { ...FAST, classic: true });
    return ada.said.filter((said) => said.includes('cannot verify')).join('\n');
  }

  it('warns of nothing for an RSA key that comes first in pubkey, and of one that comes second', async () => {
    const other = await quickKey('ada');
    expect(await warnings(rsa, rsa, other)).toBe('');
    expect(await warnings(rsa, other, rsa)).toMatch(/^Sculpt OS .*only the first key in pubkey[^\n]*$/);
  });

  it.each([
    [
      'of version 6',
      { type: 'rsa', rsaBits: 2048, config: { v6Keys: true } },
      /^Sculpt.*version 6\nGnuPG 2.2.*version 6$/,
    ],
    ['with the new Ed25519', { type: 'curve25519' }, /^Sculpt.*than RSA\nGnuPG 2.2.*RFC 9580/],
    ["with GnuPG's Ed25519", {}, /^Sculpt.*than RSA$/],
  ])('warns of a key %s', async (_, options, said) => {
    expect(await warnings(await quickKey('ada', options))).toMatch(said);
  });
});

describe('a clock that is behind', () => {
  it('is named to a client and to the publisher, for a young key and for an old one', async () => {
    const day = 86_400_000;
    for (const age of [0, 90 * day]) {
      const [key, place] = [await quickKey('ada', { date: new Date(Date.now() - age) }), await newPlace('a folder')];
      const ada = providerAt(place, key);
      await ada.add(FILES);
      await ada.publish([NOTES], FAST);
      vi.useFakeTimers({ now: Date.now() - 30 * day, toFake: ['Date'] });
      const { message, hint } = await fetchFault(key.pubkey, place.at);
      expect(`${message}; ${hint}`).toMatch(/this machine's clock says .*; set the clock/);
      // With an old key the publisher is only warned, since it may be the earlier date that was wrong.
      const second = providerAt(place, key);
      const said = await second.renew().then(
        () => second.said.join(),
        (error) => error.message,
      );
      expect(said).toContain("this machine's clock says");
      vi.useRealTimers();
    }
  });
});
