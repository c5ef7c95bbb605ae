import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { nextVersion } from '../../packages/depot-core/src/recipe/hash.js';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { hasEnded, readWhenWritten } from '../support/processes.js';
import { ALL, API, hashOf, PKG, RECIPES, rule, SRC, smallCheckout } from '../support/small-checkout.js';
import { lacks } from '../support/tools.js';

const today = () => new Date().toLocaleDateString('sv');

function setUp(changes = {}, options = {}) {
  const { genode, repo } = smallCheckout(changes);
  const depot = newDepot(options);
  const words = (args) => ['create', '--genode', genode, ...args];
  return {
    genode,
    repo,
    depot,
    create: (...args) => depot.lines(...words(args)),
    json: (...args) => depot.json(...words(args)),
    run: (...args) => depot.run(...words(args)),
    fails: (...args) => depot.fails(...words(args)),
    cat: async (path) => (await depot.ok('cat', path)).stdout,
    hashFile: (id) => fs.readFileSync(join(repo, 'recipes', id, 'hash'), 'utf8'),
  };
}

describe.skipIf(lacks('make'))('create', () => {
  test('makes a pkg with all that it lists, for each user, with the same hash', async () => {
    const { create, json, cat } = setUp();
    expect(await create('ada/pkg/paint')).toEqual(ALL);
    expect(await cat('ada/src/paint/2/used_apis')).toBe('shapes/1\n');
    const { archives } = await json('ada/pkg/paint/4', 'eve/pkg/x86_64/paint', 'eve/bin/x86_64/paint');
    expect(archives.map(({ status }) => status)).toEqual([...ALL.map(() => 'unchanged'), ...ALL.map(() => 'added')]);
    expect(archives.filter(({ path }) => path.includes('/pkg/')).map(({ hash }) => hash)).toEqual([
      hashOf(PKG),
      hashOf(PKG),
    ]);
    for (const user of ['ada', 'eve']) {
      expect(await cat(`${user}/pkg/paint/4/archives`)).toBe(
        `${user}/src/paint/2\n${user}/raw/ink/3\nbob/raw/fonts/7\n`,
      );
    }
  });

  test('hashes regular files in byte order, and drops backups', async () => {
    const files = { B: 'B\n', 'a-b': 'a-b\n', 'a/b': 'a/b\n', api: 'shapes/1\n', '\uff21': '\uff21\n', '😀': '😀\n' };
    const { create, depot } = setUp({
      'recipes/src/odd/content.mk': rule(
        'mkdir a empty; for f in B a-b a/b \uff21 😀 a/x~ x.rej x.orig .x.swp; do echo $$f > $$f; done',
        'chmod +x B; ln -s B link',
      ),
      'recipes/src/odd/api': 'shapes',
      'recipes/src/odd/used_apis': '',
      'recipes/src/odd/hash': `1 ${hashOf(files)}`,
      'recipes/pkg/paint/README~': 'backup',
      'recipes/pkg/paint/.hidden': 'hidden',
    });
    await create('ada/src/odd', 'ada/pkg/paint');
    const out = scratch();
    await depot.ok('export', 'ada/src/odd', '--to', out);
    const expected = writeTree({ ...files, B: { executable: 'B\n' }, empty: null, link: { link: 'B' } });
    expect(snapshot(join(out, 'ada/src/odd/1'))).toEqual(snapshot(expected));
  });

  test('reads lists and hash files however they were saved', async () => {
    const { create } = setUp({
      'recipes/src/paint/used_apis': Buffer.from('\ufeff# apis\r\n\r\n  shapes', 'utf16le'),
      'recipes/src/paint/hash': `\ufeff2 ${hashOf(SRC)}\r\n`,
      'recipes/pkg/paint/archives': '_/src/paint _/raw/ink/0 # ours\r\n\r\nbob/raw/fonts/7',
    });
    expect(await create('ada/*')).toEqual(ALL);
  });

  test('lists all outdated hash files, then shows and rewrites them in one run', async () => {
    const { create, fails, json, depot, repo, hashFile, cat } = setUp({ 'include/shapes.h': 'square\n' });
    const before = snapshot(repo);
    const message = await fails('ada/pkg/paint');
    expect(message).toMatch(
      /3 hash files are out of date\n.*api\/shapes.*\n.*pkg\/paint.*\n.*src\/paint.*\n.*--update-versions/,
    );
    const shown = await create('ada/pkg/paint', '--update-versions', '--dry-run');
    expect(shown[0]).toMatch(new RegExp(`^api/shapes +1 -> ${today()}`));
    expect(shown).toHaveLength(3);
    expect(snapshot(repo)).toEqual(before);
    expect(await depot.json('ls')).toEqual([]);

    await create('ada/pkg/paint', '--update-versions');
    expect(hashFile('api/shapes')).toBe(`${today()} ${hashOf({ ...API, 'shapes.h': 'square\n' })}\n`);
    expect(hashFile('src/paint')).toBe(`${today()} ${hashOf({ ...SRC, used_apis: `shapes/${today()}\n` })}\n`);
    expect(hashFile('raw/ink')).toBe(RECIPES['recipes/raw/ink/hash']);
    expect(await cat('ada/pkg/paint/4-x/archives')).toContain(`ada/src/paint/${today()}\n`);
    expect((await json('ada/pkg/paint')).outdated).toEqual([]);
  });

  test('says which other recipes a new version outdates', async () => {
    const { run, hashFile } = setUp({ 'include/shapes.h': 'square\n' });
    const { status, stderr } = await run('ada/api/shapes', '--update-versions');
    expect([status, hashFile('src/paint')]).toEqual([0, RECIPES['recipes/src/paint/hash']]);
    expect(stderr).toContain('not named: pkg/paint, src/paint');
  });

  test('finds new recipes in further repositories, and refuses a name that two have', async () => {
    const { create, fails, repo } = setUp();
    const mine = writeTree({
      'recipes/pkg/studio/README': 'All',
      'recipes/pkg/studio/archives': '_/pkg/paint\n_/raw/ink',
    });
    expect(await create('ada/pkg/studio', '--repos', mine, '--repos', repo, '--update-versions')).toContain(
      `ada/pkg/studio/${today()}`,
    );
    writeTree({ 'recipes/raw/ink/content.mk': rule('true') }, mine);
    expect(await fails('ada/pkg/studio', '--repos', mine)).toMatch(
      /raw\/ink is in 2 repositories\n.*found in.*\n.*found in/,
    );
  });

  test('lists missing ports together, and uses prepared ones', async () => {
    const port = (name) => `$(call port_dir,$(REP_DIR)/ports/${name})`;
    const { create, fails, genode, depot } = setUp({
      ...Object.fromEntries(['png', 'zlib', 'blue'].map((name) => [`ports/${name}.hash`, 'abc\n'])),
      'recipes/api/shapes/content.mk': `A := ${port('zlib')}\nB := ${port('png')}\n${rule('cp $A/shapes.h .')}`,
      'recipes/raw/ink/content.mk': rule(`cp ${port('blue')}/ink .`),
    });
    expect(await fails('ada/pkg/paint')).toContain(`${genode}/tool/ports/prepare_port blue png zlib\n`);
    expect(await depot.json('ls')).toEqual([]);
    expect(await create('ada/src/paint', '--only')).toEqual(['ada/src/paint/2']);
    writeTree({ 'zlib-abc/shapes.h': 'circle\n', 'png-abc': null, 'blue-abc/ink': 'blue\n' }, join(genode, 'contrib'));
    expect(await create('ada/pkg/paint')).toEqual(ALL);
  });

  test('a failing recipe shows its output, and changes neither the store nor a hash file', async () => {
    const { fails, depot, repo } = setUp(
      { 'include/shapes.h': 'square\n', 'recipes/raw/ink/content.mk': rule('echo the pot is dry; false') },
      { env: { MAKEFLAGS: 'i' } },
    );
    const before = snapshot(repo);
    expect(await fails('ada/pkg/paint', '--update-versions')).toMatch(/recipe raw\/ink \(exit 2\)\n.*the pot is dry/);
    expect([snapshot(repo), await depot.json('ls')]).toEqual([before, []]);
  });

  test('keeps a name bound to its content', async () => {
    const { create, fails, depot } = setUp();
    await depot.ok('add', writeTree({ ink: 'red' }), '--as', 'ada/raw/ink/3');
    expect(await fails('ada/pkg/paint')).toMatch(/ada\/raw\/ink\/3 is already in the store.*\n.*changed +ink/);
    expect(await create('ada/pkg/paint', '--replace')).toEqual(ALL);
  });

  test.each([
    [
      { 'recipes/src/paint/used_apis': '\nshaeps' },
      /used_apis:2: there is no recipe api\/shaeps\n.*nearest +api\/shapes/,
    ],
    [{ 'recipes/src/paint/used_apis': '../src/paint' }, /used_apis:1: .* is not the name of an api recipe/],
    [{ 'recipes/pkg/paint/archives': '_/api/shapes' }, /archives:1: a pkg lists only/],
    [{ 'recipes/pkg/paint/archives': 'bob/raw/fonts' }, /archives:1: .*no version/],
    [{ 'recipes/pkg/paint/archives': '_/pkg/paint' }, /cycle: pkg\/paint -> pkg\/paint/],
    [{ 'recipes/pkg/paint/archives': '_/pkg/bare', 'recipes/pkg/bare/hash': '' }, /pkg\/bare has no README/],
    [{ 'recipes/pkg/paint/runtime': '<runtime>\n<content>\n</runtime>' }, /recipes\/pkg\/paint\/runtime:\d/],
    [{ 'recipes/pkg/paint/more/file': '' }, /more is not a file/],
    [{ 'recipes/raw/ink/content.mk': 'content:\r\n\ttrue\r\n' }, /content.mk has Windows line ends/],
    [{ 'recipes/raw/ink/hash': '../3 abc' }, /hash:1: this is not a hash file/],
    [{ 'recipes/api/shapes/content.mk': rule('ln -s $(REP_DIR) lib') }, /"lib" is a link or a file/],
  ])('refuses %j', async (changes, message) => {
    expect(await setUp(changes).fails('ada/pkg/paint')).toMatch(message);
  });

  test('refuses another version, a folder that is no checkout, and no jobs', async () => {
    const { fails, run, depot } = setUp();
    expect(await fails('ada/raw/ink/9')).toContain('gives the version 3, not 9');
    expect(await depot.fails('create', 'ada/raw/ink', '--genode', scratch())).toContain('is not a Genode checkout');
    expect((await run('ada/raw/ink', '-j0')).status).toBe(2);
  });

  test('runs makes side by side, each after those that it lists', async () => {
    const meet = (me, other) =>
      `touch $(REP_DIR)/${me}; timeout 60 sh -c 'until [ -e $(REP_DIR)/${other} ]; do sleep .02; done'`;
    const { create } = setUp({
      'recipes/api/shapes/content.mk': rule(
        meet('api', 'raw'),
        'sleep .1; echo circle > shapes.h; touch $(REP_DIR)/done',
      ),
      'recipes/raw/ink/content.mk': rule(meet('raw', 'api'), 'echo blue > ink'),
      'recipes/src/paint/content.mk': rule('test -e $(REP_DIR)/done', 'echo draw > main.cc'),
    });
    expect(await create('ada/pkg/paint', '-j4')).toEqual(ALL);
  });

  test('Ctrl-C stops the makes with their children, and cleans up', async () => {
    const TMPDIR = scratch();
    const slow = rule('sleep 100 & echo $$! > $(REP_DIR)/pid; wait');
    const { depot, genode, repo } = setUp({ 'recipes/raw/ink/content.mk': slow }, { env: { TMPDIR } });
    const { child, done } = depot.start(['create', 'ada/pkg/paint', '--genode', genode]);
    const pid = await readWhenWritten(join(repo, 'pid'));
    child.kill('SIGINT');
    expect((await done).status).toBe(130);
    await expect.poll(() => hasEnded(pid), { timeout: 10_000 }).toBe(true);
    expect([fs.readdirSync(TMPDIR), await depot.json('ls')]).toEqual([[], []]);
  });
});

test.each([
  [undefined, '2026-05-04'],
  ['2026-05-03-c', '2026-05-04'],
  ['2026-05-04', '2026-05-04-a'],
  ['2026-05-04-a', '2026-05-04-b'],
  ['2026-05-04-z', '2026-05-04-z-x'],
  ['2026-06-01', '2026-06-01-x'],
  ['7', '7-x'],
])('the version after %s is %s', (old, next) => {
  expect(nextVersion(old, new Date(2026, 4, 4, 23, 59))).toBe(next);
});
