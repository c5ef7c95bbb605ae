// Every command takes a file for the same kind.
import { join } from 'node:path';
import { classify } from '@eris-depot/core/request/input';
import { expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { PROJECT, writeTree } from '../support/folders.js';

const CONFIG = 'config\n+ parent-provides | + service ROM\n+ start fresh | ram: 2M\n-\n';
const described = (rom) => JSON.stringify({ config: CONFIG, rom });
const at = (offset, magic) => Buffer.concat([Buffer.alloc(offset), Buffer.from(magic)]);

it.each([
  ['scenario', 'init', CONFIG],
  ['scenario', 'init.json', '<config/>'],
  ['scenario', 'depot.lock', CONFIG],
  ['description', 'boot', described({})],
  ['description', 'boot.xml', described({ arch: { RomText: '' }, roms: { RomText: '"arch":' } })],
  ['description', 'broken', '{ "rom": { "arch": '],
  ['description', 'boot', '-- a system\nlet a = 1 in a'],
  ['description', 'boot.dhall', './other.dhall'],
  ['rom-map', 'map', '{ "roms": { "config": {}, "rom": {} }, "arch": "x86_64" }'],
  ['rom-map', 'empty.json', ''],
  ['lock-file', 'old', '# Written by\nclosure urn:eris:A\n'],
  ['lock-file', 'new', Buffer.from('\uFEFF# Written by\r\nlock-format 2\r\n', 'utf16le')],
  ['image', 'record', '{ "version": 1, "arch": "x86_64", "roms": {} }'],
  ['image', 'elf', at(0, '\x7fELF')],
  ['image', 'tar', at(257, 'ustar  \0')],
  ['image', 'disk', at(512, 'EFI PART\0')],
  ['image', 'iso', at(32769, 'CD001\x01')],
])('a file is a %s by its content, though it is named %s', async (kind, name, content) => {
  expect((await classify(join(writeTree({ [name]: content }), name))).kind).toBe(kind);
});

it('tells a folder that is an image, an archive and a URN', async () => {
  const words = [writeTree({ '.depot-image.json': '{}' }), 'ada/pkg/x.json', 'urn:eris:A'];
  expect((await Promise.all(words.map(classify))).map(({ kind }) => kind)).toEqual(['image', 'archive', 'urn']);
});

it('install, deps and resolve agree on a description and a ROM map', async () => {
  const binary = 'ada/bin/x86_64/greeter/1';
  const boot = described({ fresh: { RomPath: `${binary}/greeter` }, roms: { RomText: 'a list' } });
  const cwd = writeTree({ boot, 'depot.toml': 'board = "linux"\nscenario = "boot"\n' });
  const depot = newDepot({ cwd });
  await depot.ok('add', join(PROJECT, 'fixtures/depot'));
  await depot.ok('install');
  const map = await depot.json('resolve');
  expect(Object.keys(map.roms)).toEqual(expect.arrayContaining(['fresh', 'core']));
  writeTree({ map: JSON.stringify(map) }, cwd);
  for (const file of ['boot', 'map']) expect((await depot.json('deps', file)).archives).toContain(binary);
});
