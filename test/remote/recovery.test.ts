// Targets that are half copied, have lost files or were restored from a backup, and publishers who are refused.
import { execFileSync } from 'node:child_process';
import { beforeAll, describe, expect, it } from 'vitest';
import { quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { appFiles, appPaths, clientAt, KINDS, newPlace, providerAt, refusal } from '../support/places.js';

let key;
let second;
beforeAll(async () => {
  [key, second] = await Promise.all([quickKey('ada'), quickKey('ada')]);
});

const PARTS = /^catalogs\/ada\/\w\//;
const COMPACT = { compact: true };

describe.concurrent.each(KINDS)('in %s', (kind) => {
  const start = async (options, ...versions) => {
    const place = await newPlace(kind);
    const ada = providerAt(place, key);
    for (const version of versions) await ada.release(version, options);
    return { place, ada };
  };

  it.each([true, false])(
    'a head without its catalog locks nobody out, and is taken once it is whole (compact: %s)',
    async (compact) => {
      const { place, ada } = await start({ compact }, 1);
      const [half, whole] = [await newPlace(kind), await newPlace(kind)];
      const before = await place.backup();
      await ada.release(2);
      await whole.add(before);
      await half.add(new Map([...before, ...(await place.backup(/^ada\//))]));
      const bob = await clientAt(key, half, whole);
      await bob.app();
      expect(await bob.names()).toEqual(appPaths(1));
      expect(bob.said.join()).toMatch(/newer catalog, number 2, .* using number 1/);
      await bob.trust(whole);
      expect(await bob.offered()).toEqual(appPaths(1));

      await bob.trust(place);
      await bob.app();
      await bob.trust(half, whole);
      expect(await bob.offered()).toContain('ada/pkg/app/2');
      await bob.trust(whole);
      await refusal(bob.offered(), 'old-catalog');
    },
  );

  it.each([
    ['its head', /^ada\/catalog$/, 'another store'],
    ["the provider's folder", /^ada\//, 'another store'],
    ['its head and its history', /^ada\/catalog$|\/heads\//, 'the same store'],
    ['the parts of its catalog', PARTS, 'the same store'],
  ])('a target that has lost %s loses no name, no patch and no client', async (_, lost, publisher) => {
    const { place, ada } = await start(COMPACT, 1, 2);
    const bob = await clientAt(key, place);
    await bob.app(1);
    await place.remove(lost);
    await (publisher === 'another store' ? providerAt(place, key) : ada).release(3);
    expect((await bob.app(2)).moved).toBeLessThan(6000);
    expect(await bob.offered()).toEqual([1, 2, 3].flatMap(appPaths).sort());
    expect(await place.names(/^blocks\//)).toEqual([]);
    await ada.renew();
    expect(await bob.verify(place)).toMatchObject({ archives: 9, damage: [] });
  });

  it.each([
    ['its head and its history', /^ada\/catalog$|\/heads\//],
    ['the parts of its catalog', PARTS],
  ])('a store that cannot make up for the loss of %s stops, and writes nothing', async (_, lost) => {
    const { place } = await start(COMPACT, 1);
    await place.remove(lost);
    const before = await place.backup();
    await expect(providerAt(place, key).release(2)).rejects.toMatchObject({
      code: 'lost-catalog',
      hint: expect.stringContaining('mirror copy'),
    });
    expect(await place.backup()).toEqual(before);
  });

  it('a head that another key has slipped into the history is not believed', async () => {
    const { place } = await start(COMPACT, 1);
    const theirs = await newPlace(kind);
    await providerAt(theirs, second).release(7, COMPACT);
    await place.add(await theirs.backup(/^(bundles\/\w\w|catalogs\/ada\/\w)\//));
    await place.write('catalogs/ada/heads/9', await theirs.read('ada/catalog'));
    await providerAt(place, key).release(2);
    expect(await (await clientAt(key, place)).offered()).toEqual([1, 2].flatMap(appPaths).sort());
  });

  it('a backup undoes no release, no withdrawal and no change of key', async () => {
    const { place, ada } = await start({ classic: true }, 1);
    const backup = await place.backup();
    await ada.release(2, { classic: true });
    await ada.withdraw(appPaths(1));
    await ada.rotate(second);
    const bob = await clientAt(key, place);
    await bob.app(2);
    await place.restore(backup);

    await refusal(ada.release(3), 'former-key');
    await ada.release(3, { key: second.secret });
    await bob.app(3);
    const eve = await clientAt(key, place);
    expect(await eve.offered()).toEqual([2, 3].flatMap(appPaths).sort());
    expect(await place.names(/\.xz$/)).toEqual(appPaths(2).map((path) => `${path}.tar.xz`));
    expect(await eve.verify(place)).toMatchObject({ archives: 6, damage: [] });
  });

  it('what another store published on a backup is kept beside what the backup lacks', async () => {
    const { place, ada } = await start(COMPACT, 1);
    const backup = await place.backup();
    await ada.release(2);
    await place.restore(backup);
    const colleague = providerAt(place, key);
    await colleague.release(3);
    await colleague.release(4);
    await ada.renew();
    expect(await (await clientAt(key, place)).verify(place)).toMatchObject({ archives: 12, damage: [] });
  });

  it('content that is in neither the backup nor the store stops a publisher, until it is withdrawn', async () => {
    const { place, ada } = await start(COMPACT, 1);
    const backup = await place.backup();
    await providerAt(place, key).release(2);
    await ada.renew();
    await place.restore(backup);
    await expect(ada.release(3)).rejects.toMatchObject({
      code: 'lost-content',
      message: expect.stringContaining('/app/2'),
    });
    expect(await place.backup()).toEqual(backup);
    await ada.withdraw(appPaths(2));
    await ada.release(3);
    expect(await (await clientAt(key, place)).offered()).toEqual([1, 3].flatMap(appPaths).sort());
  });

  it('clients can move to a second target, which holds only what was published to it', async () => {
    const { place, ada } = await start(COMPACT, 1, 2);
    const [bob, other] = [await clientAt(key, place), await newPlace(kind)];
    await bob.app(2);
    await ada.release(3, { to: other.at, ...COMPACT });
    await bob.trust(other);
    expect(await bob.offered()).toEqual(appPaths(3));
  });

  it('of two publishers who bind one name at once, the one who is refused has changed nothing', async () => {
    const { place } = await start(COMPACT, 1);
    const binaries = ['left', 'right'].map((name) => noise(30_000, name));
    const outcomes = await Promise.allSettled(
      binaries.map((binary) => providerAt(place, key).release(2, { binary, classic: true })),
    );
    expect(outcomes.map(({ reason }) => reason?.code).sort()).toEqual(['name-conflict', undefined]);
    const winner = binaries[outcomes.findIndex(({ status }) => status === 'fulfilled')];
    expect(execFileSync('tar', ['xJO'], { input: await place.read('ada/bin/x86_64/app/2.tar.xz') })).toEqual(winner);
    expect((await providerAt(place, key).prune()).deleted.bytes).toBeLessThan(10_000);
  });

  it('--replace leaves no tarball of the old content, and no closure that names it', async () => {
    const { place } = await start({ classic: true }, 1);
    const mender = providerAt(place, key);
    await mender.add(appFiles(1, 'mended'));
    await mender.publish(['ada/bin/x86_64/app/1'], { replace: true });
    expect(String(execFileSync('tar', ['xJO'], { input: await place.read('ada/bin/x86_64/app/1.tar.xz') }))).toBe(
      'mended',
    );
    expect((await (await clientAt(key, place)).app(1)).moved).toBeLessThan(6000);
  });

  it('an index that clients would refuse is not published', async () => {
    const { place, ada } = await start(COMPACT, 1);
    const before = await place.backup();
    await ada.add({ 'ada/index/1': `<index>${' '.repeat(4 * 2 ** 20)}</index>` });
    await refusal(ada.publish(['ada/index/1']), 'too-large-to-publish');
    expect(await place.backup()).toEqual(before);
  });

  it('clients follow two changes of key, after which the old keys count for nothing', async () => {
    const { place, ada } = await start({ classic: true, ...COMPACT }, 1);
    const [bob, third, stolen] = [await clientAt(key, place), await quickKey('ada'), await newPlace(kind)];
    await stolen.add(await place.backup());
    expect(await ada.rotate(second)).toMatchObject({ signedAgain: 3 });
    await refusal(providerAt(place, key).release(2), 'former-key');
    await refusal(ada.rotate(third), 'former-key');
    await providerAt(place, second).rotate(third);
    await refusal(providerAt(place, third).rotate(key), 'former-key');
    await bob.app(1);
    expect(bob.said.filter((note) => note.includes('has changed its key'))).toHaveLength(2);
    expect(await (await clientAt(third, place)).verify(place)).toMatchObject({ damage: [] });

    const thief = providerAt(stolen, key);
    for (const version of [2, 3, 4]) await thief.release(version);
    await refusal(bob.app(4, { from: [stolen.at] }), 'bad-signature');
  });

  it('a revoked key hands nothing over, neither at the publisher nor at a client', async () => {
    const { place, ada } = await start(COMPACT, 1);
    const { readPrivateKey, revokeKey } = await import('openpgp');
    const { publicKey } = await revokeKey({ key: await readPrivateKey({ armoredKey: key.privateKey }) });
    const [bob, stolen] = [await clientAt(key, place), await newPlace(kind)];
    await stolen.add(await place.backup());
    await place.write('ada/pubkey', publicKey);
    await refusal(ada.rotate(second), 'revoked-key');
    await refusal(bob.app(1), 'revoked-key');
    await providerAt(stolen, key).rotate(second);
    await refusal(bob.app(1, { from: [stolen.at] }), 'revoked-key');
  });
});
