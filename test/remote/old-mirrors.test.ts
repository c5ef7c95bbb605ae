// What years of use do to a mirror: damage, killed writers, full disks, and closures and arches that are given up.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import * as core from '../../dist/core.js';
import { PROJECT, writeTree } from '../support/folders.js';
import { killedAt } from '../support/kills.js';
import { copyOf, filesIn, mirror, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { appFiles, appPaths, clientAt, KINDS, newPlace, providerAt, refusal } from '../support/places.js';

let key;
beforeAll(async () => {
  key = await quickKey('ada');
});

const FAST = { compact: true, effort: 'fast' };
const KEYLESS = { ...FAST, key: undefined };
const whatIsDamaged = async (client, place) => (await client.verify(place)).damage.map(({ what }) => what);
const temporaryFiles = ({ at }) => fs.readdirSync(at, { recursive: true }).filter((name) => name.endsWith('.tmp'));

async function start(kind = 'a folder') {
  const [place, copy] = [await newPlace('a folder'), await newPlace(kind)];
  return { place, copy, ada: providerAt(place, key), host: await clientAt(key, copy) };
}

describe('verify and copy', () => {
  it('judge a head that has gone back as fetch does, but only at a mirror of this store', async () => {
    const { place, ada } = await start();
    await ada.release(1, FAST);
    const [backup, elsewhere, site] = [await place.backup(), copyOf(place.at), await mirror(place.at)];
    await ada.release(2);
    const bob = await clientAt(key, site.url, place);
    await bob.app();
    await place.restore(backup);
    await refusal(bob.app(), 'old-catalog');
    for (const spelling of [`${site.url}/`, join(place.at, '../public'), `file://${place.at}`])
      expect((await bob.verify(spelling)).damage[0].message).toContain('older than number 2');
    expect(await whatIsDamaged(bob, elsewhere)).toEqual([]);

    await place.remove(/^(ada|catalogs)\//);
    expect(await whatIsDamaged(bob, place)).toEqual(['ada']);
  });

  it('find every damage to a handover, whichever key the store trusts, and keep a sound one', async () => {
    const { place, copy, ada, host } = await start();
    const [second, third] = [await quickKey('ada'), await quickKey('ada')];
    await ada.release(1, FAST);
    await ada.rotate(second);
    await ada.rotate(third, { key: second.secret });
    await host.copy(place, copy);
    const [whole, newcomer] = [await place.backup(), await clientAt(third, place)];
    for (const name of await place.names(/handovers/)) {
      const text = String(whole.get(name));
      const altered = (at) => text.slice(0, at) + (text[at] === 'A' ? 'B' : 'A') + text.slice(at + 1);
      const inKey = text.lastIndexOf('\nkey ') - 20;
      for (const damaged of [text.slice(0, text.length / 2), altered(inKey), altered(text.lastIndexOf('\n=') - 10)]) {
        await place.write(name, damaged);
        expect(await whatIsDamaged(newcomer, place)).toEqual([name]);
        await newcomer.copy(place, copy);
        expect(await copy.read(name)).toEqual(whole.get(name));
      }
      expect((await host.verify(place)).damage[0].message).toContain(name);
      expect((await newcomer.copy(place, await newPlace('a folder'))).providers).toEqual([]);
      await newcomer.copy(copy, place);
      expect(await whatIsDamaged(host, place)).toEqual([]);
    }
  });

  it("find damage to what only new clients or Genode's tools read, and keep a sound copy of it", async () => {
    const { place, copy, ada, host } = await start();
    await ada.release(1, { ...FAST, classic: true, url: ['https://example.org/depot'] });
    for (const ending of ['', '.sig'])
      await place.write(`ada/src/unlisted/1.tar.xz${ending}`, await place.read(`ada/src/app/1.tar.xz${ending}`));
    await host.copy(place, copy);
    const whole = await place.backup();
    const damages = {
      'ada/pubkey': fs.readFileSync((await quickKey('ada')).pubkey),
      'ada/download': '',
      'ada/src/unlisted/1.tar.xz': 'cut',
      'bundles/contents': '{',
    };
    for (const [name, bytes] of Object.entries(damages)) {
      await place.write(name, bytes);
      expect(await whatIsDamaged(host, place)).toEqual([name]);
      await host.copy(place, copy);
      expect(await copy.backup()).toEqual(whole);
      await (name === 'bundles/contents' ? ada.prune({ key: undefined }) : place.write(name, whole.get(name)));
      expect(await whatIsDamaged(host, place)).toEqual([]);
    }
  });

  it('copy asks for no more after many releases than after two, and still sees a closure grow', async () => {
    const { place, copy, ada, host } = await start();
    const site = await mirror(place.at);
    const requestsAfter = async (...versions) => {
      for (const version of versions) {
        await ada.add({ ...appFiles(version), [`ada/index/${version}`]: '<index/>' });
        await ada.publish([`ada/pkg/x86_64/app/${version}`, `ada/index/${version}`], { ...FAST, classic: true });
      }
      await host.copy(site.url, copy);
      site.names = [];
      expect((await host.copy(site.url, copy)).written.files).toBe(0);
      return site.names.length;
    };
    expect(await requestsAfter(1, 2)).toBe(await requestsAfter(3, 4, 5));

    for (const compact of [true, false]) {
      await ada.publish(['ada/pkg/x86_64/app/1'], { key: undefined, compact });
      await host.copy(site.url, copy);
      expect(await copy.names(/^blocks/)).toEqual(await place.names(/^blocks/));
    }
  });
});

describe.each(KINDS)('a copy in %s', (kind) => {
  it.each([0, '1h'])('gives up what its source gave up with the grace period %s, and nothing else', async (grace) => {
    const { place, copy, ada, host } = await start(kind);
    const [site, second] = [await mirror(place.at), await newPlace('a folder')];
    const urns = [];
    for (const version of [1, 2, 3, 4])
      urns.push((await ada.release(version, { ...KEYLESS, binary: noise(100_000, version) })).urn);
    await ada.publish(['ada/pkg/x86_64/app/2'], { ...KEYLESS, to: copy.at });
    await ada.publish(['ada/pkg/x86_64/app/3'], { ...KEYLESS, to: second.at });
    const sync = async () => {
      for (const source of [site.url, second]) expect((await host.copy(source, copy)).failed).toEqual([]);
      await core.pruneMirror(host.store, copy.at, { grace: 0 });
      expect(await whatIsDamaged(host, copy)).toEqual([]);
      return Math.floor((await copy.bytes()) / 100_000);
    };
    expect(await sync()).toBe(4);
    await ada.prune({ key: undefined, urns: urns.slice(0, 3), grace });
    expect(await sync()).toBe(3);
    for (const urn of urns.slice(1)) await host.fetch([urn], { from: [copy.at] });
    await core.pruneMirror(ada.store, second.at, { urns: [urns[2]], grace });
    expect(await sync()).toBe(2);
  });
});

it('a copy takes no cut file of format 1 for a whole one, and gives up the closures that its source gave up', async () => {
  const release = join(PROJECT, 'fixtures/releases/dfc6439');
  const [source, copy] = [copyOf(join(release, 'published')), await newPlace('a folder')];
  const host = await clientAt({ pubkey: join(release, 'keys/pubkey') }, copy);
  await host.copy(source, copy);
  const name = filesIn(source).find((file) => file.endsWith('.manifest'));
  const manifest = fs.readFileSync(join(source, name));
  fs.truncateSync(join(source, name), 50);
  await host.copy(source, copy);
  expect(await copy.read(name)).toEqual(manifest);

  const urns = Object.values(JSON.parse(fs.readFileSync(join(release, 'expected.json'))).closures);
  await core.pruneMirror(host.store, source, { urns, grace: 0 });
  await host.copy(source, copy);
  await core.pruneMirror(host.store, copy.at, { grace: 0 });
  expect(await copy.names(/^b/)).toEqual(filesIn(source).filter((name) => /^b/.test(name)));
  expect(await whatIsDamaged(host, copy)).toEqual([]);
});

it('a keyless publish or a copy that is killed at its manifest spoils nothing, and its leftovers go', async () => {
  const { place, copy, ada, host } = await start();
  await ada.add(appFiles(1, noise(100_000)));
  const atManifest = { pattern: '\\.manifest\\.' };
  expect(
    await killedAt(atManifest, place, ada.store, 'publish', 'ada/pkg/x86_64/app/1', '--to', place.at, '--compact'),
  ).toBe(true);
  expect(temporaryFiles(place)).toHaveLength(1);
  expect(await whatIsDamaged(host, place)).toEqual([]);
  await ada.release(2, { ...KEYLESS, binary: 'small' });
  expect(temporaryFiles(place)).toEqual([]);

  expect(await killedAt(atManifest, copy, host.store, 'mirror', 'copy', place.at, copy.at)).toBe(true);
  expect(await whatIsDamaged(host, copy)).toEqual([]);
  expect((await host.copy(place, copy)).failed).toEqual([]);
  expect(await host.verify(copy)).toMatchObject({ closures: 1, damage: [] });

  writeTree({ 'blocks/.123-abc.tmp': 'x', 'ada/.catalog.0123456789ab.tmp': 'x', 'ada/.notes.tmp': 'mine' }, place.at);
  await ada.prune({ key: undefined });
  expect(temporaryFiles(place)).toEqual(['ada/.notes.tmp']);
  expect(await place.bytes()).toBeLessThan(10_000);

  await place.remove(/\.manifest$/);
  expect(await whatIsDamaged(host, place)).toHaveLength(1);
});

describe('prune on a full disk', () => {
  afterEach(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });

  /** From now on the folder cannot grow. */
  function fill({ at }) {
    const used = () => filesIn(at).reduce((sum, name) => sum + fs.statSync(join(at, name)).size, 0);
    const [capacity, write] = [used(), fs.writeFileSync];
    vi.spyOn(fs, 'writeFileSync').mockImplementation((path, content, options) => {
      if (!String(path).startsWith(at) || used() + content.length <= capacity) return write(path, content, options);
      throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC', syscall: 'write' });
    });
    syncBuiltinESMExports();
  }

  it.each(['withdrawn names', 'older versions', 'a closure'])('gives back the space of %s', async (what) => {
    const { place, ada, host } = await start();
    const options = what === 'a closure' ? KEYLESS : { effort: 'fast' };
    const { urn } = await ada.release(1, { ...options, binary: noise(200_000, 1) });
    await ada.release(2, { ...options, binary: 'small' });
    if (what === 'withdrawn names') await ada.withdraw(appPaths(1));
    const pruning =
      what === 'older versions' ? { keepLatest: 1 } : { key: undefined, urns: options.compact ? [urn] : [] };
    fill(place);
    // A new head needs room, which the grace period does not leave.
    const inGrace = await ada.prune({ ...pruning, grace: '7d' }).catch((error) => error);
    expect(inGrace.hint).toEqual(pruning.keepLatest && expect.stringContaining('--grace 0'));
    expect(await whatIsDamaged(host, place)).toEqual([]);
    const { deleted, withdrawn } = await ada.prune(pruning);
    expect(withdrawn).toEqual(pruning.keepLatest ? appPaths(1) : []);
    expect(deleted.bytes).toBeGreaterThan(200_000);
    expect(await place.bytes()).toBeLessThan(100_000);
    expect(await host.verify(place)).toMatchObject({ closures: 1, damage: [] });
  });
});

it('--keep-latest leaves each arch a pkg that it can use, in prune and in gc', async () => {
  const { place, ada } = await start();
  const library = { 'ada/src/lib/1/lib.cc': '', 'ada/bin/x86_64/lib/1/lib.data': 'x86' };
  // Version 3 has a binary for ARM, but lists a library that has none. Version 4 has no binaries yet.
  for (const version of [1, 2, 3, 4]) {
    const files = { ...appFiles(version), [`ada/bin/arm_v8a/app/${version}/app`]: `arm ${version}` };
    if (version === 3) Object.assign(files, library, { 'ada/pkg/app/3/archives': 'ada/src/app/3\nada/src/lib/1\n' });
    const kept = Object.entries(files).filter(([name]) => version < 4 || !name.includes('/bin/'));
    await ada.add({ ...Object.fromEntries(kept), [`ada/pkg/suite/${version}/archives`]: `ada/pkg/app/${version}\n` });
  }
  const all = (await core.listArchives(ada.store)).map(({ path }) => path);
  await ada.publish(all, FAST);
  const outdated = all.filter((path) => /(app|suite)\/1$/.test(path));
  expect((await ada.prune({ keepLatest: 1 })).withdrawn).toEqual(outdated);
  expect((await core.collectGarbage(ada.store, { keepLatest: 1 })).removed).toEqual(outdated);
  await (await clientAt(key, place)).fetch(['ada/pkg/arm_v8a/suite/2']);
});

it('gc counts the downloads that it removes', async () => {
  const { ada } = await start();
  await ada.add(appFiles(1));
  writeTree({ 'downloads/one': noise(70_000), 'downloads/two': noise(30_000) }, ada.store);
  for (const dryRun of [true, false])
    expect(await core.collectGarbage(ada.store, { dryRun })).toMatchObject({ freedDownloads: 2, freedBytes: 100_000 });
  expect((await core.collectGarbage(ada.store)).freedBytes).toBe(0);
});
