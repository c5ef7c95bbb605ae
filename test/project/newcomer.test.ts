// Starting from a store that has nothing but providers.
import { describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch } from '../support/folders.js';
import { clientOf, copyOf } from '../support/mirror.js';
import { lockOf, newProvider, packageFiles } from '../support/project.js';

describe.concurrent('with an empty store', () => {
  it('init finds the providers of dependencies, and no others, so that a clone installs', async () => {
    const [ada, bob, eve] = await Promise.all(['ada', 'bob', 'eve'].map((user) => newProvider(user)));
    const library = packageFiles('library', '1');
    await ada.release(library);
    await bob.release({ ...library, ...packageFiles('app', '1', { user: 'bob', lists: 'ada/pkg/library/1\n' }) });
    const cwd = scratch();
    const depot = newDepot({ cwd });
    for (const [user, { site, key }] of Object.entries({ ada, bob, eve }))
      await depot.ok('provider', 'add', user, '--url', site.url, '--pubkey', key.pubkey);

    expect(await depot.json('init', 'bob/pkg/a*', '--arch', 'x86_64')).toMatchObject({
      packages: ['bob/pkg/app'],
      providers: ['ada', 'bob'],
    });
    const { urn } = await depot.json('install');
    expect((await newDepot({ cwd: copyOf(cwd) }).json('install', '--frozen')).urn).toBe(urn);
  });

  it('update refuses a version in place of taking another', async () => {
    const ada = await newProvider();
    await ada.release(packageFiles('app', '1'));
    const cwd = ada.project('arch = "x86_64"\npackages = ["ada/pkg/app"]');
    const depot = newDepot({ cwd });
    await depot.ok('install');
    const before = lockOf(cwd);
    await ada.release({ ...packageFiles('app', '2'), ...packageFiles('app', '3') });
    const { status, stderr } = await depot.run('update', 'ada/pkg/app/2');
    expect([status, lockOf(cwd)]).toEqual([2, before]);
    expect(stderr).toContain('"depot update ada/pkg/app"');
  });

  it('outdated shows what is newer than the version that a scenario names', async () => {
    const ada = await newProvider();
    await ada.release(packageFiles('app', '1'));
    const files = { 'd.hid': 'deploy\n+ child app | pkg: ada/pkg/app/1\n-\n' };
    const depot = newDepot({ cwd: ada.project('arch = "x86_64"\nscenario = "d.hid"', files) });
    await depot.ok('install');
    await ada.release(packageFiles('app', '2'));
    expect(await depot.json('outdated')).toMatchObject({
      changes: [],
      held: [{ name: 'ada/pkg/app', old: '1', new: '2' }],
    });
  });

  it('patterns work in "ls --remote" without the user, and for the dependency of "why"', async () => {
    const ada = await newProvider();
    await ada.release(packageFiles('app', '1'));
    const depot = await clientOf(ada.key, ada.site.url);
    expect(await depot.lines('ls', '--remote', 'ada', 'pkg/a*')).toEqual(['ada/pkg/app/1']);
    expect((await depot.ok('ls', '--remote', 'ada', 'pkg/z*')).stderr).toContain('nothing matches');
    expect((await ada.depot.json('why', 'ada/pkg/app', 'ada/src/a*')).chain).toEqual([
      'ada/pkg/app/1',
      'ada/src/app/1',
    ]);
    expect(await ada.depot.fails('why', 'ada/pkg/app', 'ada/src/z*')).toContain('matches "ada/src/z*"');
  });
});
