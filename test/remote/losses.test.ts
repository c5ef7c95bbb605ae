// Losses that meet another change: a tarball, an index, a change of key, or a closure of format 1.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import * as core from '../../dist/core.js';
import { format1File } from '../../packages/depot-core/src/remote/format/v1/manifest.js';
import { PROJECT, writeTree } from '../support/folders.js';
import { filesIn, quickKey } from '../support/mirror.js';
import { appFiles, appPaths, clientAt, KINDS, newPlace, providerAt, refusal } from '../support/places.js';

let key;
let second;
let third;
beforeAll(async () => {
  [key, second, third] = await Promise.all([quickKey('ada'), quickKey('ada'), quickKey('ada')]);
});

const RELEASE_1 = join(PROJECT, 'fixtures/releases/dfc6439');
const INDEX = 'ada/index/26.04';
const WHOLE = { damage: [], unavailable: [] };

describe.concurrent.each(KINDS)('in %s', (kind) => {
  const start = async (options) => {
    const place = await newPlace(kind);
    const ada = providerAt(place, key);
    await ada.release(1, { compact: true, ...options });
    return { place, ada, bob: await clientAt(key, place) };
  };
  const publishIndex = async (ada, info) => {
    const index = `<index><pkg path="ada/pkg/app/1" info="${info}"/></index>`;
    await core.addArchives(ada.store, writeTree({ [INDEX]: index }), { replace: true });
    return ada.publish([INDEX], { arch: ['x86_64'] });
  };

  it('a backup does not bring back the tarball of replaced content', async () => {
    const { place, ada, bob } = await start({ classic: true });
    const backup = await place.backup();
    await core.addArchives(ada.store, writeTree(appFiles(1, 'mended')), { replace: true });
    await ada.publish(['ada/pkg/x86_64/app/1'], { replace: true });
    await place.restore(backup);
    await ada.publish(['ada/pkg/x86_64/app/1']);
    expect(await bob.verify(place)).toMatchObject(WHOLE);
  });

  it('tarballs that were added after a backup are written again', async () => {
    const { place, ada, bob } = await start();
    const backup = await place.backup();
    await ada.release(1, { classic: true });
    await place.restore(backup);
    await ada.renew();
    expect(await place.names(/\.xz$/)).toEqual(appPaths(1).map((path) => `${path}.tar.xz`));
    const verified = await bob.verify(place);
    expect(verified).toMatchObject(WHOLE);
    expect(verified.bytes).toBeGreaterThan(await place.bytes(/\.xz$/));
  });

  it('an index that was withdrawn in a backup, and published anew since, stays', async () => {
    const { place, ada, bob } = await start();
    await publishIndex(ada, 'first');
    await ada.withdraw([INDEX]);
    const backup = await place.backup();
    await publishIndex(ada, 'second');
    await place.restore(backup);
    await ada.renew();
    expect(await bob.offered()).toContain(INDEX);
  });

  it('a key that a backup does not know yet can hand over', async () => {
    const { place, ada, bob } = await start({ classic: true });
    const backup = await place.backup();
    await ada.rotate(second);
    await place.restore(backup);
    await ada.rotate(third, { key: second.secret });
    await bob.app(1);
    expect(await bob.verify(place)).toMatchObject(WHOLE);
  });

  it('a lost handover stops a publisher who has no copy, until it is signed again or given up', async () => {
    const { place, ada, bob } = await start();
    await ada.rotate(second);
    await place.remove(/\/handovers\//);
    const [before, colleague] = [await place.backup(), providerAt(place, second)];
    await refusal(colleague.release(2), 'lost-catalog');
    expect(await place.backup()).toEqual(before);
    await providerAt(place, key).rotate(second);
    await bob.app(1);

    await place.remove(/\/handovers\//);
    await colleague.release(2, { force: true });
    await colleague.release(3);
    expect(await (await clientAt(second, place)).verify(place)).toMatchObject({ ...WHOLE, archives: 9 });
  });

  it('a publisher is told that a target has lost all of its catalog', async () => {
    const { place, ada } = await start();
    await place.remove(/^/);
    await ada.release(2);
    expect(ada.said.join()).toMatch(/has nothing left of catalog number 1 of ada/);
  });

  it('prune refuses a place where nothing is published, and writes nothing there', async () => {
    const place = await newPlace(kind);
    await place.write('ada/src/app/1/main.cc', 'int main() {}');
    await refusal(providerAt(place, key).prune({ key: undefined }), 'no-depot');
    expect(await place.names()).toEqual(['ada/src/app/1/main.cc']);
  });

  const ofFormat1 = async () => {
    const place = await newPlace(kind);
    const host = await clientAt({ pubkey: join(RELEASE_1, 'keys/pubkey') }, place);
    const urns = Object.values(JSON.parse(fs.readFileSync(join(RELEASE_1, 'expected.json'))).closures);
    const manifests = urns.map((urn) => format1File(urn, '.manifest').name);
    const folder = join(RELEASE_1, 'published');
    const names = filesIn(folder).filter((name) => !name.endsWith('.manifest') || manifests.includes(name));
    await place.add(new Map(names.map((name) => [name, fs.readFileSync(join(folder, name))])));
    const prune = (options) => core.pruneMirror(host.store, place.at, options);
    await prune({});
    return { place, host, published: urns, prune };
  };

  it('a closure of format 1 that has lost its manifest is kept until it is named', async () => {
    const { place, published, prune } = await ofFormat1();
    await place.remove(/\.manifest$/);
    expect((await prune({ grace: 0 })).deleted.files).toBe(0);
    expect((await prune({ grace: 0, urns: published })).deleted.files).toBeGreaterThan(0);
  });

  it('closures of format 1 that are given up leave a whole target during the grace period', async () => {
    const { place, host, published, prune } = await ofFormat1();
    await prune({ urns: published });
    expect(await host.verify(place)).toMatchObject(WHOLE);
    expect((await prune({})).deleted.files).toBe(0);
    expect((await prune({ grace: 0 })).deleted.files).toBeGreaterThan(0);
    expect(await host.verify(place)).toMatchObject(WHOLE);
  });
});
