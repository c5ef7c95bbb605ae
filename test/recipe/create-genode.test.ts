// create and build on a real Genode checkout, against Genode's own tools.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { mapConcurrently } from '../../packages/depot-core/src/task/task.js';
import { DEPOT, newDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { copyCheckout, portFreeRecipes } from '../support/genode-recipes.js';
import { outsideFolder, skipWithout } from '../support/reference.js';

const checkout = outsideFolder('GENODE_DIR');
const builder = process.env.GENODE_BUILDER;
if (!builder) skipWithout('GENODE_BUILDER');
const HOUR = 3_600_000;
const run = promisify(execFile);

test.skipIf(!checkout)(
  "every recipe that needs no port gives the files and the hash that Genode's tools give",
  { timeout: HOUR },
  async () => {
    const genode = copyCheckout(checkout, scratch());
    const { whole, alone } = portFreeRecipes(genode);
    const named = (ids) => ids.map((id) => `genodelabs/${id}`);
    // Between releases the hash files are out of date. Genode's tools then refuse any that is rewritten wrongly.
    const create = ['create', '--genode', genode, '--update-versions'];
    const ours = newDepot();
    const archives = [
      ...(await ours.json(...create, ...named(whole))).archives,
      ...(await ours.json(...create, ...named(alone), '--only')).archives,
    ];

    const classic = scratch();
    const jobs = availableParallelism();
    await run(join(genode, 'tool/depot/extract'), [`-j${jobs}`, `DEPOT_DIR=${classic}`, ...named(whole)]);
    await mapConcurrently(alone, jobs, (id) => {
      const [type, name] = id.split('/');
      return run(join(genode, `tool/depot/mk/extract_${type}_archive`), [
        name,
        'USER=genodelabs',
        `DEPOT_DIR=${classic}`,
      ]);
    });
    const theirs = newDepot();
    await theirs.ok('add', classic);

    expect(archives).toHaveLength(whole.length + alone.length);
    expect(archives.length).toBeGreaterThan(100);
    expect(await ours.json('ls')).toEqual(await theirs.json('ls'));
    for (const { path, hash } of archives)
      expect(readFileSync(join(classic, `${path}.hash`), 'utf8'), path).toBe(`${hash}\n`);
    console.info(`the same: ${whole.length} recipes with all that they list, and ${alone.length} more by themselves`);
  },
);

describe.skipIf(!checkout || !builder)('with a real builder', { timeout: HOUR }, () => {
  // One store, so that the base system is compiled once.
  const depot = newDepot();

  test('test-log goes from its recipes to a passed test', async () => {
    const pkg = 'ada/pkg/test-log';
    const genode = copyCheckout(checkout, scratch());
    await depot.ok('create', pkg, 'ada/src/base-linux', '--genode', genode, '--update-versions');
    const build = async () =>
      (await depot.json('build', pkg, '--board', 'linux', '--with', builder)).builds.map(({ status }) => status);
    expect(await build()).toEqual(['built', 'built', 'built']);
    expect(await build()).toEqual(['cached', 'cached', 'cached']);
    expect((await depot.ok('test', pkg, '--board', 'linux')).stdout).toContain('1 passed, 0 failed');
  });

  test('the guide takes a pkg from its recipes to a passed test', async () => {
    const guide = readFileSync(join(PROJECT, 'docs/guides/recipes.md'), 'utf8');
    const script = [...guide.matchAll(/^```sh\n(.*?)^```/gms)]
      .map(([, block]) => block)
      .join('')
      .replace('~/genode/tool/depot/build', '"$GENODE_BUILDER"')
      .replace('~/genode', '"$GENODE"');
    const PATH = `${writeTree({ depot: { link: DEPOT } })}:${process.env.PATH}`;
    const env = { ...process.env, PATH, DEPOT_STORE: depot.store, GENODE: copyCheckout(checkout, scratch()) };
    const { stdout } = await run('sh', ['-ec', script], { cwd: scratch(), env });
    expect(stdout).toContain('1 passed, 0 failed');
  });
});
