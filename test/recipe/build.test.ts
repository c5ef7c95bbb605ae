import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { hasEnded, readWhenWritten } from '../support/processes.js';
import { hashOf, rule, SRC, smallCheckout } from '../support/small-checkout.js';

const BUILDER = `#!/bin/sh -e
echo "$1" >> "$NOTES/calls"
cd "$DEPOT_DIR"
inputs=$(find . -mindepth 4 -maxdepth 4 | LC_ALL=C sort)
mkdir -p "$1"
echo "$inputs" > "$NOTES/inputs"
cat "$DEPOT_SRC/main" > "$DEPOT_BIN/program"
echo "$DEPOT_ARCH" > "$DEPOT_BIN/arch"
if [ -n "$DBG" ]; then mkdir -p "$DEPOT_DBG"; echo symbols > "$DEPOT_DBG/program.debug"; fi
if [ -e "$DEPOT_SRC/steps" ]; then . "./$DEPOT_SRC/steps"; fi
`;
const SOURCES = {
  'ada/api/shapes/1/shapes.h': 'circle',
  'ada/api/sound/1/sound.h': 'beep',
  'ada/src/paint/1/main': 'paint',
  'ada/src/paint/1/used_apis': 'shapes/1\n',
  'ada/src/play/1/main': 'play',
  'ada/src/play/1/api': 'sound/1\n',
  'ada/pkg/studio/1/archives': 'ada/src/paint/1\nada/src/play/1\n',
};
const PAINT = 'ada/bin/x86_64/paint/1';
const PLAY = 'ada/bin/x86_64/play/1';

async function setUp(more = {}) {
  const notes = writeTree({ 'my builder': { executable: BUILDER }, calls: '' });
  const depot = newDepot({ env: { NOTES: notes } });
  await depot.ok('add', writeTree({ ...SOURCES, ...more }));
  const words = (...args) => ['build', '--with', join(notes, 'my builder'), '--arch', 'x86_64', ...args];
  return {
    depot,
    notes,
    words,
    build: async (...args) => (await depot.json(...words(...args))).builds.map(({ status }) => status),
    calls: () => fs.readFileSync(join(notes, 'calls'), 'utf8').split('\n').filter(Boolean),
    binaries: async () => (await depot.json('ls')).map(({ path }) => path).filter((path) => /\/(bin|dbg)\//.test(path)),
    scratchDepots: () => fs.readdirSync(join(depot.store, 'builds')).filter((name) => name.endsWith('.depot')),
  };
}

test('a builder sees one src with its apis, and its result enters the store', async () => {
  const { depot, notes, build, calls, scratchDepots } = await setUp();
  expect(await build('ada/pkg/studio', '-j1')).toEqual(['built', 'built']);
  expect(fs.readFileSync(join(notes, 'inputs'), 'utf8')).toBe(
    './ada/api/sound/1\n./ada/api/sound/1.hash\n./ada/src/play/1\n./ada/src/play/1.hash\n',
  );
  expect((await depot.ok('cat', `${PAINT}/program`)).stdout).toBe('paint');
  expect(await build('ada/pkg/studio')).toEqual(['cached', 'cached']);
  expect([calls(), scratchDepots()]).toEqual([[PAINT, PLAY], []]);
});

test('the key is the content, the names, the arch and the identity', async () => {
  const { depot, build, calls } = await setUp({
    'ada/src/paint/2/main': 'paint',
    'ada/src/paint/2/used_apis': 'shapes/1\n',
  });
  expect((await build('ada/src/paint/1', 'ada/bin/x86_64/paint')).sort()).toEqual(['built', 'built']);
  expect((await depot.ok('cat', 'ada/bin/x86_64/paint/2/program')).stdout).toBe('paint');
  expect(await build('ada/src/paint/1', '--arch', 'riscv')).toEqual(['built', 'cached']);
  expect(await build(PAINT, '--identity', 'gcc 15')).toEqual(['built']);
  const other = ['build', PAINT, '--with', 'false', '--identity', 'gcc 15'];
  expect(await depot.lines(...other)).toEqual([`cached  ${PAINT}`]);
  await depot.ok('add', writeTree({ 'shapes.h': 'square' }), '--as', 'ada/api/shapes/1', '--replace');
  expect(await build(PAINT)).toEqual(['built']);
  expect(calls()).toHaveLength(5);
});

test('a removed archive comes back from the cache until it is collected, and a damaged record is a miss', async () => {
  const { depot, build } = await setUp();
  await build(PAINT);
  await depot.ok('rm', PAINT, '--force');
  expect(await build(PAINT)).toEqual(['cached']);
  await depot.ok('rm', PAINT, '--force');
  await depot.ok('gc');
  expect(await build(PAINT)).toEqual(['built']);
  const [record] = fs.readdirSync(join(depot.store, 'builds')).filter((name) => name.endsWith('.json'));
  fs.writeFileSync(join(depot.store, 'builds', record), '{"version":1,"bin":{"urn":"x"}}');
  expect(await build(PAINT)).toEqual(['built']);
  await depot.ok('verify');
});

test('a build stays cached when its blocks move to another pack, and is done again when one is lost', async () => {
  const { depot, build } = await setUp();
  const packs = () => fs.readdirSync(join(depot.store, 'packs')).sort();
  const [ofSources] = packs();
  const builtPack = () => `${depot.store}/packs/${packs().find((other) => other !== ofSources)}`;
  await build(PAINT);
  const [name] = fs.readdirSync(join(depot.store, 'builds')).filter((file) => file.endsWith('.json'));
  const file = join(depot.store, 'builds', name);
  const record = JSON.parse(fs.readFileSync(file, 'utf8'));
  // The program is a copy of its source, and so shares that block.
  expect(record.packs).toEqual(packs());
  fs.writeFileSync(file, JSON.stringify({ ...record, packs: [`${'0'.repeat(32)}.1k`] }));
  expect(await build(PAINT)).toEqual(['cached']);

  fs.writeFileSync(file, JSON.stringify(record));
  const pack = builtPack();
  fs.writeFileSync(pack, fs.readFileSync(pack).fill(0, 100, 200));
  await depot.fails('verify', '--repair');
  expect(await build(PAINT)).toEqual(['built']);
  await depot.ok('verify');

  fs.truncateSync(builtPack(), 500);
  expect(await build(PAINT)).toEqual(['built']);
  expect((await depot.ok('cat', `${PAINT}/arch`)).stdout).toBe('x86_64\n');
});

test('gc removes the records and logs of what it collects, and the scratch depots of killed builds', async () => {
  const { depot, build, calls } = await setUp();
  const folder = join(depot.store, 'builds');
  const left = () => fs.readdirSync(folder).filter((name) => !name.endsWith('.lock'));
  await build(PLAY);
  const ofPlay = left();
  await build(PAINT);
  await depot.ok('rm', PAINT, '--force');
  writeTree({ [ofPlay[0].replace(/\..*/, '.depot/ada/object.o')]: 'left behind' }, folder);
  await depot.ok('gc', '--dry-run');
  expect(left()).toHaveLength(5);
  await depot.ok('gc');
  expect(left()).toEqual(ofPlay);
  expect([await build(PLAY), calls()]).toEqual([['cached'], [PLAY, PAINT]]);
});

test('a scenario in a folder named "bin" is no bin archive', async () => {
  const { depot, words } = await setUp();
  const cwd = writeTree({ 'bin/absent': '' });
  expect((await depot.start(words('./bin/deploy.hid'), { cwd }).done).stderr).toContain(
    'there is no file ./bin/deploy.hid',
  );
});

test('--debug takes in dbg archives', async () => {
  const { build, binaries } = await setUp();
  await build(PAINT);
  expect([await build(PAINT, '--debug'), await build(PAINT, '--debug')]).toEqual([['built'], ['cached']]);
  expect(await binaries()).toEqual([PAINT, 'ada/dbg/x86_64/paint/1']);
});

test('a failure shows the end of its log, adds nothing and stops no other build', async () => {
  const { depot, words, binaries, calls } = await setUp({
    'ada/src/paint/1/steps': 'seq 100; echo no brush >&2; exit 3',
  });
  const message = await depot.fails(...words('ada/pkg/studio', '-j1'));
  expect(message).toMatch(/paint\/1 failed \(exit 3\)\n +\| +82\n[^$]*\| +no brush\n/);
  expect(fs.readFileSync(/log is in (.*)/.exec(message)[1], 'utf8')).toMatch(/^1\n2\n/);
  expect(await binaries()).toEqual([PLAY]);
  const { builds } = JSON.parse((await depot.run(...words('ada/pkg/studio', '--json'))).stdout);
  expect(builds.map(({ status }) => status)).toEqual(['failed', 'cached']);
  expect(calls()).toEqual([PAINT, PLAY, PAINT]);
});

test('says what is missing: an api, a src, the arch, the builder or its result', async () => {
  const { depot, words, binaries } = await setUp({
    'ada/src/paint/1/used_apis': 'shapes/9',
    'ada/pkg/studio/1/archives': 'ada/src/paint/1\nada/src/play/1\nada/src/gone/1\n',
  });
  expect(await depot.fails(...words('ada/pkg/studio'))).toMatch(
    /needs ada\/src\/gone\/1[^$]*needs ada\/api\/shapes\/9/,
  );
  expect(await binaries()).toEqual([PLAY]);
  expect(await depot.fails('build', 'ada/src/play', '--with', 'true')).toContain('add --arch');
  expect(await depot.fails('build', PLAY, '--with', 'true')).toContain(`ended without making ${PLAY}`);
  expect((await depot.run('build', PLAY, '--with', 'true;')).status).toBe(2);
  expect(await depot.fails('build', PLAY, '--with', 'no-such-builder')).toMatch(/exit 127[^$]*not found/);
});

test('a binary from elsewhere is not trusted, and not replaced unasked', async () => {
  const { depot, words, build, calls } = await setUp({
    [`${PAINT}/program`]: 'other',
    'ada/dbg/x86_64/paint/1/program.debug': 'other',
    'bob/bin/x86_64/closed/1/program': 'no source',
  });
  expect(await build(PAINT, '--missing')).toEqual(['kept']);
  expect(await build('bob/bin/x86_64/closed/1')).toEqual(['kept']);
  expect(await depot.fails(...words(PAINT))).toMatch(/other content[^$]*changed +program\n.*--replace/);
  expect((await depot.ok(...words(PAINT, '--replace'))).stderr).toMatch(/warning: ada\/dbg.* has now been replaced/);
  expect([(await depot.ok('cat', `${PAINT}/program`)).stdout, calls()]).toEqual(['paint', [PAINT]]);
});

test('--check builds again in the same place, and shows the files that differ', async () => {
  const { depot, words, build, calls } = await setUp({
    'ada/src/paint/1/steps': 'echo $$ > "$1/stamp"',
    'ada/src/play/1/steps': 'pwd > "$1/place"',
  });
  expect(await build(PLAY, '--check')).toEqual(['reproduced']);
  expect(calls()).toEqual([PLAY, PLAY]);
  await build(PAINT);
  const before = await depot.json('ls');
  const { status, stdout, stderr } = await depot.run(...words(PAINT, '--check', '--json'));
  expect([status, JSON.parse(stdout).builds[0].changes]).toEqual([1, [{ change: 'changed', path: `${PAINT}/stamp` }]]);
  expect(stderr).toContain(`changed  ${PAINT}/stamp`);
  expect([await depot.json('ls'), await build(PAINT)]).toEqual([before, ['cached']]);
});

test('names reach a shell command as data', async () => {
  const name = "a;touch$IFS'x'$(id)";
  const { depot } = await setUp({ [`ada/src/${name}/1/main`]: '' });
  const cwd = scratch();
  const command = 'make_it() { mkdir -p "$DEPOT_DIR/$2"; echo "$@" > "$DEPOT_DIR/$2/words"; }; make_it -j2';
  const bin = `ada/bin/x86_64/${name}/1`;
  expect((await depot.start(['build', bin, '--with', command], { cwd }).done).status).toBe(0);
  expect([(await depot.ok('cat', `${bin}/words`)).stdout, fs.readdirSync(cwd)]).toEqual([`-j2 ${bin}\n`, []]);
});

test('the binaries of a closure get no names, but a closure of their own', async () => {
  const { depot, words, binaries } = await setUp();
  const { urn } = await depot.json(...words((await depot.json('lock', 'ada/pkg/studio')).urn));
  expect(await depot.lines('deps', urn)).toEqual(expect.arrayContaining([PAINT, PLAY, 'ada/pkg/studio/1']));
  expect(await binaries()).toEqual([]);
});

test('builds run side by side, two commands share one build, and gc need not wait', async () => {
  const steps = 'echo > "$NOTES/$(cat "$DEPOT_SRC/main")"; until [ -e "$NOTES/go" ]; do sleep .05; done';
  const { depot, words, notes, calls } = await setUp({ 'ada/src/paint/1/steps': steps, 'ada/src/play/1/steps': steps });
  const first = depot.ok(...words('ada/pkg/studio', '-j2'));
  for (const name of ['paint', 'play']) await readWhenWritten(join(notes, name));
  const second = depot.lines(...words('ada/pkg/studio'));
  await depot.ok('gc');
  writeTree({ go: '' }, notes);
  await first;
  expect(await second).toEqual([`cached  ${PAINT}`, `cached  ${PLAY}`]);
  expect(calls()).toHaveLength(2);
});

test.each([
  ['SIGINT', 130],
  ['SIGKILL', null],
])('%s stops a builder with its children', async (signal, status) => {
  const steps = 'trap "" TERM; sleep 100 & echo $! > "$NOTES/pid"; wait';
  const { depot, words, notes, binaries, build, scratchDepots } = await setUp({ 'ada/src/paint/1/steps': steps });
  const { child, done } = depot.start(words(PAINT));
  const pid = await readWhenWritten(join(notes, 'pid'));
  child.kill(signal);
  expect((await done).status).toBe(status);
  await expect.poll(() => hasEnded(pid), { timeout: 10_000 }).toBe(true);
  expect(await binaries()).toEqual([]);
  if (signal === 'SIGKILL') await build(PLAY);
  expect(scratchDepots()).toEqual([]);
});

/** As Genode's global.mk does, it takes all before the first /depot/ out of the path that it writes into the binary. */
const WRITES_PATH = 'here=$(cd "$DEPOT_SRC"; pwd -P); echo "${here#*/depot/}" > "$1/place"';

test('a binary has the same paths in it wherever the store is', async () => {
  const { depot, notes, words } = await setUp({ 'ada/src/paint/1/steps': WRITES_PATH });
  const sources = writeTree({ ...SOURCES, 'ada/src/paint/1/steps': WRITES_PATH });
  const others = ['depot/store', 'my store'].map((name) =>
    newDepot({ store: join(scratch(), name), env: { NOTES: notes, TMPDIR: notes } }),
  );
  for (const other of others) await other.ok('add', sources);
  for (const each of [depot, ...others]) {
    await each.ok(...words(PAINT));
    expect((await each.ok('cat', `${PAINT}/place`)).stdout).toBe('ada/src/paint/1\n');
  }
  expect(fs.readdirSync(join(notes, `eris-depot-builds-${process.getuid()}`))).toEqual([]);
});

test('an old source under a new version gets a binary with the new paths, which --check reproduces', async () => {
  const files = { main: 'paint', used_apis: 'shapes/1\n', steps: WRITES_PATH };
  const at = (version) => Object.entries(files).map(([name, text]) => [`ada/src/paint/${version}/${name}`, text]);
  const { build } = await setUp(Object.fromEntries([...at(1), ...at(3)]));
  await build(PAINT);
  await build('ada/src/paint/3');
  expect(await build('ada/src/paint/3', '--check')).toEqual(['reproduced']);
});

test('--missing builds again what came from a src or an api that has been replaced', async () => {
  const { depot, build } = await setUp({ 'ada/src/play/1/steps': 'cat ada/api/sound/1/* >> "$1/program"' });
  await build('ada/pkg/studio');
  expect(await build('ada/pkg/studio', '--missing')).toEqual(['kept', 'kept']);
  await depot.ok('add', writeTree({ 'ada/src/paint/1/main': 'new', 'ada/api/sound/1/sound.h': 'boom' }), '--replace');
  expect(await build('ada/pkg/studio', '--missing')).toEqual(['built', 'built']);
  expect((await depot.ok('cat', `${PAINT}/program`)).stdout).toBe('new');
  expect(await build('ada/pkg/studio', '--missing')).toEqual(['kept', 'kept']);
});

test("another user's api is found where Genode's builder looks, and a builder gets no secret", async () => {
  const { depot, words } = await setUp({
    'bob/api/color/2/color.h': 'red',
    'ada/src/paint/1/used_apis': 'bob/api/color/2\n',
    'ada/src/paint/1/steps': 'cat "ada/api/$(cat "$DEPOT_SRC/used_apis")/color.h" > "$1/color"; env > "$1/env"',
  });
  const env = { DEPOT_KEY_PASSPHRASE: 'hush', AWS_SECRET_ACCESS_KEY: 'hush', https_proxy: 'http://me:hush@127.0.0.1' };
  expect((await depot.start(words(PAINT), { env }).done).status).toBe(0);
  expect((await depot.ok('cat', `${PAINT}/color`)).stdout).toBe('red');
  expect((await depot.ok('cat', `${PAINT}/env`)).stdout).not.toContain('hush');
});

test('after create --replace, --missing does not keep a binary that came with the old src', async () => {
  const { genode, repo } = smallCheckout();
  const [depot, bin] = [newDepot(), 'ada/bin/x86_64/paint/2'];
  await depot.ok('create', 'ada/src/paint', '--genode', genode);
  await depot.ok('add', writeTree({ program: 'old' }), '--as', bin);
  const hash = `2 ${hashOf({ ...SRC, 'main.cc': 'erase\n' })}\n`;
  writeTree({ 'content.mk': rule('echo erase > main.cc'), hash }, join(repo, 'recipes/src/paint'));
  await depot.ok('create', 'ada/src/paint', '--genode', genode, '--replace');
  const builder = 'cd "$DEPOT_DIR"; mkdir -p "$1"; cp "$DEPOT_SRC/main.cc" "$1/program"; true';
  await depot.ok('build', bin, '--missing', '--with', builder);
  expect((await depot.ok('cat', `${bin}/program`)).stdout).toBe('erase\n');
});
