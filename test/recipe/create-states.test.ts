import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { snapshot, writeTree } from '../support/folders.js';
import { ALL, rule, smallCheckout } from '../support/small-checkout.js';
import { lacks } from '../support/tools.js';

const MIXED = {
  'ports/gold.hash': 'abc\n',
  'recipes/api/gold/content.mk': `PORT := $(call port_dir,$(REP_DIR)/ports/gold)\n${rule('true')}`,
  'recipes/api/gold/hash': '1 0\n',
  'recipes/src/gild/content.mk': rule('true'),
  'recipes/src/gild/used_apis': 'gold\n',
  'recipes/src/gild/hash': '1 0\n',
  'recipes/raw/stale/content.mk': rule('echo a > a'),
  'recipes/raw/stale/hash': '1 0\n',
  'recipes/raw/young/content.mk': rule('echo b > b'),
  'recipes/pkg/bare/archives': '',
};

function setUp(changes = {}) {
  const checkout = smallCheckout(changes);
  return { ...checkout, depot: newDepot({ env: { GENODE_DIR: checkout.genode } }) };
}

describe.skipIf(lacks('make'))('create', () => {
  test('--list tells the state of each recipe in $GENODE_DIR, and changes nothing', async () => {
    const { depot, genode } = setUp(MIXED);
    const before = snapshot(genode);
    const { recipes } = await depot.json('create', '--list');
    expect(recipes.map(({ recipe, version, state, ports }) => `${recipe} ${version} ${state} ${ports}`.trim())).toEqual(
      [
        'api/gold 1 needs-port gold',
        'api/shapes 1 current',
        'pkg/bare null faulty',
        'pkg/paint 4 current',
        'raw/ink 3 current',
        'raw/stale 1 outdated',
        'raw/young null new',
        'src/gild 1 blocked',
        'src/paint 2 current',
      ],
    );
    expect(await depot.lines('create', '--list', 'raw/s*')).toEqual([
      expect.stringMatching(/^raw\/stale +1 +outdated/),
    ]);
    expect([snapshot(genode), await depot.json('ls')]).toEqual([before, []]);
    expect(await depot.fails('create', '--list', 'raw/inc')).toContain('there is no recipe raw/inc');
    expect((await depot.run('create')).status).toBe(2);
  });

  test('--keep-going makes all that it can, and names the command for the ports', async () => {
    const { depot, genode } = setUp(MIXED);
    const before = snapshot(genode);
    const { status, stdout, stderr } = await depot.run('create', 'ada/*', '--keep-going');
    expect([status, stdout.match(/.+/g), snapshot(genode)]).toEqual([1, ALL, before]);
    expect(stderr).toContain(`${genode}/tool/ports/prepare_port gold`);
    expect(stderr).toMatch(/left out.*src\/gild/);
    const updated = await depot.run('create', 'ada/*', '--keep-going', '--update-versions');
    expect(updated.stdout).toMatch(/ada\/raw\/stale\/.*\nada\/raw\/young\//);
    expect((await depot.json('create', '--list', 'raw/*')).recipes.map(({ state }) => state)).toEqual(
      Array(3).fill('current'),
    );
  });

  test("fills in a Sculpt index from recipes and from the store, in the menu's syntax", async () => {
    const menu =
      'index\n+ supports | arch: x86_64\n+ index Art\n  + pkg | path: paint | info: paints\n  + api shapes\n  + pkg | path: bob/pkg/game\n  + pkg | path: eve/pkg/old/1\n-\n';
    const { depot, repo } = setUp({
      'run/sculpt/index': menu,
      'menu.xml': '<index><pkg path="paint" info="a &amp; b"/></index>',
    });
    expect(await depot.fails('create', 'ada/index/26.04')).toMatch(/index:6: bob\/pkg\/game has no version/);
    await depot.ok('add', writeTree({ 'bob/pkg/game/9/README': '', 'bob/pkg/game/10/README': '' }));
    expect(await depot.lines('create', 'ada/index/26.04')).toEqual([...ALL, 'ada/index/26.04'].sort());
    expect((await depot.ok('cat', 'ada/index/26.04')).stdout).toBe(
      menu.replace('paint |', 'ada/pkg/paint/4 |').replace('shapes', 'ada/api/shapes/1').replace('game', 'game/10'),
    );
    expect(await depot.lines('create', 'eve/index/25.04', '--index', join(repo, 'menu.xml'), '--only')).toEqual([
      'eve/index/25.04',
    ]);
    expect((await depot.ok('cat', 'eve/index/25.04')).stdout).toContain(
      '<pkg path="eve/pkg/paint/4" info="a &amp; b"/>',
    );
    expect(await setUp().depot.fails('create', 'ada/index/1')).toContain('--index FILE');
  });
});
