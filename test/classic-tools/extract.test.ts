import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { refused, succeeds, toolsFor } from '../support/classic-tools.js';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { ALL, hashOf, PKG, rule, SRC, smallCheckout } from '../support/small-checkout.js';
import { lacks } from '../support/tools.js';

const UPDATE = ['UPDATE_VERSIONS=1', 'FORCE=1', 'VERSION_CMD=7'];
const CHANGED = { 'recipes/src/paint/content.mk': rule('echo fill > main.cc') };
const archivesIn = (depot) => Object.entries(snapshot(depot)).filter(([name]) => name.startsWith('ada/'));

async function setUp(changes = {}, env = {}) {
  const { genode, repo } = smallCheckout(changes);
  return { genode, repo, ...(await toolsFor(scratch(), { env: { GENODE_DIR: genode, ...env } })) };
}

describe.skipIf(lacks('make'))('the stand-in for extract', () => {
  test('makes the folder that create and export make, once, for many callers', async () => {
    const { call, depot, genode, read } = await setUp();
    const results = await Promise.all([1, 2, 3].map(() => succeeds(call('extract', 'ada/pkg/paint', '-j2'))));
    expect(results.flatMap(({ stdout }) => stdout.match(/.+/g) ?? []).sort()).toEqual(
      ALL.map((path) => `created ${path}`),
    );
    expect([read('ada/src/paint/2.hash'), read('ada/pkg/paint/4.hash')]).toEqual([
      `${hashOf(SRC)}\n`,
      `${hashOf(PKG)}\n`,
    ]);
    const [other, exported] = [newDepot(), scratch()];
    await other.ok('create', 'ada/pkg/paint', '--genode', genode);
    await other.ok('add', writeTree({ 'bob/raw/fonts/7/font': '' }));
    await other.ok('export', 'ada/pkg/paint', '--to', exported);
    expect(archivesIn(depot)).toEqual(archivesIn(exported));
    for (const path of ALL) expect(fs.readFileSync(join(exported, `${path}.hash`), 'utf8')).toBe(read(`${path}.hash`));
  });

  test('notices changed sources only with FORCE, and then gives new versions and removes stale binaries', async () => {
    const { call, lines, repo, depot, has } = await setUp();
    await lines('extract', 'ada/pkg/paint');
    writeTree(CHANGED, repo);
    writeTree({ 'ada/bin/x86_64/paint/7/paint': 'of another branch' }, depot);
    expect(await lines('extract', 'ada/pkg/paint')).toEqual([]);
    expect(await refused(call('extract', 'ada/pkg/paint', 'FORCE=1'))).toContain('UPDATE_VERSIONS=1');
    expect(await lines('extract', 'ada/pkg/paint', ...UPDATE)).toEqual([
      'removing stale binary archive ada/bin/x86_64/paint/7',
      'created ada/src/paint/7 (new version)',
      'created ada/pkg/paint/7 (new version)',
    ]);
    expect([has('ada/src/paint/2'), has('ada/bin/x86_64/paint/7')]).toEqual([true, false]);
    expect(await lines('extract', 'ada/pkg/paint', ...UPDATE)).toEqual([]);
  });

  test('replaces a version that another branch made, but not in a shared store', async () => {
    const shared = await depotWith({ 'eve/raw/other/1/file': '' });
    const { lines, repo, read } = await setUp({}, { DEPOT_STORE: shared.store });
    await lines('extract', 'ada/src/paint');
    writeTree({ ...CHANGED, 'recipes/src/paint/hash': `2 ${hashOf({ ...SRC, 'main.cc': 'fill\n' })}\n` }, repo);
    expect(await lines('extract', 'ada/src/paint', 'FORCE=1')).toEqual(['created ada/src/paint/2']);
    expect(read('ada/src/paint/2/main.cc')).toBe('fill\n');
    expect(await shared.lines('cat', 'ada/src/paint/2/main.cc')).toEqual(['draw']);
  });

  test.each([
    ['a changed file', (depot) => writeTree({ 'ada/src/paint/2/main.cc': 'mine' }, depot)],
    ['a removed file', (depot) => fs.rmSync(join(depot, 'ada/pkg/paint/4/README'))],
    ['a new link', (depot) => writeTree({ 'ada/raw/ink/3/link': { link: 'ink' } }, depot)],
  ])('never overwrites a folder with %s', async (_, edit) => {
    const { call, lines, depot } = await setUp();
    await lines('extract', 'ada/pkg/paint');
    edit(depot);
    const before = archivesIn(depot);
    expect(await refused(call('extract', 'ada/pkg/paint', ...UPDATE))).toContain('edited by hand');
    expect(archivesIn(depot)).toEqual(before);
  });

  test('names missing ports, and has them prepared on request', async () => {
    const port = {
      'ports/gold.hash': 'abc\n',
      'recipes/raw/ink/content.mk': `PORT := $(call port_dir,$(REP_DIR)/ports/gold)\n${rule('echo blue > ink')}`,
    };
    const { call, lines, genode, has } = await setUp(port);
    writeTree({ 'tool/ports/prepare_port': { executable: `#!/bin/sh\nmkdir -p ${genode}/contrib/$1-abc\n` } }, genode);
    expect(await refused(call('extract', 'ada/pkg/paint'))).toContain('prepare_port gold');
    expect(has('ada')).toBe(false);
    expect(await lines('extract', 'ada/pkg/paint', 'PREPARE_PORTS=1')).toHaveLength(4);
  });

  test("create hands the versions and the run tool's variables to the checkout's builder", async () => {
    const { call, lines, genode, depot } = await setUp();
    const bin = `${depot}/ada/bin/x86_64/paint/2`;
    const builder = `#!/bin/sh\necho "$@"\nmkdir -p ${bin}\necho built > ${bin}/paint\n: > ${bin}.hash\ntest -z "$BUILD_ARG"\n`;
    writeTree({ 'tool/depot/build': { executable: builder } }, genode);
    const printed = await lines(
      'create',
      'ada/bin/x86_64/paint',
      'ada/raw/ink',
      'CROSS_DEV_PREFIX=x-',
      ...UPDATE,
      'REBUILD=',
      'CCACHE=1',
      '-j3',
    );
    expect(printed.at(-1)).toBe(
      `ada/bin/x86_64/paint/2 CCACHE=1 CROSS_DEV_PREFIX=x- DEPOT_DIR=${depot} REBUILD= DBG= -j3`,
    );
    expect(await newDepot({ store: join(depot, '.store') }).lines('cat', 'ada/bin/x86_64/paint/2/paint')).toEqual([
      'built',
    ]);
    fs.writeFileSync(`${bin}/paint`, 'patched');
    expect(await refused(call('create', 'ada/bin/x86_64/paint', 'FORCE=1'))).toContain('edited by hand');
    const failing = await toolsFor(depot, { env: { GENODE_DIR: genode, BUILD_ARG: 'fail' } });
    expect(await refused(failing.call('create', 'ada/bin/x86_64/paint'))).toContain('tool/depot/build failed');
  });
});
