import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { PROJECT, scratch, snapshot, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { LINUX, pkg } from '../support/placeholders.js';
import { flipBit, inspectStore, packsOf } from '../support/store.js';

const LARGE = noise(200_000, 'large');
const source = writeTree({
  'ada/raw/a/1/dir/large': LARGE,
  'ada/raw/a/1/small': 'a',
  'ada/raw/b/1/twin': LARGE,
  'ada/raw/c/1/small': 'c',
});

async function filled() {
  const depot = newDepot();
  await depot.ok('add', source);
  const packWith = (ending) => packsOf(depot.store).find((pack) => pack.endsWith(ending));
  return { ...depot, sound: await inspectStore(depot.store), large: packWith('.32k'), small: packWith('.1k') };
}

describe('an altered block', () => {
  it('is never handed out, is traced to each archive and file, and heals by add', async () => {
    const depot = await filled();
    const { urn } = await depot.json('lock', 'ada/raw/b/1');
    flipBit(depot.large, 40_000);
    const out = join(scratch(), 'out');
    expect(await depot.fails('export', 'ada/raw/a/1', 'ada/raw/c/1', '--to', out)).toContain('ada/raw/a/1');
    expect(readdirSync(join(out, '..'))).toEqual([]);

    const { status, stdout, stderr } = await depot.run('verify', '--json');
    expect(status).toBe(1);
    expect(stderr).toContain('ada/raw/a/1/dir/large');
    expect(JSON.parse(stdout).damaged).toEqual([
      { owner: 'ada/raw/a/1', files: ['dir/large'] },
      { owner: 'ada/raw/b/1', files: ['twin'] },
      { owner: urn, files: ['ada/raw/b/1/twin'] },
    ]);

    expect(await depot.fails('verify', '--repair')).toContain('add or fetch it again');
    expect(readdirSync(join(depot.store, 'damaged'))).toHaveLength(1);
    await depot.ok('add', source);
    expect(await depot.json('verify')).toMatchObject({ ok: true });
  });

  it.each([
    ['altered', (pack) => flipBit(pack, 40_000)],
    ['cut off', (pack) => truncateSync(pack, 50_000)],
  ])('is not reused by a later add, when it is %s', async (_, damage) => {
    const depot = await filled();
    damage(depot.large);
    await depot.ok('add', writeTree({ again: LARGE }), '--as', 'ada/raw/d/1');
    expect((await depot.ok('cat', 'ada/raw/d/1/again')).bytes.equals(LARGE)).toBe(true);
  });

  it('heals by fetch', async () => {
    const depot = await filled();
    const mirror = scratch();
    const { urn } = await depot.json('publish', 'ada/raw/b/1', '--to', mirror);
    flipBit(depot.large, 40_000);
    await depot.fails('verify', '--repair');
    await depot.ok('fetch', urn, '--from', mirror);
    await depot.ok('verify');
  });

  it('of a generated file heals by resolve', async () => {
    const depot = newDepot();
    await depot.ok('add', writeTree({ ...LINUX, ...pkg('app', {}, `+ config | text: ${'x'.repeat(2000)}\n`) }));
    const before = packsOf(depot.store);
    const resolve = () => depot.json('resolve', 'ada/pkg/app', '--board', 'linux');
    const { config } = (await resolve()).roms;
    expect(config.size).toBeGreaterThan(1024);
    flipBit(
      packsOf(depot.store).find((pack) => !before.includes(pack)),
      100,
    );
    await depot.fails('verify', '--repair');
    await resolve();
    expect((await depot.ok('cat', config.urn)).bytes).toHaveLength(config.size);
  });

  it('stops a collection while it hides what an archive holds', async () => {
    const depot = await filled();
    rmSync(depot.small);
    expect(await depot.fails('gc')).toContain('nothing was collected');
    expect(packsOf(depot.store)).toEqual([depot.large]);
    await depot.ok('add', source);
    expect(await inspectStore(depot.store)).toEqual(depot.sound);
  });

  it('is the copy that a collection drops when there are two', async () => {
    const [depot, other] = [await filled(), newDepot()];
    await other.ok('add', writeTree({ a: LARGE, b: noise(100_000, 'more') }), '--as', 'ada/raw/other/1');
    const twin = packsOf(other.store).find((pack) => pack.endsWith('.32k'));
    flipBit(twin, 100);
    cpSync(join(other.store, 'packs'), join(depot.store, 'packs'), { recursive: true });
    await depot.ok('gc');
    expect(await inspectStore(depot.store)).toEqual(depot.sound);
  });
});

describe('damage that loses nothing', () => {
  const eachIndexFile = (store, action) => {
    for (const name of readdirSync(join(store, 'index'))) action(join(store, 'index', name));
  };
  it.each([
    ['a deleted index', ({ store }) => rmSync(join(store, 'index'), { recursive: true })],
    ['an index of noise', ({ store }) => eachIndexFile(store, (file) => writeFileSync(file, noise(300, file)))],
    ['an index of empty files', ({ store }) => eachIndexFile(store, (file) => truncateSync(file))],
    [
      'an index that lacks its tables',
      ({ store }) => eachIndexFile(store, (file) => /\.(ldb|log)$/.test(file) && rmSync(file)),
    ],
    [
      'an index with empty tables',
      ({ store }) => eachIndexFile(store, (file) => file.endsWith('.ldb') && truncateSync(file)),
    ],
    ['a deleted list of names', ({ store }) => rmSync(join(store, 'names'))],
    ['an altered list of names', ({ store }) => flipBit(join(store, 'names'), 12)],
    ['an altered table in a pack', ({ large }) => flipBit(large, -1)],
    ['an altered header in a pack', ({ small }) => flipBit(small, 0)],
    ['a pack that lacks its table', ({ large }) => truncateSync(large, readFileSync(large).length - 50)],
    [
      'a copy without empty folders',
      ({ store }) => ['incoming', 'locks'].map((name) => rmSync(join(store, name), { recursive: true })),
    ],
  ])('%s: the store is still read, and a repair makes it as it was', async (_, damage) => {
    const depot = await filled();
    damage(depot);
    expect((await depot.ok('cat', 'ada/raw/b/1/twin')).bytes.equals(LARGE)).toBe(true);
    await depot.ok('verify', '--repair');
    expect(await inspectStore(depot.store)).toEqual(depot.sound);
  });

  it('both lists of names altered: nothing runs until a repair has saved them', async () => {
    const depot = await filled();
    flipBit(join(depot.store, 'names'), 60);
    flipBit(join(depot.store, 'names.copy'), -60);
    expect(await depot.fails('gc')).toContain('verify --repair');
    expect(await depot.fails('verify')).toContain('names.copy');
    expect(await depot.fails('verify', '--repair')).toContain('may be incomplete');
    expect(await inspectStore(depot.store)).toEqual(depot.sound);
    expect(await depot.fails('gc')).toContain('damaged/names');
    rmSync(join(depot.store, 'damaged/names'));
    await depot.ok('gc');
  });
});

describe('format versions', () => {
  it.each(readdirSync(join(PROJECT, 'fixtures/stores')))('the store %s opens whole', async (version) => {
    const depot = newDepot();
    const fixture = join(PROJECT, 'fixtures/stores', version);
    const expected = JSON.parse(readFileSync(join(fixture, 'expected.json'), 'utf8'));
    cpSync(join(fixture, 'store'), depot.store, { recursive: true });
    const out = scratch();
    await depot.ok('export', ...(await depot.lines('ls')), '--to', out);
    expect(snapshot(out)).toEqual(expected.files);
    expect(await depot.lines('ls', '--closures')).toEqual(expected.closures);
    await depot.ok('verify');
  });

  it('a newer store is refused, untouched', async () => {
    const depot = await filled();
    writeFileSync(join(depot.store, 'format'), 'eris-depot store 2\n');
    const before = snapshot(depot.store);
    for (const args of [['ls'], ['add', source], ['gc'], ['verify', '--repair']])
      expect(await depot.fails(...args)).toContain('format version 2');
    expect(snapshot(depot.store)).toEqual(before);
  });

  it("somebody's folder is not made a store", async () => {
    const store = writeTree({ 'thesis.tex': 'mine' });
    expect(await newDepot({ store }).fails('ls')).toContain('is not a store');
    expect(readdirSync(store)).toEqual(['thesis.tex']);
  });
});
