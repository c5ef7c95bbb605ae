// Scenarios against the answers of Genode's depot_deploy and depot_query, and against Sculpt's own files.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { childrenOf } from '../../packages/depot-core/src/config/node.js';
import { parseConfig, syntaxOf } from '../../packages/depot-core/src/config/syntax.js';
import { readScenario } from '../../packages/depot-core/src/resolve/scenario/read.js';
import { newDepot } from '../support/depot.js';
import { noReference, reference, referenceJson, unpackReference } from '../support/reference.js';
import { treeOf } from '../support/trees.js';

describe.skipIf(noReference).each([
  ['25.08', 'xml', [], 41],
  ['26.04', 'hid', ['--common', reference('genode/26.04/deploy.common.hid')], 49],
])('Genode %s', (release, syntax, common, fileCount) => {
  const depot = newDepot();
  let sculpt: string;
  beforeAll(async () => {
    sculpt = join(unpackReference('genode', release, 'sculpt.tar.gz'), 'sculpt');
    await depot.ok('add', unpackReference('genode', release, 'depot.tar.gz'));
  });

  test("the init configuration equals depot_deploy's", async () => {
    const expected = treeOf(
      parseConfig(readFileSync(reference('genode', release, `deploy.init.${syntax}`), 'utf8'), ''),
    );
    for (const more of [common, ['--arch', 'x86_64']]) {
      const { stdout } = await depot.ok(
        'resolve',
        reference('genode', release, `deploy.${syntax}`),
        '--format',
        'init',
        ...more,
      );
      expect([syntaxOf(stdout), treeOf(parseConfig(stdout, ''))]).toEqual([syntax, expected]);
    }
  });

  test("a blueprint has depot_query's ROMs in its order", async () => {
    const answers = Object.entries(referenceJson('genode', release, 'blueprints.json'));
    const [pkg, { roms }] = answers.find(([path]) => path.includes('/motif_wm/'));
    const { stdout } = await depot.run('resolve', pkg, '--arch', 'x86_64', '--format', 'blueprint');
    const written = childrenOf(parseConfig(stdout, '').children[0], 'rom').map(({ attributes }) => attributes);
    expect(written.filter(({ env }) => !env)).toEqual(roms);
  });

  test("every deploy, launcher, option and .sculpt file of Sculpt's is read without a warning", async () => {
    const files = readdirSync(sculpt, { recursive: true }).filter((file) =>
      /^(deploy|launcher|option)\/|\.sculpt$/.test(file),
    );
    expect(files).toHaveLength(fileCount);
    for (const file of files) {
      const board = file.endsWith('.sculpt') ? undefined : 'pc';
      const { kind } = await readScenario(
        join(sculpt, file),
        { board },
        { onWarning: ({ message }) => expect.fail(message) },
      );
      expect(kind, file).toBe(syntax === 'xml' ? 'start' : 'child');
    }
  });

  test('a .sculpt file selects Sculpt, its imports, its deployment and its menu', async () => {
    const paths = await depot.lines('deps', join(sculpt, 'default-linux.sculpt'), '--arch', 'x86_64');
    const pkgs = paths.filter((path) => path.includes('/pkg/')).map((path) => path.split('/')[2]);
    expect(pkgs).toEqual(
      expect.arrayContaining(['sculpt', 'drivers_interactive-linux', 'wm', 'nano3d', 'system_shell']),
    );
  });
});
