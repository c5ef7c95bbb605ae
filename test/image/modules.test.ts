// Loose modules, and boot descriptions in JSON.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { archive, LINUX, pkg } from '../support/placeholders.js';

const CONFIG = `config
+ parent-provides
  + service ROM
  + service PD
  + service CPU
  + service LOG
+ default-route | + any-service | + parent
+ start fresh | ram: 2M | caps: 100
-
`;
const BOARD = ['--board', 'linux'];

let store;
beforeAll(async () => {
  const runtime =
    'runtime | ram: 2M | caps: 100 | binary: fresh\n+ content\n  + rom fresh\n  + rom data | as: shown\n-\n';
  const unbuilt = archive('ada/pkg/unbuilt/1', { archives: 'ada/raw/app/1\n', runtime });
  ({ store } = await depotWith({ ...LINUX, ...pkg('app', { data: 'old' }), ...unbuilt }));
});

const writtenIn = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

/** The command in a folder with these files. `image` gives the text of each file of the image. */
function inFolder(files) {
  const cwd = writeTree(files);
  const depot = newDepot({ store, cwd });
  const image = async (...args) => {
    const output = join(scratch(), 'system');
    await depot.ok('image', ...args, '-o', output);
    return Object.fromEntries(
      fs.readdirSync(output).map((name) => [name, fs.readFileSync(join(output, name), 'utf8')]),
    );
  };
  return { ...depot, cwd, image };
}

describe('--module', () => {
  const FILES = { 'build/fresh': '#!new', 'build/a=b': 'odd', notes: 'text', other: 'other', 'init.config': CONFIG };

  test('adds and replaces the ROMs of a pkg and of its base system', async () => {
    const words = ['data=notes', 'init=other', 'build/a=b', './build/fresh'].flatMap((word) => ['--module', word]);
    const image = await inFolder(FILES).image('ada/pkg/app', ...BOARD, ...words);
    expect(image).toMatchObject({ data: 'text', init: 'other', 'a=b': 'odd', fresh: '#!new', app: 'the program app' });
    expect(Object.keys(image).filter((name) => name.startsWith('pkg.'))).toEqual([]);
  });

  test('supplies what no archive has, also under the label that a runtime gives it', async () => {
    const { image, fails } = inFolder(FILES);
    expect(await fails('image', 'ada/pkg/unbuilt', ...BOARD, '-o', 'x')).toContain('"fresh"');
    const modules = ['--module', 'build/fresh', '--module', 'shown=notes', '--strict'];
    expect(await image('ada/pkg/unbuilt', ...BOARD, ...modules)).toMatchObject({ fresh: '#!new', shown: 'text' });
    expect(await image('init.config', ...BOARD, ...modules)).toMatchObject({ fresh: '#!new', config: CONFIG });
  });

  test('replaces a binary in a deploy file, and in a saved map, which keeps its content', async () => {
    const { image, ok, cwd } = inFolder({ ...FILES, 'deploy.hid': 'deploy\n+ child a | pkg: ada/pkg/app/1\n-\n' });
    expect(await image('deploy.hid', ...BOARD, '--module', 'app=notes')).toMatchObject({ app: 'text', data: 'old' });
    const { stdout } = await ok('resolve', 'ada/pkg/app', ...BOARD, '--module', 'app=notes', '--json');
    writeTree({ 'map.json': stdout, notes: 'changed since' }, cwd);
    expect(await image('map.json', '--module', 'data=other')).toMatchObject({ app: 'text', data: 'other' });
  });

  test.each([
    [['absent'], 1, 'there is no file absent'],
    [['build'], 1, 'build is a folder'],
    [['../x=notes'], 1, 'it has a slash'],
    [['.depot-image.json=notes'], 1, 'keeps its record'],
    [['=notes'], 2, 'FILE or NAME=FILE'],
    [['a=notes', 'a=other'], 2, 'both ./notes and ./other'],
    [['config=notes'], 2, 'cannot replace "config"'],
  ])('refuses %j, and changes nothing', async (words, status, message) => {
    const { run, cwd } = inFolder(FILES);
    const before = snapshot(cwd);
    const result = await run(
      'image',
      'init.config',
      ...BOARD,
      '-o',
      'out',
      ...words.flatMap((word) => ['--module', word]),
    );
    expect([result.status, result.stderr]).toEqual([status, expect.stringContaining(message)]);
    expect(snapshot(cwd)).toEqual(before);
  });
});

describe('a boot description in JSON', () => {
  const described = (rom, config = CONFIG) => JSON.stringify({ config, rom }, null, 1);
  const fresh = { RomText: 'program' };

  test('takes ROMs from text, files, archives and URNs, and the rest from the base system', async () => {
    const { urn } = (await newDepot({ store }).json('resolve', 'ada/pkg/app', ...BOARD)).roms.app;
    const rom = {
      fresh: { RomPath: 'bin/fresh' },
      motd: { RomText: 'grüße\r\n' },
      data: { RomPath: 'ada/raw/app/data' },
      app: { RomPath: urn },
      timer: { RomText: 'own timer' },
      late: { RomPath: 'absent' },
    };
    const { image, json } = inFolder({ 'sub/boot.json': described(rom), 'sub/bin/fresh': 'program', late: 'late' });
    const args = ['sub/boot.json', ...BOARD, '--module', 'late'];
    expect(await image(...args)).toMatchObject({
      config: CONFIG,
      fresh: 'program',
      motd: 'grüße\r\n',
      data: 'old',
      app: 'the program app',
      timer: 'own timer',
      late: 'late',
      'ld.lib.so': 'linker',
    });
    const { closure } = await json('resolve', ...args);
    expect((await json('ls', closure)).map(({ path }) => path)).toContain('ada/raw/app/1');
  });

  test('as a selection, it stands for the archives that it takes files from', async () => {
    const rom = {
      fresh: { RomPath: './fresh' },
      a: { RomPath: 'ada/raw/app/data' },
      b: { RomPath: 'ada/bin/x86_64/init/1/init' },
    };
    const { lines } = inFolder({ 'boot.json': described(rom) });
    expect((await lines('deps', 'boot.json', '--arch', 'x86_64', '--binary')).sort()).toEqual([
      'ada/bin/x86_64/init/1',
      'ada/raw/app/1',
    ]);
  });

  test('reads the same as a list, and however it was saved', async () => {
    const list = described([{ mapKey: 'fresh', mapValue: fresh }], CONFIG.replaceAll('\n', '\r\n'));
    const saved = Buffer.from(`\ufeff${list.replaceAll('\n', '\r\n')}`, 'utf16le');
    const { image } = inFolder({ 'a.json': described({ fresh }), b: saved });
    expect(await image('./b', ...BOARD)).toEqual(await image('a.json', ...BOARD));
  });

  test('a file beside it may look like one in an archive, and may be a link that stays in the folder', async () => {
    const rom = { fresh: { RomPath: 'build/bin/fresh' } };
    const files = { 'build/app/fresh': 'program', 'build/bin/fresh': { link: '../app/fresh' } };
    const { image, lines, fails } = inFolder({
      ...writtenIn('real', {
        ...files,
        'boot.json': described(rom),
        'typo.json': described({ a: { RomPath: 'build/bin/a' } }),
      }),
      linked: { link: 'real' },
    });
    expect((await image('linked/boot.json', ...BOARD)).fresh).toBe('program');
    expect(await lines('deps', 'real/boot.json', '--import', 'ada/raw/app', '--arch', 'x86_64')).toContain(
      'ada/raw/app/1',
    );
    expect(await fails('resolve', 'real/typo.json', ...BOARD)).toContain('there is no file real/build/bin/a');
  });

  test.each(['file', 'up/secret'])('a link does not lead outside its folder: %s', async (RomPath) => {
    const inner = { file: { link: '../secret' }, up: { link: '..' }, 'boot.json': described({ fresh: { RomPath } }) };
    const { fails } = inFolder({ secret: 'secret', ...writtenIn('d', inner) });
    expect(await fails('resolve', 'd/boot.json', ...BOARD)).toMatch(
      /leads outside the folder.*a link leads to.*secret/s,
    );
  });

  test.each([
    [
      '{ "config": "{\\"a\\": }",\n"rom": { "a": { "RomText": "" },\n"\\u0061": { "RomText": "" } } }',
      /json:3: .*"a" twice/,
    ],
    ['{ "config": "",\n"rom": nothing,\n"a": 1\n}', /json:2: .*JSON is broken/],
    ['{ "config": "", "rom": [\n1,\n]\n}', /json:3: .*JSON is broken/],
    [described({ fresh: { RomPath: './absent' } }), /boot\.json:4: the ROM "fresh": there is no file absent/],
    [described({ fresh: { RomPath: '../secret' } }), /leads outside the folder/],
    [described({ fresh: { RomPath: '/etc/hostname' } }), /leads outside the folder/],
    [described({ fresh: { RomPath: 'ada/raw/app/1/dta' } }), /has no file "dta".*data/s],
    [described({ fresh: { RomPath: 'urn:eris:AAAA' } }), /boot\.json:4: the ROM "fresh": .*not an ERIS URN/],
    [described({ fresh: './fresh' }), /does not say whether.*dhall-to-json drops/s],
    [described({ fresh: { RomText: 'a', RomPath: 'b' } }), /needs one "RomPath" or one "RomText"/],
    [described({ fresh, '../up': fresh }), /it has a slash/],
    [described([fresh, { RomText: 'other' }].map((mapValue) => ({ mapKey: 'fresh', mapValue }))), /"fresh" twice/],
    [described({}), /needs the binary "fresh"/],
    [described({ fresh }, { start: [] }), /"config" has to be the text/],
    [described({ fresh }, '<config>\n<start></config>'), /boot\.json#config:2/],
    [JSON.stringify({ config: CONFIG, roms: {} }), /it has "roms", but no "rom"/],
    [described({ fresh }).slice(0, -3), /not a boot description: its JSON is broken/],
  ])('refuses a faulty one: %#', async (text, message) => {
    expect(await inFolder({ 'boot.json': text }).fails('image', 'boot.json', ...BOARD, '-o', 'out')).toMatch(message);
  });
});
