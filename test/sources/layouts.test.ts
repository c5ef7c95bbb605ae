// Recipes, repositories and Goa projects as sources, the kept build directory, and what init makes of a folder.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as depot from '@eris-depot/core';
import { expect, test } from 'vitest';
import { scratch, writeTree } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { rule, smallCheckout } from '../support/small-checkout.js';
import { ada, GREETING, newProject, runtimeOf, SENSOR } from '../support/sources.js';

const REPOSITORY = {
  'repo/src/sensor/main': 'first\n',
  'repo/include/units.h': 'metre\n',
  'repo/recipes/api/units/content.mk':
    'content: include/units.h\ninclude/units.h:\n\tmkdir include; cp $(REP_DIR)/$@ $@\n',
  'repo/recipes/src/sensor/content.mk': rule('echo ran >> $(REP_DIR)/../made', 'cp -r $(REP_DIR)/src .'),
  'repo/recipes/src/sensor/used_apis': 'units\ngreeting\n',
  'repo/recipes/pkg/sensor/README': 'Reads a sensor\n',
  'repo/recipes/pkg/sensor/hash': 'old 0\n',
  'repo/recipes/pkg/sensor/archives': '_/src/sensor\n_/src/greeter\n',
  'repo/recipes/pkg/sensor/runtime': runtimeOf('sensor', 'greeter'),
};

test("a repository's recipes give its archives, and what they lack is the provider's", async () => {
  const project = await newProject({
    sources: { acme: 'repo' },
    files: REPOSITORY,
    folder: join(scratch(), 'my project'),
  });
  expect(fs.existsSync(join(project.folder, 'made'))).toBe(false);
  expect(project.read('depot.lock')).toMatch(/ada\/api\/greeting\/1 .*ada\/bin\/x86_64\/greeter\/1 /s);
  expect(await project.rom()).toBe(`first\nmetre\n${GREETING}`);
  project.write({ 'repo/include/units.h': 'foot\n' });
  expect(await project.rom()).toBe(`first\nfoot\n${GREETING}`);
  project.write({ 'repo/src/sensor/main': 'faulty\n' });
  await expect(project.rom()).rejects.toMatchObject({
    details: [['|', `${project.folder}/repo/src/sensor/main:1:5: error: faulty`]],
  });
  expect(fs.readdirSync(join(project.folder, 'repo/recipes/src/sensor'))).toEqual(['content.mk', 'used_apis']);
});

test('a recipe runs again only when its repository, or a file that it takes from the checkout, has changed', async () => {
  const { genode } = smallCheckout();
  const shared = writeTree({ 'extra.h': 'one\n' }, join(genode, 'repos/art/more'));
  const copies = rule(
    `echo ran >> $$CALLS_OF_MAKE`.replace('$$CALLS_OF_MAKE', join(scratch(), 'made')),
    'cp -r $(REP_DIR)/src .',
    'cp $(GENODE_DIR)/repos/art/more/*.h .',
  );
  const runs = () => fs.readFileSync(/>> (.*)/.exec(copies)[1], 'utf8').split('\n').length - 1;
  const project = await newProject({
    genode,
    sources: { ...SENSOR.sources, 'acme/src/sensor': 'repo/recipes/src/sensor' },
    files: { ...SENSOR.files, 'repo/src/main': 'first\n', 'repo/recipes/src/sensor/content.mk': copies },
  });
  await sleep(30);
  expect([await project.rom(), await project.rom(), runs()]).toEqual(['first\none\n', 'first\none\n', 1]);
  writeTree({ 'extra.h': 'two\n' }, shared);
  expect(await project.rom()).toBe('first\ntwo\n');
  project.write({ 'repo/recipes/src/sensor/content.mk': rule('cp absent .') });
  await expect(project.rom()).rejects.toMatchObject({ code: 'recipe-failed' });
});

test('a recipe counts with what its functions and scripts read, and with a file that was absent', async () => {
  const content = `-include $(REP_DIR)/local.mk
content:
\techo $(shell cat $(REP_DIR)/VERSION) $(notdir $(wildcard $(REP_DIR)/extra/*)) $(LOCAL) > main
\tsh $(REP_DIR)/tool/list.sh >> main
`;
  const files = {
    ...SENSOR.files,
    'recipes/src/sensor/content.mk': content,
    'tool/list.sh': 'cat "$(dirname "$0")/../data/list"',
    'data/list': 'a',
    VERSION: '1',
  };
  const project = await newProject({ files, sources: { ...SENSOR.sources, 'acme/src/sensor': 'recipes/src/sensor' } });
  const after = async (changes) => {
    project.write(changes);
    // Files that are this new are never trusted to have stayed the same.
    await sleep(30);
    return project.rom();
  };
  expect(await after({})).toBe('1\na');
  expect(await after({ VERSION: '2' })).toBe('2\na');
  expect(await after({ 'extra/x': '' })).toBe('2 x\na');
  expect(await after({ 'local.mk': 'LOCAL = y' })).toBe('2 x y\na');
  expect(await after({ 'data/list': 'b' })).toBe('2 x y\nb');
});

/** A checkout whose builder does as Genode's: it sets up a build directory, and leaves it there if it is told to. */
function checkoutWithBuilder(log) {
  const makefile = `SRC := $(DEPOT_DIR)/$(DEPOT_SRC)
PARTS := $(patsubst %.cc,%.o,$(notdir $(wildcard $(SRC)/*.cc)))
include $(SRC)/target.mk
bin/$(TARGET): $(sort $(PARTS))
\tmkdir -p bin debug; cat $^ > $@; echo symbols > debug/$(TARGET).debug
%.o: $(SRC)/%.cc
\techo $@ >> ${log}; ! grep -Hn error $< && cp $< $@
`;
  const build = `#!/bin/sh -e
out="$DEPOT_DIR/$1"; rm -rf "$out.build"; mkdir -p "$out.build"
cp "$(dirname "$0")/../builddir/build.mk" "$out.build/Makefile"
make -s -C "$out.build"; cp -r "$out.build/bin" "$out"
[ -n "$KEEP_BUILD_DIR" ] || rm -r "$out.build"
`;
  return writeTree({ 'tool/depot/build': { executable: build }, 'tool/builddir/build.mk': makefile });
}

test("with the checkout's builder one edited file is one compilation, and nothing of an earlier build stays", async () => {
  const log = join(scratch(), 'compiled');
  const genode = checkoutWithBuilder(log);
  const sensor = { 'sensor/target.mk': 'TARGET = sensor\n', 'sensor/a.cc': 'a', 'sensor/b.cc': 'b' };
  const project = await newProject({ genode, builder: null, files: { ...SENSOR.files, ...sensor } });
  const after = async (changes) => {
    fs.writeFileSync(log, '');
    project.write(changes);
    return [await project.rom().catch(({ code }) => code), fs.readFileSync(log, 'utf8').split('\n').sort().join('')];
  };
  expect(await after({})).toEqual(['ab', 'a.ob.o']);
  expect(await after({ 'sensor/b.cc': 'error' })).toEqual(['build-failed', 'b.o']);
  expect(await after({ 'sensor/b.cc': 'B' })).toEqual(['aB', 'b.o']);
  expect(await after({ 'sensor/c.cc': 'c' })).toEqual(['aBc', 'c.o']);
  fs.rmSync(join(project.folder, 'sensor/a.cc'));
  expect(await after({})).toEqual(['Bc', 'b.oc.o']);
  await after({ 'sensor/link.ld': 'one' });
  expect(await after({ 'sensor/link.ld': 'two' })).toEqual(['Bc', 'b.oc.o']);
  fs.writeFileSync(log, '');
  const release = { release: '1', to: scratch(), key: (await quickKey('acme')).secret, compact: true, effort: 'fast' };
  await depot.publishArchives(project.store, [], { ...project.options, ...release });
  expect(fs.readFileSync(log, 'utf8').split('\n').sort().join('')).toBe('b.oc.o');
  fs.appendFileSync(join(genode, 'tool/builddir/build.mk'), '# another build system\n');
  expect(await after({})).toEqual(['Bc', 'b.oc.o']);
  expect((await after({ 'sensor/target.mk': 'TARGET = other\n' }))[0]).toBe('missing-rom');
});

const GOA_PROJECT = {
  'src/main': 'first\n',
  artifacts: 'sensor\n',
  used_apis: 'ada/api/greeting\n',
  'raw/deep/sensor.config': 'config\n-\n',
  'pkg/sensor/README': 'Reads a sensor\n',
  'pkg/sensor/runtime': runtimeOf('sensor', 'sensor.config'),
};
const below = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

test.each([[{ acme: 'goa' }], [{ 'acme/pkg/sensor': 'goa/apps/sensor' }]])(
  "a Goa project's pkg brings its src and raw, and its var/ is no change: %j",
  async (sources) => {
    const project = await newProject({ sources, files: below('goa/apps/sensor', GOA_PROJECT) });
    expect([await project.rom(), await project.rom('sensor.config')]).toEqual([`first\n${GREETING}`, 'config\n-\n']);
    project.write({ 'goa/apps/sensor/var/build/x86_64/main.o': 'x', 'goa/apps/sensor/version': '2' });
    await project.rom();
    expect(project.calls()).toEqual(['acme/src/sensor/local']);
  },
);

test('install reads the versions of a goarc as text', async () => {
  const goarc = 'exec touch ran\nset version(ada/api/greeting) 7 ;# pinned\n';
  const project = await newProject({
    sources: { acme: 'goa' },
    files: { ...below('goa/sensor', GOA_PROJECT), goarc },
    install: false,
  });
  await expect(project.install()).rejects.toThrow('ada/api/greeting/7');
  project.write({ 'goa/sensor/goarc': 'set version(ada/api/greeting) "1"\n' });
  await project.install();
  expect(fs.existsSync(join(project.folder, 'ran'))).toBe(false);
});

async function init(files, words = [], options = {}) {
  const [{ key, folder: url }, store] = [await ada(), join(scratch(), 'store')];
  await depot.addProvider(store, 'ada', { pubkey: key.pubkey, url: [url] });
  const folder = writeTree(files, join(scratch(), 'sensor'));
  return { folder, ...(await depot.initProject(store, words, { folder, ...options })) };
}

test('init writes the table for a repository or a Goa project, and installs it', async () => {
  expect(await init(REPOSITORY, ['acme/pkg/sensor'])).toMatchObject({
    sources: { acme: 'repo' },
    providers: ['ada'],
    installed: true,
  });
  const goa = await init({ ...GOA_PROJECT, goarc: 'set depot_user acme\n' });
  expect(goa).toMatchObject({
    packages: ['acme/pkg/sensor'],
    sources: { acme: '.', 'acme/src/sensor': '.' },
    installed: true,
  });
  expect(fs.readFileSync(goa.path, 'utf8')).toMatch(/^board = "linux"\n.*\[sources\]\n"acme" = "\."\n/s);
});

test('init --component writes a component and its test, and overwrites nothing', async () => {
  const { folder, ...result } = await init({}, [], { component: 'acme/hello' });
  expect(result).toMatchObject({ packages: ['acme/pkg/hello'], installed: true });
  expect(fs.readFileSync(join(folder, 'depot.lock'), 'utf8')).toContain('ada/api/base/1 ');
  expect(fs.readFileSync(join(folder, 'pkg/hello/runtime'), 'utf8')).toContain('+ succeed\n  : Hello from hello');
  await expect(init({ 'pkg/hello/README': 'mine' }, [], { component: 'acme/hello' })).rejects.toThrow('exists already');
  for (const component of ['hello', 'acme/../x', 'acme/a"b', '_/hello'])
    await expect(init({}, [], { component })).rejects.toMatchObject({ code: 'usage' });
});

test.each(['a second provider', 'the store'])(
  'an entry without a user means the archive that %s has',
  async (holder) => {
    const [key, url, store] = [await quickKey('bob'), scratch(), join(scratch(), 'store')];
    await depot.addArchives(store, writeTree({ 'bob/api/color/2/color.h': 'red' }));
    await depot.publishArchives(store, ['bob/api/color'], { to: url, key: key.secret, compact: true, effort: 'fast' });
    const files = { ...SENSOR.files, 'sensor/used_apis': 'color\n', 'bob.pub': fs.readFileSync(key.pubkey) };
    const project = await newProject({
      files,
      install: false,
      store: holder === 'the store' ? (await ada()).store : undefined,
    });
    const manifest = project.read('depot.toml');
    if (holder === 'the store') await depot.addArchives(project.store, writeTree({ 'bob/api/color/2/color.h': 'red' }));
    const bob = `${manifest}[providers.bob]\nurls = ["${url}"]\npubkey = "bob.pub"\n`;
    project.write({ 'depot.toml': holder === 'the store' ? manifest.replace(/\[providers.*/s, '') : bob });
    await project.install();
    expect(await project.rom()).toBe('first\nred');
  },
);
