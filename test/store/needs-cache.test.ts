import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readNames } from '../../packages/depot-core/src/store/names.js';
import { cachedNeeds, refreshNeeds } from '../../packages/depot-core/src/store/needs-cache.js';
import { depotWith } from '../support/depot.js';
import { writeTree } from '../support/folders.js';

const FILES = {
  'ada/pkg/app/1/archives': 'ada/src/äpp/1\r\n\r\nada/raw/fonts/1\r\n',
  'ada/pkg/app/10/archives': '',
  'ada/src/äpp/1/used_apis': 'base/1\n',
  'ada/api/base/1/header.h': '',
  'ada/raw/fonts/1/font': 'a',
  'ada/raw/icons/1/icon': 'b',
};
const CLOSURE = ['ada/api/base/1', 'ada/pkg/app/1', 'ada/raw/fonts/1', 'ada/src/äpp/1'];
const DEPS = ['deps', 'ada/pkg/app/1', '--source'];
const cacheOf = (depot) => join(depot.store, 'needs');

describe('the cache of what archives list', () => {
  it('lets deps go without any block', async () => {
    const depot = await depotWith(FILES);
    fs.rmSync(join(depot.store, 'packs'), { recursive: true });
    expect(await depot.lines(...DEPS)).toEqual(CLOSURE);
    fs.rmSync(cacheOf(depot));
    expect(await depot.fails(...DEPS)).toContain('is missing');
  });

  it('is passed over where a name has other content by now', async () => {
    const depot = await depotWith(FILES);
    const stale = fs.readFileSync(cacheOf(depot));
    await depot.ok('add', '--replace', writeTree({ 'ada/pkg/app/1/archives': 'ada/raw/icons/1\n' }));
    fs.writeFileSync(cacheOf(depot), stale);
    expect(await depot.lines(...DEPS)).toEqual(['ada/pkg/app/1', 'ada/raw/icons/1']);
  });

  it('hides neither the line that names an absent archive nor a faulty list', async () => {
    const depot = await depotWith({ 'ada/pkg/app/1/archives': '\nada/raw/gone/1\n' });
    expect(await depot.fails(...DEPS)).toContain('ada/pkg/app/1/archives:2');
    await depot.ok('add', '--force', writeTree({ 'ada/pkg/bad/1/archives': 'ada/api/base/1\n' }));
    expect(await depot.fails('deps', 'ada/pkg/bad/1', '--source')).toContain('cannot depend on');
  });

  it('is written again by add and by gc, which also forgets removed archives', async () => {
    const depot = await depotWith(FILES);
    const whole = fs.readFileSync(cacheOf(depot), 'utf8');
    for (const command of [['add', depot.source], ['gc']]) {
      fs.writeFileSync(cacheOf(depot), whole.replace('fonts', 'icons'));
      expect(await depot.lines(...DEPS)).toEqual(CLOSURE);
      await depot.ok(...command);
      expect(fs.readFileSync(cacheOf(depot), 'utf8')).toBe(whole);
    }
    await depot.ok('rm', 'ada/pkg/app/1');
    await depot.ok('gc');
    expect(fs.readFileSync(cacheOf(depot), 'utf8')).toBe(whole.replace(/^ada\/pkg\/app\/1 .*\n/m, ''));
  });

  it('fails no command when it can be neither read nor written', async () => {
    const depot = await depotWith(FILES);
    fs.rmSync(cacheOf(depot));
    fs.mkdirSync(cacheOf(depot));
    await depot.ok('add', depot.source);
    expect(await depot.lines(...DEPS)).toEqual(CLOSURE);
  });

  it('keeps what it has and reads no more lists after an abort', async () => {
    const depot = await depotWith(FILES);
    const part = fs.readFileSync(cacheOf(depot), 'utf8').replace(/.*\n/, '');
    fs.writeFileSync(cacheOf(depot), part);
    const blocks = { get: () => expect.unreachable() };
    await refreshNeeds(depot.store, readNames(depot.store), blocks, AbortSignal.abort());
    expect(fs.readFileSync(cacheOf(depot), 'utf8')).toBe(part);
  });

  it('gives the right answer or none after any damage', async () => {
    const depot = await depotWith(FILES);
    const whole = fs.readFileSync(cacheOf(depot));
    const archives = await depot.json('ls');
    const owners = archives.filter(({ path }) => /\/(pkg|src)\//.test(path));
    const answers = () => owners.map(cachedNeeds(depot.store));
    const right = [['ada/src/äpp/1', 'ada/raw/fonts/1'], [], ['ada/api/base/1']];
    expect(answers()).toEqual(right);
    const damage = fc.tuple(fc.nat(whole.length), fc.nat(200), fc.array(fc.constantFrom(0, 10, 32, 49, 255)));
    fc.assert(
      fc.property(damage, ([at, lost, added]) => {
        const parts = [whole.subarray(0, at), Buffer.from(added), whole.subarray(at + lost)];
        fs.writeFileSync(cacheOf(depot), Buffer.concat(parts));
        for (const [index, answer] of answers().entries()) expect([right[index], undefined]).toContainEqual(answer);
      }),
    );
  });
});
