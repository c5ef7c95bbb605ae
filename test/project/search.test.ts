import { describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { clientOf } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { newProvider, packageFiles } from '../support/project.js';
import { packsOf } from '../support/store.js';

describe.concurrent('search and info', async () => {
  const ada = await newProvider();
  const content = Buffer.concat([noise(100_000), Buffer.alloc(400_000)]);
  await ada.release({
    ...packageFiles('editor', '1.9'),
    ...packageFiles('editor', '1.10', { content }),
    ...packageFiles('wm', '1'),
  });

  it('tell what a catalog offers, and what a fetch would move, and fetch nothing', async () => {
    const bob = await clientOf(ada.key, ada.site.url);
    await bob.ok('add', writeTree(packageFiles('mine', '1', { user: 'bob' })));
    const packs = packsOf(bob.store);
    expect(await bob.lines('search', 'EDITOR program')).toEqual(['ada/pkg/editor  1.10  The editor program']);
    expect((await bob.json('search', 'gui')).map(({ name }) => name)).toEqual([
      'ada/pkg/editor',
      'ada/pkg/wm',
      'bob/pkg/mine',
    ]);
    expect((await bob.ok('search', 'editr')).stderr).toContain('the nearest: editor');

    const [{ fingerprints }] = await bob.json('provider', 'ls');
    const info = await bob.json('info', 'editor');
    expect(info).toMatchObject({
      path: 'ada/pkg/editor/1.10',
      versions: ['1.10', '1.9'],
      arches: ['x86_64'],
      requires: ['Timer'],
      provides: ['Gui'],
      signedBy: { user: 'ada', fingerprints },
      inStore: false,
    });
    expect(info.size).toBeGreaterThan(content.length);
    expect(packsOf(bob.store)).toEqual(packs);
    expect(await bob.fails('info', 'ada/pkg/editor/2')).toMatch(/nearest +ada\/pkg\/editor\/1\.10/);
    const { moved } = await bob.json('fetch', 'ada/pkg/x86_64/editor', '--binary');
    expect(info.download / moved).toBeCloseTo(1, 1);
    expect(await bob.json('info', 'ada/pkg/editor')).toMatchObject({ download: 0, inStore: true, size: info.size });
  });

  it("use a project's providers, and go on without one that is down", async () => {
    const depot = newDepot({ cwd: ada.project('') });
    await depot.ok('provider', 'add', 'eve', '--url', '/nonexistent/mirror', '--pubkey', ada.key.pubkey);
    const { stdout, stderr } = await depot.ok('search', 'wm');
    expect([stdout, stderr]).toEqual([
      expect.stringContaining('ada/pkg/wm'),
      expect.stringContaining('eve is left out'),
    ]);
  });

  it('do not call signed what the store has with other content', async () => {
    const bob = await clientOf(ada.key, ada.site.url);
    await bob.ok('add', writeTree(packageFiles('wm', '1', { lists: '# mine' })));
    expect((await bob.json('info', 'ada/pkg/wm')).signedBy).toBeNull();
  });
});
