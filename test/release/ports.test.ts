import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { readPort } from '../../packages/depot-core/src/recipe/ports.js';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { clientOf } from '../support/mirror.js';
import { lockOf, newProvider } from '../support/project.js';
import { checkoutWithPort, PAINT_HASH, PAINT_RULE, PORT, PORT_HASH, PREPARED } from '../support/release.js';

const ARCHIVE = `ada/raw/port-brush-${PORT_HASH}/1`;

let ada;
let created;
beforeAll(async () => {
  ada = await newProvider();
  const { genode } = checkoutWithPort();
  writeTree({ ...PREPARED, 'contrib/cache/download': '', [`contrib/half-${PORT_HASH}.incomplete/file`]: '' }, genode);
  created = (await ada.depot.json('create', 'ada/src/paint', '--genode', genode)).archives;
  expect(await ada.depot.lines('add', genode, '--ports', 'ada')).toEqual([ARCHIVE]);
  await ada.publish('ada/raw/port-*', '--compact');
});

test("a port's description is read however it was saved, and nothing in it is run", () => {
  const lines = [
    'LICENSE = GPLv2 # see COPYING',
    'VERSION ?= 2.5',
    'DOWNLOADS := a.archive \\',
    '  b.git c.file',
    'URL(a) := https://example.org/R_$(subst .,_,$(VERSION))/a.tgz',
    'SHA(a) := 0123',
    'URL(b) := https://example.org/b.git',
    'REV(b) := v$(VERSION)',
    'URL(c) := $(shell date)',
  ];
  const folder = writeTree({ 'p.port': `\ufeff${lines.join('\r\n')}`, 'p.hash': 'abc\r\n' });
  expect(readPort(join(folder, 'p'))).toEqual({
    name: 'p',
    hash: 'abc',
    version: '2.5',
    licence: 'GPLv2',
    downloads: [
      { url: 'https://example.org/R_2_5/a.tgz', sha: '0123' },
      { url: 'https://example.org/b.git', revision: 'v2.5' },
    ],
  });
});

test('create takes a missing port only from the provider that is named for ports', async () => {
  const { genode } = checkoutWithPort();
  const bob = await clientOf(ada.key, ada.site.url);
  const create = ['create', 'ada/src/paint', '--genode', genode];
  const { archives } = await bob.json(...create, '--ports', 'ada');
  expect(archives).toEqual(created);
  expect(archives.at(-1).hash).toBe(PAINT_HASH);
  expect(existsSync(join(genode, 'contrib'))).toBe(false);
  expect(await bob.json('info', 'ada/src/paint', '--offline')).toMatchObject({
    ports: [{ name: 'brush', version: '1.2' }],
  });

  expect(await bob.fails(...create)).toContain('prepare_port brush');
  expect((await bob.start(create, { env: { DEPOT_PORTS: 'ada' } }).done).status).toBe(0);
  writeTree({ 'repos/art/ports/brush.hash': 'f'.repeat(40) }, genode);
  expect(await bob.fails(...create, '--ports', 'ada')).toMatch(/port-brush-f+\/1 cannot be had.*prepare_port brush/s);
});

test("a project's build locks the port, and vendor keeps it", async () => {
  const own = Object.entries({
    ...PORT,
    'recipes/src/paint/content.mk': PAINT_RULE,
    'recipes/pkg/paint/README': 'Paints',
    'recipes/pkg/paint/archives': '_/src/paint\n',
    'recipes/pkg/paint/runtime': 'runtime | ram: 2M | caps: 100 | binary: paint\n+ content | + rom paint\n-\n',
  }).map(([name, text]) => [`repo/${name}`, text]);
  const builder =
    '#!/bin/sh\nmkdir -p "$DEPOT_DIR/$1" && cp "$DEPOT_DIR/acme/src/paint/local/main.cc" "$DEPOT_DIR/$1/paint"\n';
  const settings =
    'arch = "x86_64"\npackages = ["acme/pkg/paint"]\n[sources]\nacme = "repo"\n[build]\nwith = "./build.sh"';
  const folder = ada.project(settings, { ...Object.fromEntries(own), 'build.sh': { executable: builder } });
  const env = { GENODE_DIR: writeTree({ VERSION: '26.02\n' }, checkoutWithPort().genode) };
  const bob = newDepot({ cwd: folder, env });
  await bob.ok('install');
  expect(await bob.fails('build')).toContain('prepare_port brush');

  writeTree({ 'depot.toml': `${readFileSync(join(folder, 'depot.toml'))}ports = true\n` }, folder);
  await bob.ok('image', '-o', 'first');
  expect(lockOf(folder)).toMatch(new RegExp(`^port ${ARCHIVE} urn:eris:`, 'm'));
  const bill = JSON.parse((await bob.ok('deps', 'first', '--format', 'cyclonedx')).stdout);
  expect(bill.components).toMatchObject([
    { licenses: [{ license: { id: 'MIT' } }] },
    { name: 'acme/pkg/paint' },
    { name: 'brush' },
  ]);
  expect(bill.formulation[0].components).toContainEqual({ type: 'application', name: 'genode', version: '26.02' });
  expect((await bob.json('export', '--source', '--to', scratch())).written).toEqual([
    'acme/pkg/paint/local',
    'acme/src/paint/local',
  ]);
  await bob.ok('vendor');

  rmSync(join(ada.folder, 'bundles'), { recursive: true });
  const eve = newDepot({ cwd: folder, env });
  await eve.ok('install', '--frozen', '--offline');
  rmSync(join(folder, 'vendor'), { recursive: true });
  await eve.ok('gc');
  await eve.ok('image', '-o', 'second');
  expect(readFileSync(join(folder, 'second/paint'), 'utf8')).toBe('draw\n');
});
