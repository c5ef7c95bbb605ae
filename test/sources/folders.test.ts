// From an edit to an image, for folders that are laid out as archives.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as depot from '@eris-depot/core';
import { afterEach, expect, test, vi } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { ada, BUILDER, GREETING, newProject, runtimeOf, SENSOR } from '../support/sources.js';

afterEach(() => vi.unstubAllEnvs());

test('an edit is in the next image, and changes neither the lock file nor a name', async () => {
  const project = await newProject();
  const lock = project.read('depot.lock');
  expect([project.calls(), lock.includes('ada/api/greeting/1 '), lock.includes('acme')]).toEqual([[], true, false]);
  expect(await project.rom()).toBe(`first\n${GREETING}`);
  project.write({ 'sensor/main': 'other\n' });
  expect(await project.rom()).toBe(`other\n${GREETING}`);
  await project.install({ frozen: true });
  expect([project.read('depot.lock'), await depot.listArchives(project.store)]).toEqual([lock, []]);
});

test('an edit that keeps the size and the time of a file is noticed', async () => {
  const project = await newProject();
  const main = join(project.folder, 'sensor/main');
  fs.utimesSync(main, 1000, 1000);
  await sleep(30);
  await project.rom();
  project.write({ 'sensor/main': 'fifth\n' });
  fs.utimesSync(main, 1000, 1000);
  expect(await project.rom()).toMatch(/^fifth/);
});

test('content that was built before, another source and litter cost no build', async () => {
  const project = await newProject();
  await project.rom();
  const litter = ['main~', '.main.swp', '#main#', 'main.orig', '.git/index'].map((name) => [`sensor/${name}`, 'x']);
  project.write({ ...Object.fromEntries(litter), 'sensor/.#main': { link: 'me@host' }, 'sensor/empty': null });
  project.write({
    'config/sensor.config': 'config | rate: 2\n-\n',
    'sensor/used_apis': '\ufeff# apis\r\nada/api/greeting\r\n',
  });
  expect([await project.rom('sensor.config'), project.calls().length]).toEqual(['config | rate: 2\n-\n', 1]);
  project.write({ 'sensor/main': 'other\n' });
  await project.rom();
  project.write({ 'sensor/main': 'first\n' });
  expect([await project.rom(), project.calls().length]).toEqual([`first\n${GREETING}`, 2]);
});

test('a change to the builder, to a script that it reads or to its compiler is a change', async () => {
  const tools = writeTree({ mycc: { executable: '#!/bin/sh\necho one\n' } });
  vi.stubEnv('PATH', `${tools}:${process.env.PATH}`);
  const script = `${BUILDER.replace('mkdir', '. "$(dirname "$0")/flags"\nmkdir')}echo "$(mycc) $FLAGS" > "$DEPOT_DIR/$DEPOT_BIN/sensor"\n`;
  const project = await newProject({ files: { ...SENSOR.files, 'build.sh': script, flags: 'FLAGS=-O1' } });
  fs.chmodSync(join(project.folder, 'build.sh'), 0o755);
  expect(await project.rom()).toBe('one -O1\n');
  project.write({ flags: 'FLAGS=-O2' });
  expect(await project.rom()).toBe('one -O2\n');
  writeTree({ mycc: '#!/bin/sh\necho two\n' }, tools);
  expect(await project.rom()).toBe('two -O2\n');
  project.write({ 'build.sh': script.replace('$(mycc)', '$(mycc)!') });
  expect([await project.rom(), await project.rom(), project.calls().length]).toEqual(['two! -O2\n', 'two! -O2\n', 4]);
});

test('a builder counts with the folders, patterns and modules that it names, but not with what it writes', async () => {
  const inputs = ['parts/a.sh', 'top.flags', 'include/c.h', 'Makefile', 'my flags', 'tools/helper.py'];
  const script = `${BUILDER.replace('mkdir', 'top=$PWD\nmkdir')}cd "$top"
: -Iinclude make tools/generate.py "my flags" *.flags
mkdir -p out; date +%N > out/stamp
cd parts; date +%N > stamp
`;
  const files = Object.fromEntries([...inputs, 'tools/generate.py'].map((name) => [name, '']));
  const project = await newProject({ files: { ...SENSOR.files, ...files, 'build.sh': { executable: script } } });
  const buildsAfter = async (name) => {
    project.write({ [name]: 'edited' });
    await depot.resolveSystem(project.store, undefined, project.options);
    return project.calls().length;
  };
  expect([await buildsAfter('README'), await buildsAfter('NOTES')]).toEqual([1, 1]);
  for (const [index, name] of inputs.entries()) expect([name, await buildsAfter(name)]).toEqual([name, index + 2]);
});

test("a failed link shows the linker's reason", async () => {
  const steps = 'echo "ld: cannot find main.o"; echo "collect2: error: ld returned 1 exit status"; exit 1';
  const project = await newProject({ files: { ...SENSOR.files, 'sensor/steps': steps } });
  const { details } = await project.rom().catch((error) => error);
  expect(details).toContainEqual(['|', 'ld: cannot find main.o']);
});

test("a failed build shows the user's file, and the old binary does not boot", async () => {
  const project = await newProject();
  await project.rom();
  project.write({ 'sensor/main': 'faulty\n' });
  const command = newDepot({ store: project.store, cwd: project.folder });
  const { status, stdout, stderr } = await command.run('run', '--timeout', '5');
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(/build of acme\/src\/sensor failed.*\n +\| +sensor\/main:1:5: error: faulty\n/);
  await expect(depot.resolveSystem(project.store, undefined, project.options)).rejects.toMatchObject({
    code: 'build-failed',
  });
});

test('an archive holds only what its own build made, and a builder gets no secret', async () => {
  vi.stubEnv('DEPOT_KEY_PASSPHRASE', 'hush');
  const project = await newProject({
    files: { ...SENSOR.files, 'sensor/steps': 'env > "$DEPOT_DIR/$DEPOT_BIN/extra"' },
  });
  const binaries = async () => {
    const to = scratch();
    await depot.exportDepot(project.store, [], { ...project.options, to });
    return join(to, 'acme/bin/x86_64/sensor/local');
  };
  expect(fs.readFileSync(join(await binaries(), 'extra'), 'utf8')).not.toContain('hush');
  project.write({ 'sensor/steps': '' });
  expect(fs.readdirSync(await binaries())).toEqual(['sensor']);
});

test('only a target that needs a source builds it, and a command that reads names builds nothing', async () => {
  const archives = 'acme/src/sensor\nacme/raw/sensor\n';
  const project = await newProject({
    sources: { ...SENSOR.sources, 'acme/pkg/other': 'other' },
    files: {
      ...SENSOR.files,
      'pkg/archives': archives,
      'other/archives': 'ada/src/greeter\n',
      'other/runtime': runtimeOf('greeter'),
    },
  });
  await project.rom('greeter', 'acme/pkg/other');
  const { chain } = await depot.explainDependency(
    project.store,
    'acme/pkg/sensor',
    'ada/api/greeting',
    project.options,
  );
  expect(chain).toEqual(['acme/pkg/sensor/local', 'acme/src/sensor/local', 'ada/api/greeting/1']);
  await depot.listDependencies(project.store, [], project.options);
  expect(project.calls()).toEqual([]);
});

test('a change to an api of the project builds its users again', async () => {
  const project = await newProject({
    sources: { ...SENSOR.sources, 'acme/api/units': 'units' },
    files: { ...SENSOR.files, 'sensor/used_apis': 'units\n', 'units/include/units.h': 'metre\n' },
  });
  expect(await project.rom()).toBe('first\nmetre\n');
  project.write({ 'units/include/units.h': 'foot\n' });
  expect(await project.rom()).toBe('first\nfoot\n');
});

test('clones give the same image, also below a folder "depot" or one with a space', async () => {
  vi.stubEnv('TMPDIR', scratch());
  const files = { ...SENSOR.files, 'sensor/steps': 'echo "${PWD#*/depot/}" >> "$DEPOT_DIR/$DEPOT_BIN/sensor"' };
  const images = [];
  for (const place of ['plain', 'depot/my clone']) {
    const home = join(scratch(), place);
    const project = await newProject({ files, folder: join(home, 'project'), store: join(home, 'store') });
    expect(await project.rom()).toMatch(/\nacme\/src\/sensor\/local\n$/);
    images.push(snapshot(join(project.folder, 'system')));
  }
  expect(images[1]).toEqual(images[0]);
});

test('build without arguments builds every source, and goes on after a failure', async () => {
  const project = await newProject({
    sources: { ...SENSOR.sources, 'acme/src/tool': 'tool' },
    files: { ...SENSOR.files, 'tool/main': 'faulty' },
  });
  const build = async (...words) => {
    const { builds, problems } = await depot.buildBinaries(project.store, words, project.options);
    return [
      ...builds.map(({ path, status, dbg }) => `${path.split('/')[3]} ${status}${dbg ? ' dbg' : ''}`),
      problems.length,
    ];
  };
  expect(await build()).toEqual(['sensor built dbg', 'tool failed', 1]);
  expect(await build('acme/pkg/sensor')).toEqual(['sensor cached dbg', 0]);
  await expect(depot.buildBinaries(project.store, [], {})).rejects.toMatchObject({ code: 'usage' });
});

test('test without arguments takes the pkgs that are tests, and says if there is none', async () => {
  const project = await newProject({
    sources: { ...SENSOR.sources, 'acme/pkg/test-sensor': 'test' },
    files: { ...SENSOR.files, 'test/archives': 'acme/src/sensor\n', 'test/runtime': runtimeOf('sensor') },
  });
  await expect(depot.testPackages(project.store, [], project.options)).rejects.toThrow('no pkg that is a test');
  project.write({
    'test/runtime': runtimeOf('sensor').replace(
      '+ content',
      '+ fail | after_seconds: 5\n+ succeed\n  : done\n+ content',
    ),
  });
  const { tests } = await depot.testPackages(project.store, [], project.options);
  // The core of the small depot starts no program, so the log cannot have the line.
  expect([tests.map(({ pkg, result }) => [pkg, result]), project.calls()]).toEqual([
    [['acme/pkg/test-sensor/local', 'failed']],
    ['acme/src/sensor/local'],
  ]);
});

test('gc keeps a project usable, and removes its workspace once the project is gone', async () => {
  const project = await newProject();
  await project.rom();
  await depot.collectGarbage(project.store);
  expect(await project.rom()).toMatch(/^first/);
  fs.rmSync(project.folder, { recursive: true });
  await depot.collectGarbage(project.store);
  expect(fs.readdirSync(join(project.store, 'workspaces'))).toEqual([]);
});

test('an override runs for whichever pkg asks, says so each time, and can be taken back', async () => {
  const { store } = await ada();
  const original = fs.readFileSync(
    new URL('../../fixtures/depot/ada/bin/x86_64/greeter/1/greeter', import.meta.url),
    'utf8',
  );
  const project = await newProject({
    pkg: 'ada/pkg/greeter',
    sources: { 'ada/src/greeter': 'patched' },
    files: { 'patched/main': 'mended\n' },
    store,
  });
  const names = await depot.listArchives(store);
  expect([await project.rom('greeter'), await project.rom('greeter', 'ada/pkg/greeter/1')]).toEqual([
    'mended\n',
    'mended\n',
  ]);
  expect(project.warnings.filter(({ code }) => code === 'override').map(({ message }) => message)).toEqual(
    Array(2).fill("ada/src/greeter is overridden by the project's folder patched"),
  );
  expect(await depot.listArchives(store)).toEqual(names);
  const asksForAnother = {
    'bob/pkg/old/1/archives': 'ada/src/greeter/0.9\n',
    'bob/pkg/old/1/runtime': runtimeOf('greeter'),
  };
  await depot.addArchives(store, writeTree(asksForAnother));
  expect(await project.rom('greeter', 'bob/pkg/old')).toBe('mended\n');
  project.setSources({});
  await project.install();
  expect(await project.rom('greeter')).toBe(original);
});

test('a new entry of a list asks for an install, and names its line', async () => {
  const project = await newProject({ files: { ...SENSOR.files, 'sensor/used_apis': '' } });
  project.write({ 'sensor/used_apis': '\ngreeting\n' });
  await expect(project.install({ frozen: true })).rejects.toMatchObject({ code: 'stale-lock-file' });
  await expect(project.rom('sensor', 'acme/pkg/sensor')).rejects.toMatchObject({
    code: 'stale-lock-file',
    place: { line: 2 },
  });
  await project.install();
  expect(await project.rom()).toBe(`first\n${GREETING}`);
});

test.each([
  ['a version', { 'acme/src/sensor/1': 'sensor' }, {}, 'bad-setting', 5],
  ['a bin archive', { 'acme/bin/x86_64/sensor': 'sensor' }, {}, 'bad-setting', 5],
  ['a folder above', { 'acme/src/sensor': '..' }, {}, 'outside-project', 5],
  ['a link to a folder outside', { 'acme/src/sensor': 'out' }, { out: { link: '/usr' } }, 'outside-project', 5],
  [
    'a list that is a link to outside',
    { 'acme/src/x': 'x' },
    { 'x/used_apis': { link: '/etc/hostname' } },
    'outside-project',
  ],
  ['an absent folder', { 'acme/src/sensor': 'gone' }, {}, 'bad-source', 5],
  ['a user without recipes', { acme: 'sensor' }, {}, 'bad-source', 5],
  ['a pkg that lists an api', SENSOR.sources, { 'pkg/archives': '\nada/api/greeting\n' }, 'bad-dependency', 2],
  ['an archive that nobody has', SENSOR.sources, { 'pkg/archives': '\nada/src/greter\n' }, 'missing-archive', 2],
])('install refuses %s', async (_, sources, files, code, line) => {
  const project = await newProject({ sources, files: { ...SENSOR.files, ...files }, install: false });
  await expect(project.install()).rejects.toMatchObject({ code, ...(line && { place: { line } }) });
  expect(fs.existsSync(join(project.folder, 'depot.lock'))).toBe(false);
});

test('a link counts as the file of the project that it leads to, and may not lead out', async () => {
  const project = await newProject({
    files: { ...SENSOR.files, 'sensor/used_apis': '', 'shared/a.h': 'one\n', 'sensor/inc': { link: '../shared' } },
  });
  expect(await project.rom()).toBe('first\none\n');
  project.write({ 'shared/a.h': 'two\n' });
  expect(await project.rom()).toBe('first\ntwo\n');
  project.write({ 'shared/b.h': { link: join(writeTree({ secret: 'x' }), 'secret') } });
  await expect(project.rom()).rejects.toMatchObject({ code: 'outside-project' });
});

test('in a source of many files, an edit, a new file and a removal are each noticed', async () => {
  const many = Array.from({ length: 450 }, (_, number) => [`sensor/data/${number}`, '']);
  const project = await newProject({
    files: { ...SENSOR.files, ...Object.fromEntries(many), 'sensor/used_apis': '', 'sensor/data/a.h': 'a' },
  });
  const settled = async () => {
    await sleep(30);
    await project.rom();
    return project.rom();
  };
  expect(await settled()).toBe('first\na');
  project.write({ 'sensor/data/a.h': 'A' });
  expect(await settled()).toBe('first\nA');
  project.write({ 'sensor/data/b.h': 'b' });
  expect(await settled()).toBe('first\nAb');
  fs.rmSync(join(project.folder, 'sensor/data/a.h'));
  expect([await project.rom(), project.calls().length]).toEqual(['first\nb', 4]);
});
