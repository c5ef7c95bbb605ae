// What a provider with large archives, many names and many releases needs: pieces, patches, and a catalog in parts.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { bundlesIn, mirror, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { appFiles, appPaths, clientAt, newPlace, providerAt, refusal } from '../support/places.js';

let key;
beforeAll(async () => {
  key = await quickKey('ada');
});

const MIB = 2 ** 20;
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

async function start() {
  const place = await newPlace('a folder');
  const site = await mirror(place.at);
  return { place, site, ada: providerAt(place, key), bob: await clientAt(key, site.url) };
}

describe('an archive of several pieces', () => {
  const large = noise(19 * MIB, 'large');
  const others = (version) =>
    Object.fromEntries([1, 2, 3].map((n) => [`ada/raw/big/${version}/other-${n}`, noise(MIB, `other ${n}`)]));

  it('is verified and resumed piece by piece, and patched where content has moved far', async () => {
    const { place, site, ada, bob } = await start();
    await ada.add({ 'ada/raw/big/1/large-1.so': large, ...others(1) });
    await ada.publish(['ada/raw/big/1'], { compact: true, effort: 'fast' });
    const pieces = bundlesIn(place.at).sort(
      (a, b) => fs.statSync(join(place.at, a)).size - fs.statSync(join(place.at, b)).size,
    );
    expect(pieces).toHaveLength(3);
    site.fault = (name, body, response) => name === pieces[0] && response.end(body.with(99, body[99] ^ 1));
    await refusal(bob.fetch(['ada/raw/big/1']), 'altered-file');
    site.fault = undefined;
    expect((await bob.fetch(['ada/raw/big/1'])).moved).toBeLessThan(7 * MIB);

    const next = Buffer.concat([large.subarray(11 * MIB), noise(5000, 'new'), large.subarray(0, 11 * MIB)]);
    await ada.add({ 'ada/raw/big/2/a-first': 'moves all', 'ada/raw/big/2/large-2.so': next, ...others(2) });
    expect(await ada.publish(['ada/raw/big/2'])).toMatchObject({ compact: true, effort: 'fast' });
    expect((await bob.fetch(['ada/raw/big'])).moved).toBeLessThan(30_000);
    expect(sha256((await newDepot({ store: bob.store }).ok('cat', 'ada/raw/big/2/large-2.so')).bytes)).toBe(
      sha256(next),
    );
  });
});

describe('a client that is several versions behind', () => {
  it('gets a chain of patches, which publishers with empty stores have made', async () => {
    const { place, bob } = await start();
    for (const version of [1, 2, 3, 4, 5, 6]) {
      await providerAt(place, key).release(version, { compact: true, effort: 'fast' });
      if (version === 1) await bob.app();
    }
    const planned = await bob.app(undefined, { dryRun: true });
    expect([planned.added, await bob.names()]).toEqual([appPaths(6), appPaths(1)]);
    const { moved } = await bob.app();
    expect(moved).toBeLessThan(8000);
    expect(Math.abs(planned.download - moved)).toBeLessThan(5000);
  });

  it('gets a patch by URN too', async () => {
    const { site, ada, bob } = await start();
    const urns = [];
    for (const version of [1, 2, 3, 4, 5])
      urns.push((await ada.release(version, { key: undefined, compact: true })).urn);
    await bob.fetch([urns[0]], { from: [site.url] });
    expect((await bob.fetch([urns[4]], { from: [site.url] })).moved).toBeLessThan(3000);
  });
});

describe('a catalog of many names', () => {
  it('is read and rewritten in small parts, and keeps versions in their order', async () => {
    const { place, site, ada, bob } = await start();
    const versions = Array.from({ length: 300 }, (_, index) => index + 1);
    await ada.add(Object.assign({}, ...versions.map((version) => appFiles(version, `binary ${version}`))));
    await ada.publish(
      versions.slice(0, -1).map((version) => `ada/pkg/x86_64/app/${version}`),
      { compact: true, effort: 'fast' },
    );
    const before = await place.bytes(/^catalogs\//);
    await ada.publish(['ada/pkg/x86_64/app/300']);
    expect((await place.bytes(/^catalogs\//)) - before).toBeLessThan(20_000);
    expect((await bob.app()).added).toEqual(appPaths(300));
    expect(site.bytes).toBeLessThan(12_000);
    expect(await bob.offered()).toEqual(versions.flatMap(appPaths).sort());
    expect((await ada.prune({ keepLatest: 2 })).withdrawn).toHaveLength(894);
    expect(await bob.offered()).toEqual([299, 300].flatMap(appPaths).sort());
  });
});

describe('the settings of a target', () => {
  it('delete nothing, and --no-compact makes blocks/ complete again from the bundles', async () => {
    const { place, ada, bob } = await start();
    await ada.release(1);
    const blocks = await place.names(/^blocks\//);
    await ada.release(2, { compact: true });
    expect(await place.names(/^blocks\//)).toEqual(blocks);
    expect(String(await place.read('ada/catalog'))).toMatch(/^eris-depot catalog 2$/m);
    await providerAt(place, key).release(3, { compact: false });
    expect(String(await place.read('ada/catalog'))).toMatch(/^eris-depot catalog 1$/m);
    await place.remove(/^(bundles|catalogs)\//);
    for (const version of [1, 2, 3]) await bob.app(version);
  });
});

describe('asking for less', () => {
  it('a dry run of publish writes nothing, and says what the real one writes', async () => {
    const { place, ada } = await start();
    const planned = await ada.release(1, { dryRun: true, classic: true });
    expect([planned.added, fs.existsSync(place.at)]).toEqual([appPaths(1), false]);
    const { written, download } = await ada.release(1, { classic: true });
    expect(download).toBe(planned.download);
    expect(planned.written.bytes / written.bytes).toBeCloseTo(1, 1);
    expect(written.bytes / (await place.bytes())).toBeCloseTo(1, 1);
  });

  it('no mirror is asked for a full version that the store has, nor with --offline', async () => {
    const { site, ada, bob } = await start();
    await ada.release(1);
    await bob.fetch(['ada/pkg/a*'], { arch: ['x86_64'] });
    await ada.release(2);
    site.names = [];
    await bob.app(1);
    await bob.app(undefined, { offline: true });
    await refusal(bob.app(2, { offline: true }), 'offline');
    expect([site.names, await bob.names()]).toEqual([[], appPaths(1)]);
  });

  it('further mirrors in the head stand in for one that has gone', async () => {
    const { place, site, ada, bob } = await start();
    const other = await mirror(place.at);
    await ada.release(1, { url: [site.url, other.url] });
    await bob.app();
    expect([String(await place.read('ada/download')), other.names]).toEqual([`${site.url}\n`, []]);
    await ada.release(2);
    site.fault = (_, __, response) => response.writeHead(404).end();
    expect((await bob.app()).added).toEqual(appPaths(2));
  });

  it('a tarball is the last way to an archive', async () => {
    const { place, ada, bob } = await start();
    await ada.release(1, { compact: true, classic: true });
    await place.remove(/^bundles\//);
    expect((await bob.app(1)).added).toEqual(appPaths(1));
  });
});
