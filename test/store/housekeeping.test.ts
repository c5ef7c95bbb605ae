import { describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { bytesBelow, packsOf, plainFiles } from '../support/store.js';

const DEPOT = {
  'ada/api/base/1/LICENSE': 'x',
  'ada/api/base/2/LICENSE': 'y',
  'ada/src/app/1.9/used_apis': 'base/1\n',
  'ada/src/app/1.10/used_apis': 'base/2\n',
  'ada/bin/x86_64/app/1.9/app': 'old',
  'ada/bin/x86_64/app/1.10/app': 'new',
  'ada/raw/theme/1/theme': 'one',
  'ada/raw/theme/2/theme': 'two',
  'ada/pkg/app/1/archives': 'ada/src/app/1.9\n',
  'ada/pkg/app/2/archives': 'ada/src/app/1.10\nada/raw/theme/1\n',
  'ada/pkg/suite/1/archives': 'ada/pkg/app/2\n',
};

async function filled(files = DEPOT) {
  const depot = newDepot();
  await depot.ok('add', writeTree(files));
  return depot;
}

describe('rm', () => {
  it('removes one version and leaves its sibling', async () => {
    const depot = await filled();
    expect(await depot.json('rm', 'ada/pkg/app/1')).toEqual({ removed: ['ada/pkg/app/1'] });
    expect(await depot.lines('ls', 'pkg/app')).toEqual(['ada/pkg/app/2']);
  });

  it('refuses what a kept pkg needs, names the pkg, and removes nothing else', async () => {
    const depot = await filled();
    const before = plainFiles(depot.store);
    expect(await depot.fails('rm', 'ada/raw/theme/2', 'ada/pkg/app/2')).toContain(
      'cannot remove ada/pkg/app/2: ada/pkg/suite/1 needs it',
    );
    for (const needed of ['ada/src/app/1.9', 'ada/bin/x86_64/app/1.9', 'ada/api/base/1']) {
      expect(await depot.fails('rm', needed)).toContain('ada/pkg/app/1 needs it');
    }
    expect(await depot.fails('rm', 'ada/raw/them/1')).toContain('ada/raw/theme/1');
    expect(plainFiles(depot.store)).toEqual(before);
    await depot.ok('rm', 'ada/pkg/app/2', 'ada/pkg/suite/1');
    await depot.ok('rm', 'ada/api/base/1', '--force');
  });

  it('leaves a kept closure whole until that is removed too', async () => {
    const depot = await filled();
    const { urn } = await depot.json('lock', 'ada/raw/theme/2');
    expect((await depot.ok('rm', 'ada/raw/theme/2')).stderr).toContain('1 kept closure');
    await depot.ok('gc');
    expect(await depot.lines('ls', '--closures')).toEqual([urn]);
    expect((await depot.ok('cat', `${urn}/ada/raw/theme/2/theme`)).stdout).toBe('two');
    await depot.ok('rm', urn);
    await depot.ok('gc');
    expect(await depot.fails('deps', urn)).toContain('is not in the store');
    expect(await depot.fails('rm', urn)).toContain('keeps nothing');
  });
});

describe('gc', () => {
  it('gives back the space of a removed archive that shared its pack', async () => {
    const kept = noise(500_000, 'kept');
    const depot = await filled({ 'ada/raw/kept/1/file': kept, 'ada/raw/gone/1/file': noise(5_000_000, 'gone') });
    await depot.ok('rm', 'ada/raw/gone/1');
    const before = plainFiles(depot.store);
    const planned = await depot.json('gc', '--dry-run');
    expect(plainFiles(depot.store)).toEqual(before);
    expect(await depot.json('gc')).toEqual(planned);
    expect(planned.freedBytes).toBeGreaterThan(5_000_000);
    expect(bytesBelow(depot.store)).toBeLessThan(600_000);
    expect((await depot.ok('cat', 'ada/raw/kept/1/file')).bytes.equals(kept)).toBe(true);
    expect((await depot.json('gc')).freedBytes).toBe(0);
  });

  it('merges small packs', async () => {
    const depot = await filled();
    for (const n of [1, 2]) await depot.ok('add', writeTree({ file: `${n}` }), '--as', `ada/raw/small/${n}`);
    expect(packsOf(depot.store)).toHaveLength(3);
    await depot.ok('gc');
    expect(packsOf(depot.store)).toHaveLength(1);
    await depot.ok('verify');
  });

  it('--keep-latest keeps the newest versions and all that they need', async () => {
    const depot = await filled();
    const removed = ['ada/api/base/1', 'ada/bin/x86_64/app/1.9', 'ada/pkg/app/1', 'ada/src/app/1.9'];
    expect((await depot.json('gc', '--keep-latest', '2')).removed).toEqual([]);
    expect((await depot.json('gc', '--keep-latest', '1')).removed).toEqual(removed);
    await depot.ok('deps', 'ada/pkg/suite/1', '--arch', 'x86_64');
    expect((await depot.run('gc', '--keep-latest', '0')).status).toBe(2);
  });
});

it('stats shows what sharing saves', async () => {
  const file = noise(10 * 32768 - 1, 'same');
  const depot = await filled({ 'ada/raw/a/1/file': file, 'ada/raw/a/2/copy': file });
  const stats = await depot.json('stats');
  expect(stats).toMatchObject({ archives: 2, files: 2, logicalSize: 2 * file.length, savedBySharing: 11 * 32768 });
  expect(stats.storedSize).toBe(bytesBelow(`${depot.store}/packs`));
});

it('stats counts what only a kept closure holds', async () => {
  const depot = await filled({ 'ada/raw/a/1/file': 'four' });
  await depot.ok('lock', 'ada/raw/a/1');
  await depot.ok('rm', 'ada/raw/a/1');
  expect(await depot.json('stats')).toMatchObject({ archives: 1, closures: 1, files: 1, logicalSize: 4 });
});

describe('diff', () => {
  it('lists the files that differ between two archives', async () => {
    const depot = await filled({
      'ada/raw/a/1/same': 's',
      'ada/raw/a/1/edited': '1',
      'ada/raw/a/1/gone': 'g',
      'ada/raw/a/1/mode': 'm',
      'ada/raw/a/2/same': 's',
      'ada/raw/a/2/edited': '2',
      'ada/raw/a/2/new': { link: 'same' },
      'ada/raw/a/2/mode': { executable: 'm' },
    });
    expect(await depot.lines('diff', 'ada/raw/a/1', 'ada/raw/a/2')).toEqual([
      'changed  edited',
      'removed  gone',
      'changed  mode',
      'added    new',
    ]);
  });

  it('tells two index files apart', async () => {
    const depot = await filled({ 'ada/index/1': 'index\n-\n', 'ada/index/2': 'index\n+ supports\n-\n' });
    expect(await depot.lines('diff', 'ada/index/1', 'ada/index/2')).toEqual(['changed  ada/index/1 -> ada/index/2']);
  });

  it('pairs the versions of two closures', async () => {
    const depot = await filled();
    const [a, b] = [await depot.json('lock', 'ada/pkg/app/1'), await depot.json('lock', 'ada/pkg/app/2')];
    expect((await depot.json('diff', a.urn, b.urn)).changes).toEqual([
      { change: 'changed', from: 'ada/api/base/1', path: 'ada/api/base/2' },
      { change: 'changed', from: 'ada/pkg/app/1', path: 'ada/pkg/app/2' },
      { change: 'added', path: 'ada/raw/theme/1' },
      { change: 'changed', from: 'ada/src/app/1.9', path: 'ada/src/app/1.10' },
    ]);
    expect((await depot.run('diff', a.urn, 'ada/pkg/app/1')).status).toBe(2);
  });
});
