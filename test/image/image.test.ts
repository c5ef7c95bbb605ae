// The formats that hold files: dir, depot-tar, eris-tar and eris-iso.
import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { DEPOT, depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { archive, LINUX, pkg } from '../support/placeholders.js';
import { flipBit, packsOf } from '../support/store.js';
import { lacks } from '../support/tools.js';

const DATA = randomBytes(100_000);
const nameOfLength = (bytes) => 'n'.repeat(bytes - 'ada/raw/app/1/'.length);
const FILES = {
  ...LINUX,
  ...pkg('app', { data: DATA, twin: DATA, empty: '', elf: '\x7fELF', tool: { executable: 'tool' } }),
  ...archive('ada/raw/app/1', {
    [nameOfLength(100)]: 'fits',
    [nameOfLength(101)]: 'does not fit',
    'größe/leer': null,
    link: { link: 'data' },
    far: { link: `${'./'.repeat(60)}data` },
  }),
  'ada/pkg/app/1/archives': 'ada/raw/app/1\nada/pkg/left/1\nada/pkg/right/1\n',
  'ada/pkg/left/1/archives': 'ada/src/lib/1\n',
  'ada/pkg/right/1/archives': 'ada/src/lib/1\n',
  'ada/src/lib/1/lib.cc': 'source',
  'ada/bin/x86_64/lib/1/lib.lib.so': 'for a PC',
  'ada/bin/arm_v8a/lib/1/lib.lib.so': 'for ARM',
  ...pkg('lacking'),
  'ada/raw/lacking/1/lacking': null,
};

const APP = ['ada/pkg/app', '--board', 'linux'];
const read = (...path) => fs.readFileSync(join(...path));
const listing = (tar) =>
  execFileSync('tar', ['--quoting-style=literal', '-tf', tar], { encoding: 'utf8' }).split('\n').filter(Boolean);

let depot;
let map;
beforeAll(async () => {
  depot = await depotWith(FILES);
  map = await depot.json('resolve', ...APP);
});

async function image(...args) {
  const path = join(scratch(), 'image');
  await depot.ok('image', ...args, '-o', path);
  return path;
}

function unpack(tar) {
  const folder = scratch();
  execFileSync('tar', ['-xf', tar, '-C', folder]);
  return folder;
}

const mapFile = (content) => join(writeTree({ 'map.json': content }), 'map.json');
const editedMap = (changes) => mapFile(JSON.stringify({ ...map, ...changes }, null, 2));

describe('dir', () => {
  test('has a file for each ROM, executable where Linux needs it, and records the closure', async () => {
    const folder = await image(...APP);
    const files = snapshot(folder);
    expect(Object.keys(files).sort()).toEqual(['.depot-image.json', ...Object.keys(map.roms)].sort());
    expect(
      Object.keys(files)
        .filter((name) => files[name].startsWith('executable'))
        .sort(),
    ).toEqual(['core', 'elf', 'init', 'ld.lib.so', 'tool']);
    expect(read(folder, 'data').equals(DATA)).toBe(true);
    const { urn } = await depot.json('lock', ...APP, '--binary');
    expect(JSON.parse(read(folder, '.depot-image.json'))).toMatchObject({ version: 1, closure: urn, board: 'linux' });
    expect(snapshot(await image(urn, '--board', 'linux'))).toEqual(files);
  });

  test('replaces an empty folder and an earlier image, and nothing else', async () => {
    const folder = scratch();
    await depot.ok('image', ...APP, '-o', folder);
    await depot.ok('image', 'ada/pkg/left', '--arch', 'x86_64', '-o', `${folder}/`);
    expect(fs.readdirSync(folder).sort()).toEqual(['.depot-image.json', 'lib.lib.so']);
    writeTree({ 'notes.txt': 'mine' }, folder);
    expect(await depot.fails('image', ...APP, '-o', folder)).toMatch(/would be lost +notes.txt/);

    const home = writeTree({ 'work/thesis': 'mine', file: 'mine', dangling: { link: 'nowhere' } });
    const before = snapshot(home);
    expect(await depot.fails('image', ...APP, '-o', join(home, 'work'))).toContain(
      'neither empty nor an earlier image',
    );
    expect(await depot.fails('image', ...APP, '-o', join(home, 'file'))).toContain('is a file');
    expect(await depot.fails('image', ...APP, '-o', join(home, 'dangling'))).toContain('leads nowhere');
    expect(await depot.fails('image', ...APP, '--format', 'eris-tar', '-o', join(home, 'work'))).toContain(
      'is a folder',
    );
    expect(snapshot(home)).toEqual(before);
  });

  test('does not take the place of a pipe', async () => {
    const pipe = join(scratch(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    expect(await depot.fails('image', ...APP, '--format', 'eris-tar', '-o', pipe)).toContain('a device or a pipe');
    expect(fs.statSync(pipe).isFIFO()).toBe(true);
  });

  test('refuses a system that lacks a ROM', async () => {
    const folder = scratch();
    expect(await depot.fails('image', 'ada/pkg/lacking', '--board', 'linux', '-o', join(folder, 'x'))).toContain(
      'needs the ROM "lacking"',
    );
    expect(snapshot(folder)).toEqual({});
  });
});

describe('a failed build', () => {
  test.each(['dir', 'depot-tar'])('of %s names the image that could not be written', (format) => {
    const path = join(scratch(), 'image');
    const command = [DEPOT, '--store', depot.store, 'image', ...APP, '--format', format, '-o', path];
    const { status, stderr } = spawnSync(
      'sh',
      ['-c', 'ulimit -f 100 && exec "$@"', 'sh', process.execPath, ...command],
      { encoding: 'utf8' },
    );
    expect([status, stderr]).toEqual([1, expect.stringContaining(`cannot write ${path}: the file is larger`)]);
    expect(fs.readdirSync(join(path, '..'))).toEqual([]);
  });

  test.each(['dir', 'eris-tar'])('of %s leaves the earlier image, and nothing of its own', async (format) => {
    const { urn } = await newDepot().json('eris', 'encode', mapFile('in no store'));
    const broken = editedMap({ roms: { ...map.roms, zzz: { urn, size: 11 } } });
    const path = await image(...APP, '--format', format);
    const before = snapshot(join(path, '..'));
    expect(await depot.fails('image', broken, '--format', format, '-o', path)).toContain('is missing');
    await depot.fails('image', broken, '--format', format, '-o', join(path, '../new/folders/image'));
    expect(snapshot(join(path, '..'))).toEqual(before);
  });
});

describe.each([
  ['dir', (path) => path],
  ['depot-tar', (path) => join(unpack(path), 'ada/raw/large/1')],
])('large files in a %s image', (format, folderOf) => {
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((seed) => noise(32768, seed));
  // The store keeps each block once, so the blocks of the later files are not where their ends suggest.
  const files = {
    '1-in-order': Buffer.concat([a, b, c, d, a.subarray(0, 9)]),
    '2-swapped': Buffer.concat([a, c, b, d, a.subarray(0, 9)]),
    '3-repeated': Buffer.concat([a, a, a, d, d]),
    '4-for-workers': noise(40_000_001),
  };

  test('arrive whole, wherever their blocks lie, or not at all if one is damaged', async () => {
    const depot = await depotWith(pkg('large', files));
    const home = scratch();
    const command = ['image', 'ada/pkg/large', '--arch', 'x86_64', '--format', format, '-o'];
    await depot.ok(...command, join(home, 'sound'));
    const folder = folderOf(join(home, 'sound'));
    for (const [name, content] of Object.entries(files)) expect(read(folder, name).equals(content), name).toBe(true);

    const [largest] = packsOf(depot.store).sort((x, y) => fs.statSync(y).size - fs.statSync(x).size);
    flipBit(largest, fs.statSync(largest).size >> 1);
    expect(await depot.fails(...command, join(home, 'damaged'))).toMatch(/4-for-workers.*damaged.*verify --repair/s);
    expect(fs.readdirSync(home)).toEqual(['sound']);
  });
});

describe('a saved ROM map', () => {
  test('gives the image of what it was resolved from, however it was saved', async () => {
    const text = `\ufeff\n${JSON.stringify(map, null, 2)}`.replaceAll('\n', '\r\n');
    expect(snapshot(await image(mapFile(Buffer.from(text, 'utf16le'))))).toEqual(snapshot(await image(...APP)));
  });

  const withRom = (label, changes = {}) => editedMap({ roms: { [label]: { ...map.roms.data, ...changes } } });
  test.each([
    ['a label that leaves the folder', () => withRom('../escaped'), /has a slash/],
    ['a label that is no name', () => withRom('..'), /no file name/],
    ['the label of the record', () => withRom('.depot-image.json'), /keeps its record/],
    ['a bad URN', () => withRom('a', { urn: 'urn:eris:B4A' }), /map.json:\d+: .*"roms.a.urn"/],
    ['a bad size', () => withRom('a', { size: '12' }), /map.json:\d+: .*number of bytes/],
    ['a wrong size', () => withRom('a', { size: 99_999 }), /the ROM "a".*99999/],
    ['more than the disk holds', () => withRom('a', { size: 2 ** 52 }), /bytes, and only \d+ are free/],
    ['a missing ROM', () => editedMap({ missing: ['font'] }), /"font" as missing/],
    ['broken JSON', () => mapFile('{\n"arch": "x86_64",\n}'), /map.json:3: .*JSON is broken/],
    ['other JSON', () => mapFile('{"name": "x"}'), /no object "roms"/],
  ])('is refused with %s', async (_, file, message) => {
    const folder = scratch();
    expect(await depot.fails('image', file(), '-o', join(folder, 'image'))).toMatch(message);
    expect(snapshot(folder)).toEqual({});
  });
});

describe('depot-tar', () => {
  test('holds each pkg, raw and bin archive once, in GNU format', async () => {
    const tar = await image('ada/pkg/app', '--arch', 'x86_64', '--format', 'depot-tar');
    const expected = Object.entries(FILES).filter(([path]) => /\/(app|left|right|x86_64\/lib)\/1\//.test(path));
    expect(snapshot(unpack(tar))).toEqual(snapshot(writeTree(Object.fromEntries(expected))));
    const names = listing(tar);
    expect(new Set(names).size).toBe(names.length);

    const text = read(tar).toString('latin1');
    const types = [...text.matchAll(/\.\/\.\/@LongLink/g)].map(({ index }) => text[index + 156]);
    expect(types).toEqual(['K', 'L']);
    expect(text).not.toContain('PaxHeader');
    expect(text).toContain((await depot.json('lock', 'ada/pkg/app', '--arch', 'x86_64', '--binary')).urn);
  });

  test('takes a closure of several pkgs, and the binaries of one arch', async () => {
    const { urn } = await depot.json('lock', 'ada/pkg/left', 'ada/pkg/right', '--arch', 'x86_64', '--arch', 'arm_v8a');
    expect(await depot.fails('image', urn, '--format', 'depot-tar', '-o', join(scratch(), 'x'))).toContain('--arch');
    const names = listing(await image(urn, '--format', 'depot-tar', '--arch', 'arm_v8a'));
    expect(names.filter((name) => !name.endsWith('/'))).toEqual([
      'ada/bin/arm_v8a/lib/1/lib.lib.so',
      'ada/pkg/left/1/archives',
      'ada/pkg/right/1/archives',
    ]);
  });

  test("takes an archive's URN as it takes its name", async () => {
    const urnOf = async (path) => (await depot.json('ls', path))[0].urn;
    const [left, binary] = [await urnOf('ada/pkg/left/1'), await urnOf('ada/bin/arm_v8a/lib/1')];
    const asTar = ['--format', 'depot-tar'];
    expect(await depot.fails('image', left, ...asTar, '-o', join(scratch(), 'x'))).toContain('add --arch');
    expect(listing(await image(left, ...asTar, '--arch', 'x86_64'))).toContain('ada/bin/x86_64/lib/1/lib.lib.so');
    expect(listing(await image(binary, ...asTar))).toContain('ada/bin/arm_v8a/lib/1/lib.lib.so');
  });

  test('is an empty tar if there is no archive for it', async () => {
    const { urn } = await depot.json('lock', 'ada/src/lib');
    expect(listing(await image(urn, '--format', 'depot-tar'))).toEqual([]);
  });
});

describe('stores by URN', () => {
  function expectStore(folder) {
    const urns = Object.values(map.roms).map(({ urn }) => urn);
    expect(fs.readdirSync(folder).sort()).toEqual([...new Set(urns), 'manifest.json'].sort());
    const { closure, roms } = JSON.parse(read(folder, 'manifest.json'));
    expect(closure).toBe(map.closure);
    expect(Object.keys(roms).sort()).toEqual(Object.keys(map.roms).sort());
    expect(read(folder, roms.twin).equals(DATA)).toBe(true);
  }

  test('eris-tar has each content once', async () => {
    const tar = await image(...APP, '--format', 'eris-tar');
    expectStore(unpack(tar));
    expect(listing(tar).filter((name) => name === map.roms.data.urn)).toHaveLength(1);
  });

  test.skipIf(lacks('xorriso'))('eris-iso has the same files', async () => {
    const folder = scratch();
    const iso = await image(...APP, '--format', 'eris-iso');
    execFileSync('xorriso', ['-osirrox', 'on', '-indev', iso, '-extract', '/', folder], { stdio: 'ignore' });
    fs.chmodSync(folder, 0o700);
    expectStore(folder);
  });
});
