// create and build on a real Genode checkout, against Genode's own tools.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { mapConcurrently } from '../packages/depot-core/src/task.js';
import { newDepot } from './support/depot.js';
import { scratch } from './support/folders.js';
import { copyCheckout, portFreeRecipes } from './support/genode-recipes.js';
import { outsideFolder } from './support/reference.js';

const checkout = outsideFolder('GENODE_DIR');
const builder = process.env.GENODE_BUILDER;
if (!builder) console.warn('skipped: the test that needs GENODE_BUILDER');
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

test.skipIf(!checkout || !builder)('test-log goes from its recipes to a passed test', { timeout: HOUR }, async () => {
  const depot = newDepot();
  const pkg = 'genodelabs/pkg/test-log';
  await depot.ok(
    'create',
    pkg,
    'genodelabs/src/base-linux',
    '--genode',
    copyCheckout(checkout, scratch()),
    '--update-versions',
  );
  const build = async () =>
    (await depot.json('build', pkg, '--board', 'linux', '--with', builder)).builds.map(({ status }) => status);
  expect(await build()).toEqual(['built', 'built', 'built']);
  expect(await build()).toEqual(['cached', 'cached', 'cached']);
  expect((await depot.ok('test', pkg, '--board', 'linux')).stdout).toMatch(/pass/i);
});
