import { decodeBytes, parseUrn } from '@eris-depot/eris/node';
import { describe, expect, it } from 'vitest';
import { resolvePkg } from '../../src/resolve/pkg.js';
import { archivesOf, select } from '../../src/resolve/selection.js';
import { keepClosure } from '../../src/store/keep.js';
import { readerWith, SAVED, storeWith } from './depots.js';

const runtime = (...roms) =>
  `runtime | ram: 12M | caps: 350 | binary: app\n+ content\n${roms.map((rom) => `  + rom ${rom}\n`).join('')}-\n`;

const DEPOT = {
  'ada/pkg/app/1/archives': 'ada/src/app/1\nada/raw/a/1\nada/raw/b/1\n',
  'ada/pkg/app/1/runtime': runtime('ld.lib.so', 'app'),
  'ada/bin/x86_64/app/1/app': 'app',
  'ada/raw/a/1/font.otf': 'font',
  'ada/raw/a/1/theme': 'first',
  'ada/raw/a/1/out': { link: '../../b/1/theme' },
  'ada/raw/b/1/theme': 'second',
  'ada/raw/b/1/timer': 'not the driver',
  'ada/raw/b/1/alias': { link: 'theme' },
  'genodelabs/bin/x86_64/init/1/init': 'init',
  'genodelabs/bin/x86_64/base-linux/1/core': 'old core',
  'genodelabs/bin/x86_64/base-linux/1/ld.lib.so': 'old ld',
  'genodelabs/bin/x86_64/base-linux/2/core': 'core',
  'genodelabs/bin/x86_64/base-linux/2/ld.lib.so': 'ld',
  'genodelabs/bin/x86_64/base-linux/2/timer': 'timer',
  'genodelabs/bin/x86_64/base-nova/1/ld.lib.so': 'nova ld',
  'carol/bin/riscv/base-hw-kestrel/1/ld.lib.so': 'riscv ld',
};

async function resolveWith(files, options = { arch: 'x86_64' }) {
  const warnings = [];
  const system = await resolvePkg(await readerWith({ ...DEPOT, ...files }), 'ada/pkg/app', {
    ...options,
    onWarning: (warning) => warnings.push(warning),
  });
  const text = async (label) =>
    Buffer.from(await decodeBytes(parseUrn(system.map.roms[label].urn), system.blocks)).toString();
  return { ...system, warnings, text };
}
const withRoms = (...roms) => ({ 'ada/pkg/app/1/runtime': runtime(...roms) });

describe('a ROM map', () => {
  const expected = {
    arch: 'x86_64',
    runtime: { binary: 'app', ram: 12 * 2 ** 20, caps: 350 },
    roms: { app: { urn: expect.stringMatching(/^urn:eris:/), size: 3, path: 'ada/bin/x86_64/app/1/app' } },
    environment: ['ld.lib.so'],
    missing: [],
  };
  const XML =
    '<runtime ram="12M" caps="350" binary="app">\n<content><rom label="ld.lib.so"/><rom label="app"/></content>\n</runtime>\n';

  it.each(Object.keys(SAVED))('is the same from either syntax saved with %s', async (form) => {
    for (const text of [runtime('ld.lib.so', 'app'), XML])
      expect((await resolveWith({ 'ada/pkg/app/1/runtime': SAVED[form](text) })).map).toEqual(expected);
  });

  it('names a missing ROM with its pkg, its line and near matches', async () => {
    const { map, problems } = await resolveWith(withRoms('app', 'font.ttf'));
    expect(map.missing).toEqual(['font.ttf']);
    expect(problems).toMatchObject([
      {
        message: 'ada/pkg/app/1 needs the ROM "font.ttf", which none of its archives has',
        details: [
          ['asked for in', 'ada/pkg/app/1/runtime:4'],
          ['nearest', 'ada/raw/a/1/font.otf'],
        ],
      },
    ]);
  });

  it('takes the last of two different files, with a warning', async () => {
    const { text, warnings } = await resolveWith(withRoms('theme'));
    expect(await text('theme')).toBe('second');
    expect(warnings).toMatchObject([
      {
        code: 'shadowed-rom',
        details: [
          ['taken', 'ada/raw/b/1/theme'],
          ['hidden', 'ada/raw/a/1/theme'],
        ],
      },
    ]);
  });

  it('finds no ROM outside an archive, and takes any label as text', async () => {
    const { map, text } = await resolveWith(withRoms('alias | as: __proto__', 'out', '../../b/1/theme', 'constructor'));
    expect(Object.keys(map.roms)).toEqual(['__proto__']);
    expect(await text('__proto__')).toBe('second');
    expect(map.missing).toEqual(['out', '../../b/1/theme', 'constructor']);
  });

  it('has every file of a pkg with no runtime', async () => {
    const { map } = await resolveWith({ 'ada/pkg/app/2/archives': 'ada/src/app/1\nada/raw/a/1\n' });
    expect(Object.keys(map.roms)).toEqual(['app', 'font.otf', 'theme']);
  });

  it('reports a missing archive and who needs it', async () => {
    const { problems } = await resolveWith({}, { arch: 'arm_v8a' });
    expect(problems[0].message).toBe('ada/pkg/app/1 needs ada/bin/arm_v8a/app/1, which is not in the store');
  });

  it.each(['ram: lots', 'caps: 1K', 'caps: -1'])('refuses a runtime with %s, with file and line', async (quota) => {
    const place = { file: 'ada/pkg/app/1/runtime', line: 1 };
    await expect(resolveWith({ [place.file]: `runtime | ${quota}\n-\n` })).rejects.toMatchObject({
      code: 'bad-runtime',
      place,
    });
  });
});

describe('for a board', () => {
  it('it gains the newest base system, init and a configuration', async () => {
    const { map, text, problems } = await resolveWith({}, { board: 'linux' });
    expect(map).toMatchObject({ arch: 'x86_64', board: 'linux', kernel: 'linux', environment: [], missing: [] });
    expect(Object.keys(map.roms).sort()).toEqual(['app', 'config', 'core', 'init', 'ld.lib.so', 'timer']);
    expect([await text('core'), problems]).toEqual(['core', []]);
    expect(await text('config')).toContain('+ start app | caps: 350 | ram: 12M');
    expect(await (await resolveWith({}, { board: 'linux', base: 'genodelabs/src/base-linux/1' })).text('core')).toBe(
      'old core',
    );
  });

  it("a ROM of the pkg does not displace the base system's", async () => {
    const { text } = await resolveWith(withRoms('app', 'timer'), { board: 'linux' });
    expect([await text('timer'), await text('pkg.timer')]).toEqual(['timer', 'not the driver']);
    expect(await text('config')).toMatch(/label_last: timer.*\+ parent \| label: pkg\.timer/s);
  });

  it('the kernel is the one that is present, and a base archive makes its board known', async () => {
    expect((await resolveWith({}, { board: 'pc' })).map.kernel).toBe('nova');
    const riscv = { 'ada/bin/riscv/app/1/app': 'app', 'genodelabs/bin/riscv/init/1/init': 'init' };
    expect((await resolveWith(riscv, { board: 'kestrel' })).map).toMatchObject({
      arch: 'riscv',
      kernel: 'hw',
      missing: [],
    });
  });

  it.each([
    [
      { board: 'linus' },
      {
        code: 'unknown-board',
        details: [
          ['nearest', 'linux'],
          ['known', expect.stringMatching(/kestrel, linux, .*pc/)],
        ],
      },
    ],
    [{ board: 'pc', kernel: 'hurd' }, { code: 'unknown-kernel' }],
    [
      { board: 'pc', kernel: 'hw' },
      { code: 'missing-archive', message: expect.stringContaining('base-hw-pc') },
    ],
    [{ board: 'pbxa9', arch: 'x86_64' }, { code: 'wrong-arch' }],
    [{}, { code: 'no-arch' }],
    [{ arch: 'x86_64', pkg: 'ada/pkg/app/1' }, { code: 'not-a-closure' }],
  ])('%j is refused', (options, error) => expect(resolveWith({}, options)).rejects.toMatchObject(error));

  it('a closure implies its pkg and its arch, and resolves as the names do', async () => {
    const store = await storeWith(DEPOT);
    const urn = await keepClosure(
      store,
      archivesOf(await select(store.reader(), ['ada/pkg/app'], { board: 'linux', binary: true })),
    );
    const { map } = await resolvePkg(store.reader(), urn, { board: 'linux' });
    expect(map).toEqual((await resolvePkg(store.reader(), 'ada/pkg/app', { board: 'linux' })).map);
    expect(map.closure).toBe(urn);
    expect((await resolvePkg(store.reader(), urn)).map.arch).toBe('x86_64');
    expect((await resolvePkg(store.reader(), urn, { pkg: 'ada/pkg/riscv/app' })).map.arch).toBe('riscv');
  });
});
