// withdraw, and mirror prune, copy, verify and renew.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { PROJECT } from '../support/folders.js';
import { killedAt } from '../support/kills.js';
import { filesIn, mirror, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { appPaths, clientAt, KINDS, newPlace, providerAt, refusal } from '../support/places.js';

let key;
beforeAll(async () => {
  key = await quickKey('ada');
});

const RELEASE_1 = join(PROJECT, 'fixtures/releases/dfc6439');
const WHOLE = { damage: [], unavailable: [] };

describe.concurrent.each(KINDS)('in %s', (kind) => {
  /** Versions with nothing in common. */
  const start = async (options, ...versions) => {
    const place = await newPlace(kind);
    const ada = providerAt(place, key);
    for (const version of versions) await ada.release(version, { binary: noise(40_000, `v${version}`), ...options });
    return { place, ada, bob: await clientAt(key, place) };
  };

  it('withdraw refuses what a kept name needs, and a withdrawn name gets no other content', async () => {
    const { place, ada, bob } = await start({ classic: true, compact: true }, 1, 2);
    await ada.add({ 'ada/index/1': '<index><pkg path="ada/pkg/app/1"/></index>' });
    await ada.publish(['ada/index/1']);
    const before = await place.backup();
    for (const needed of ['ada/bin/x86_64/app/2', 'ada/src/app/2', 'ada/pkg/app/1'])
      await refusal(ada.withdraw([needed]), 'still-needed');
    await refusal(ada.withdraw(['ada/pkg/app']), 'usage');
    await refusal(ada.withdraw(['ada/pkg/app/3']), 'missing-archive');
    await ada.withdraw(appPaths(2), { dryRun: true });
    expect(await place.backup()).toEqual(before);

    expect((await ada.withdraw(['ada/*/app/2', 'ada/bin/*/app/2'])).withdrawn).toEqual(appPaths(2));
    expect(await place.names(/\/2\.tar/)).toEqual([]);
    await expect(bob.app(2)).rejects.toThrow('has been withdrawn');
    await bob.app();
    expect(await bob.names()).toEqual(appPaths(1));
    await refusal(providerAt(place, key).release(2, { replace: true }), 'withdrawn-name');
    await ada.publish(['ada/pkg/x86_64/app/2']);
    await bob.app(2);
  });

  it('prune gives the space back, once the grace period is over', async () => {
    const { place, ada, bob } = await start({ classic: true }, 1, 2, 3);
    const [before, bytes] = [await place.backup(), await place.bytes()];
    const planned = await ada.prune({ keepLatest: 1, dryRun: true });
    expect(planned.withdrawn).toEqual([1, 2].flatMap(appPaths).sort());
    expect(await place.backup()).toEqual(before);

    expect(await ada.prune({ keepLatest: 1, grace: '1h' })).toMatchObject({
      withdrawn: planned.withdrawn,
      deleted: { files: 0 },
    });
    const cached = await newPlace('a folder');
    await cached.add(new Map([...(await place.backup()), ['ada/catalog', before.get('ada/catalog')]]));
    await (await clientAt(key, cached)).app(1);

    const { deleted } = await ada.prune({ key: undefined });
    expect(Math.abs(deleted.bytes - planned.deleted.bytes)).toBeLessThan(10_000);
    expect(await place.bytes()).toBeLessThan(0.4 * bytes);
    expect(await bob.verify(place)).toMatchObject({ archives: 3, ...WHOLE });
    expect((await ada.prune()).deleted.files).toBe(0);
  });

  it('prune keeps a closure that was published by URN until it is named, and files that are not its own', async () => {
    const { place, ada, bob } = await start({}, 1, 2);
    const { urn } = await ada.publish(['ada/pkg/x86_64/app/1'], { key: undefined });
    await place.write('bundles/notes.txt', 'mine');
    await place.write('ada/pkg/other/1.tar.xz', 'of another tool');
    await ada.prune({ keepLatest: 1 });
    expect(await bob.verify(place)).toMatchObject({ closures: 2, ...WHOLE });
    await bob.fetch([urn], { from: [place.at] });
    expect((await ada.prune({ urns: [urn], grace: '1h' })).deleted.bytes).toBeLessThan(2000);
    expect((await ada.prune()).deleted.bytes).toBeGreaterThan(80_000);
    await refusal(ada.prune({ urns: [urn] }), 'not-kept');
    expect(await place.names(/notes|other/)).toHaveLength(2);
    expect(await bob.verify(place)).toMatchObject({ closures: 1, ...WHOLE });
  });

  it('prune deletes nothing while it cannot tell what is needed', async () => {
    const { place, ada } = await start({ compact: true }, 1, 2);
    const whole = await place.backup();
    for (const lost of [/^ada\/catalog$/, /^catalogs\/ada\/\w\//, /^bundles\/closures\//]) {
      await place.remove(lost);
      const before = await place.names();
      await expect(ada.prune({ key: undefined })).rejects.toThrow('nothing is deleted');
      expect(await place.names()).toEqual(before);
      await place.add(whole);
    }
  });

  it('a target of format 1 is copied, goes on without its manifest, and is pruned of nothing that its closures might need', async () => {
    const [place, old] = [
      await newPlace(kind),
      { secret: join(RELEASE_1, 'keys/secret.asc'), pubkey: join(RELEASE_1, 'keys/pubkey') },
    ];
    const [ada, bob] = [providerAt(place, old), await clientAt(old, place)];
    await bob.copy(join(RELEASE_1, 'published'), place);
    const files = filesIn(join(RELEASE_1, 'published'));
    expect(await place.names()).toEqual(expect.arrayContaining(files));
    await bob.fetch(['ada/pkg/notes/1']);

    const { format1File } = await import('../../packages/depot-core/src/remote/format/v1/manifest.js');
    const manifest = format1File(/^manifest (\w+)/m.exec(await place.read('ada/catalog'))[1], '').name;
    await place.remove(new RegExp(`${manifest}$`));
    await ada.release(1);
    await place.remove(/^blocks\//).then(() => bob.fetch(['ada/pkg/notes/2']));
    await place.add(
      new Map(
        files
          .filter((name) => name.startsWith('blocks/'))
          .map((name) => [name, fs.readFileSync(join(RELEASE_1, 'published', name))]),
      ),
    );
    await ada.release(1);
    await ada.prune({ keepLatest: 1 });
    const closures = Object.values(JSON.parse(fs.readFileSync(join(RELEASE_1, 'expected.json'))).closures);
    expect(await place.names()).toEqual(
      expect.arrayContaining(files.filter((name) => /^b/.test(name) && name !== manifest)),
    );
    await (await clientAt(old, place)).fetch([closures[0]], { from: [place.at] });
  });

  it('copy takes only what is new from a web server, mends damage, and never goes back', async () => {
    const source = await newPlace('a folder');
    const [ada, copy, site] = [providerAt(source, key), await newPlace(kind), await mirror(source.at)];
    await ada.release(1, { classic: true });
    await ada.add({ 'ada/raw/private/1/file': 'by URN alone' });
    const { urn } = await ada.publish(['ada/raw/private/1'], { key: undefined });
    const host = await clientAt(key, copy);
    await host.copy(site.url, copy);
    expect(await copy.backup()).toEqual(await source.backup());
    await host.fetch([urn], { from: [copy.at] });

    const behind = await newPlace('a folder');
    await behind.add(await source.backup());
    await ada.release(2, { binary: 'small', classic: true });
    site.bytes = 0;
    await host.copy(site.url, copy);
    expect(site.bytes).toBeLessThan((await source.bytes(/page|html/)) + 25_000);
    for (const pattern of [/^bundles\/\w\w\//, /^blocks\//, /^catalogs\/ada\/\w\//, /\.xz$/, /catalog$/])
      await copy.flip(await copy.largest(pattern));
    await host.copy(source, copy);
    expect(await host.verify(copy)).toMatchObject(WHOLE);
    expect((await host.copy(source, copy)).written.files).toBe(0);
    expect((await host.copy(behind, copy)).failed).toMatchObject([{ code: 'old-catalog' }]);

    await ada.withdraw(appPaths(1));
    await host.copy(source, copy);
    expect(await copy.names(/\/1\.tar/)).toEqual([]);
  });

  it('copy holds a head back whose content the source has damaged, and verify names that archive', async () => {
    const { place, ada, bob } = await start({ compact: true }, 1);
    const copy = await newPlace('a folder');
    await bob.copy(place, copy);
    await ada.release(2, { binary: noise(90_000, 'large') });
    await place.flip(await place.largest());
    expect((await bob.verify(place)).unavailable).toEqual(['ada/bin/x86_64/app/2']);
    expect((await bob.copy(place, copy)).failed[0].message).toContain('ada/bin/x86_64/app/2');
    expect(await bob.verify(copy)).toMatchObject({ archives: 3, ...WHOLE });
  });

  it('a prune that is killed again and again loses nothing that is kept', async () => {
    const { place, ada, bob } = await start({ compact: true, classic: true }, 1, 2);
    const args = ['mirror', 'prune', place.at, '--keep-latest', '1', '--grace', '0', '--key', key.secret];
    let kills = 0;
    for (; await killedAt(3 + 2 * kills, place, ada.store, ...args); kills++)
      expect(await bob.verify(place)).toMatchObject(WHOLE);
    expect(kills).toBeGreaterThan(1);
    expect(await bob.verify(place)).toMatchObject({ archives: 3, ...WHOLE });
  });

  it('a copy that is killed again and again is whole at every moment', async () => {
    const source = await newPlace('a folder');
    const [ada, copy] = [providerAt(source, key), await newPlace(kind)];
    const bob = await clientAt(key, copy);
    await ada.release(1, { compact: true, classic: true });
    await bob.copy(source, copy);
    await ada.release(2, { classic: true });
    let kills = 0;
    // In a bucket, the first writes go to the lease.
    for (; await killedAt(kind === 'S3' ? 10 : 7, copy, bob.store, 'mirror', 'copy', source.at, copy.at); kills++)
      expect(await bob.verify(copy)).toMatchObject(WHOLE);
    expect(kills).toBeGreaterThan(1);
    expect(await bob.verify(copy)).toMatchObject({ archives: 6, ...WHOLE });
  });

  it('a prune beside a publisher who reuses withdrawn files, and beside a copy, loses nothing', async () => {
    const { place, ada, bob } = await start({ compact: true }, 1, 2);
    await ada.withdraw(appPaths(1));
    const source = await newPlace('a folder');
    await providerAt(source, key).release(5, { key: undefined, compact: true });
    await Promise.all([
      ada.publish(['ada/pkg/x86_64/app/1']),
      providerAt(place, key).prune(),
      bob.copy(source, place),
      bob.app(2),
    ]);
    expect(await bob.verify(place)).toMatchObject({ archives: 6, ...WHOLE });
  });

  it('clients refuse a head that has expired, until it is renewed', async () => {
    const { place, ada, bob } = await start({ compact: true, expires: '1s' }, 1);
    await sleep(2100);
    await refusal(bob.app(1), 'expired-catalog');
    expect((await bob.verify(place)).damage[0].message).toContain('expired');
    await ada.renew({ expires: '30d' });
    await bob.app(1);
    const { expires } = await providerAt(place, key).release(2);
    expect((Date.parse(expires) - Date.now()) / 86400_000).toBeCloseTo(30, 1);
    expect((await ada.renew({ expires: 'never' })).expires).toBeUndefined();
    for (const bad of ['30', '0', '1.5d', 'soon']) await refusal(ada.renew({ expires: bad }), 'usage');
  });
});

it('a fetch whose head is pruned under it goes on with the new one', async () => {
  const place = await newPlace('a folder');
  const ada = providerAt(place, key);
  await ada.release(1, { compact: true });
  await ada.release(2);
  const stale = [await place.read('ada/catalog')];
  await ada.prune({ keepLatest: 1 });
  const site = await mirror(
    place.at,
    (name, _, response) => name === 'ada/catalog' && stale.length > 0 && response.end(stale.pop()),
  );
  const bob = await clientAt(key, site.url);
  await bob.app();
  expect(await bob.names()).toEqual(appPaths(2));
});
