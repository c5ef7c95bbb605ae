// What Genode's own tools answered for three releases and for a depot of corner cases.
import { parseBytes } from '@eris-depot/core/config/values';
import { resolvePkg } from '@eris-depot/core/resolve/pkg';
import { select } from '@eris-depot/core/resolve/selection';
import { beforeAll, describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { noReference, reference, referenceJson, unpackReference } from '../support/reference.js';
import { withStore } from '../support/store.js';

const forArch = (pkg) => pkg.replace('/pkg/', '/pkg/x86_64/');

describe.skipIf(noReference).each(['18.11', '25.08', '26.04', 'rules'])('the depot %s', (release) => {
  const depot = newDepot();
  beforeAll(async () => {
    const folder =
      release === 'rules' ? reference('genode/rules/depot') : unpackReference('genode', release, 'depot.tar.gz');
    await depot.ok('add', folder);
  });

  it('has the dependencies that tool/depot/dependencies prints', async () => {
    const answers = Object.entries(referenceJson('genode', release, 'dependencies.json'));
    await withStore(depot.store, async (store) => {
      const reader = store.reader();
      for (const [pkg, answer] of answers) {
        const { archives, missing } = await select(reader, [pkg], { arches: ['x86_64'] });
        expect(
          missing.map(({ path }) => path),
          pkg,
        ).toEqual(answer.missing ?? []);
        if (answer.archives) expect(archives, pkg).toEqual(answer.archives.toSorted());
      }
    });
    const [pkg, { archives }] = answers.findLast(([, answer]) => answer.archives);
    expect(await depot.lines('deps', forArch(pkg))).toEqual(archives.toSorted());
  });

  it('has the ROMs that depot_query finds and misses', () =>
    withStore(depot.store, async (store) => {
      const reader = store.reader();
      for (const [pkg, { runtime, roms, missing }] of Object.entries(
        referenceJson('genode', release, 'blueprints.json'),
      )) {
        const { map } = await resolvePkg(reader, pkg, { arch: 'x86_64' });
        const paths = Object.fromEntries(Object.entries(map.roms).map(([label, { path }]) => [label, path]));
        expect(paths, pkg).toEqual(Object.fromEntries(roms.map((rom) => [rom.as ?? rom.name, rom.path])));
        expect(map.missing, pkg).toEqual([...new Set(missing)].filter((name) => name !== 'ld.lib.so'));
        if (missing.includes('ld.lib.so')) expect(map.environment, pkg).toEqual(['ld.lib.so']);
        expect(map.runtime, pkg).toEqual({ ...runtime, ram: parseBytes(runtime.ram), caps: parseBytes(runtime.caps) });
      }
    }));
});

it.skipIf(noReference)('gives archives and closures the URNs that another encoder gave', async () => {
  const depot = newDepot();
  await depot.ok('add', reference('genode/rules/depot'));
  const { archives, closures } = referenceJson('genode/rules/urns.json');
  expect(Object.fromEntries((await depot.json('ls')).map(({ path, urn }) => [path, urn]))).toEqual(archives);
  for (const [pkg, urn] of Object.entries(closures))
    expect(await depot.json('lock', pkg, '--arch', 'x86_64')).toEqual({ urn });
});
