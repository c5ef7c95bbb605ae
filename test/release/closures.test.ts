// A lock file or an image in the place of its closure, and what an image says of itself.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { addArchives, diffArchives, exportDepot, listArchives, listDependencies, writeImage } from '../../dist/core.js';
import { DEPOT, newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { archive, baseHw, checkout, LINUX, pkg } from '../support/placeholders.js';
import { newProvider, packageFiles } from '../support/project.js';
import { cycloneDxFaults } from '../support/release.js';
import { lacks } from '../support/tools.js';

describe('two releases of a project', () => {
  const version = (number, rate) => ({
    ...packageFiles('app', number, { content: `\0binary ${number}` }),
    [`ada/pkg/app/${number}/app.config`]: `config\n+ rate: ${rate}\n-\n`,
  });
  const [first, second] = ['ada/bin/x86_64/app/', 'ada/pkg/app/'].map((family) => [`${family}1`, `${family}2`]);
  let bob;
  let folder;
  beforeAll(async () => {
    const ada = await newProvider();
    await ada.release(version('1', 43));
    folder = ada.project('arch = "x86_64"\npackages = ["ada/pkg/app"]');
    bob = newDepot({ cwd: folder });
    await bob.ok('install');
    await bob.ok('image', '-o', 'first');
    fs.copyFileSync(join(folder, 'depot.lock'), join(folder, 'old'));
    await ada.release(version('2', 50));
    await bob.ok('update');
    await bob.ok('gc');
  });

  test('a lock file that is named outside of its project leads there, and says the cause once', async () => {
    await expect(exportDepot(scratch(), [join(folder, 'old')], { to: scratch() })).rejects.toMatchObject({
      hint: expect.stringContaining("in the lock file's project"),
      details: [],
    });
  });

  test.each(['old', 'first'])('%s stands for its closure, which the last image has kept', async (word) => {
    const archives = [first[0], second[0]];
    expect(await bob.lines('deps', word)).toEqual(archives);
    expect(await bob.lines('ls', word)).toEqual(archives);
    expect((await bob.json('export', word, '--to', scratch())).written).toEqual(archives);
    const { closure } = JSON.parse(fs.readFileSync(join(folder, 'first/.depot-image.json'), 'utf8'));
    expect(await bob.json('publish', word, '--to', scratch())).toMatchObject({ urn: closure });
    expect(await bob.json('image', word, '--arch', 'x86_64', '-o', join(scratch(), 'again'))).toMatchObject({
      urn: closure,
    });
    expect((await bob.json('export', word, '--source', '--to', scratch())).written).toEqual([
      second[0],
      'ada/src/app/1',
    ]);
  });

  test('diff takes a pipe, and shows what moved and the changed lines', () => {
    const script = `"${process.execPath}" "${DEPOT}" diff <(cat old) depot.lock --text --store "${bob.store}"`;
    const said = execFileSync('bash', ['-c', script], { cwd: folder, encoding: 'utf8' });
    expect(said).toContain(`changed  ${second[0]} -> ${second[1]}\n`);
    expect(said).toContain(`Binary files ${first[0]}/app and ${first[1]}/app differ\n`);
    expect(said).toContain(
      `--- ${second[0]}/app.config\n+++ ${second[1]}/app.config\n@@ -1,3 +1,3 @@\n config\n-+ rate: 43\n++ rate: 50\n -\n`,
    );
  });

  test('lock files are compared without their content, and an image without its closure says so', async () => {
    const [store, at] = [join(scratch(), 'store'), (name) => join(folder, name)];
    expect((await diffArchives(store, at('old'), at('depot.lock'))).changes).toHaveLength(2);
    expect(await listArchives(store, { pattern: at('old') })).toHaveLength(2);
    await expect(listDependencies(store, [at('first')])).rejects.toThrow(/closure of the image .* is not in the store/);
    await expect(diffArchives(store, at('depot.toml'), at('old'))).rejects.toThrow('neither a lock file nor an image');
    await expect(listDependencies(store, [process.execPath])).rejects.toMatchObject({ code: 'no-record' });
  });

  test('a diff in a clone fetches what it needs to show the lines', async () => {
    const eve = newDepot({ cwd: folder });
    expect((await eve.json('diff', 'old', 'depot.lock', '--text')).text).toContain('++ rate: 50\n');
    expect(await newDepot({ cwd: folder }).json('fetch', 'old')).toMatchObject({ archives: 2 });
  });
});

test('the text of a diff is one that patch applies', async () => {
  const lines = (count, word) => Array.from({ length: count }, (_, at) => `${word} ${at}\n`).join('');
  const before = { gone: 'a\n', ends: 'a\nb\n', last: 'no end', long: lines(1500, 'old'), some: lines(30, 'x') };
  const after = {
    added: 'b\n',
    ends: 'a\r\nb\r\n',
    last: 'no end\n',
    long: lines(1500, 'new'),
    some: lines(30, 'x').replace('x 20', 'y'),
  };
  const depot = scratch();
  const [older, newer] = [before, after].map((files, at) => writeTree(files, join(depot, `ada/raw/text/${at}`)));
  const store = join(scratch(), 'store');
  await addArchives(store, depot);
  const { text } = await diffArchives(store, 'ada/raw/text/0', 'ada/raw/text/1', { text: true });
  execFileSync('git', ['apply', '-p4', '--whitespace=nowarn'], { cwd: older, input: text });
  execFileSync('diff', ['-r', older, newer]);
});

describe.skipIf(lacks('ld', 'xorriso', 'grub-mkimage', 'mcopy', 'debugfs'))('an image', () => {
  const store = join(scratch(), 'store');
  const genode = writeTree({ VERSION: '26.02\r\n' }, checkout());
  beforeAll(() =>
    addArchives(store, writeTree({ ...LINUX, ...baseHw('pc', 'x86_64'), ...pkg('app', { data: 'data' }) })),
  );

  async function make(format, output = join(scratch(), 'image')) {
    const warnings = [];
    const options = { board: 'pc', genode, format, output, check: false, onWarning: (each) => warnings.push(each) };
    return {
      ...(await writeImage(store, 'ada/pkg/app', options)),
      warnings: warnings.filter(({ code }) => code === 'other-tools'),
    };
  }

  test.each(['dir', 'depot-tar', 'eris-tar', 'eris-iso', 'elf', 'iso', 'disk'])(
    'as %s has a bill of all that it holds',
    async (format) => {
      const { path, urn } = await make(format);
      const { bill, archives } = await listDependencies(store, [path], { bill: 'cyclonedx' });
      expect(archives).toEqual((await listDependencies(store, [urn])).archives);
      const others = bill.components.filter(({ supplier }) => !supplier).map(({ name }) => name);
      const boots = format === 'iso' || format === 'disk';
      expect(others).toEqual([
        ...(boots ? ['GRUB', 'bender'] : []),
        ...(boots || format === 'elf' ? ['libgcc'] : []),
        'config',
      ]);
      if (!boots) return;
      const tools = Object.fromEntries(bill.formulation[0].components.map(({ name, version }) => [name, version]));
      const ld = execFileSync('ld', ['--version'], { encoding: 'utf8' }).split('\n')[0];
      expect(tools).toMatchObject({
        genode: '26.02',
        ld,
        compiler: expect.stringMatching(/^gcc .*\d/),
        grub: expect.stringMatching(/GRUB.* 2\./),
      });
      expect(await cycloneDxFaults(JSON.stringify(bill))).toBeNull();
    },
  );

  test('with a ROM store has the archives of its servers in its bill', async () => {
    const servers = {
      ...archive('ada/bin/x86_64/vfs/1', { vfs: 'vfs', 'vfs.lib.so': 'vfs library' }),
      ...archive('ada/bin/x86_64/cached_fs_rom/1', { cached_fs_rom: 'server' }),
    };
    await addArchives(store, writeTree(servers));
    const options = { board: 'pc', output: join(scratch(), 'image'), romStore: 'eris-tar', check: false };
    const { path, urn } = await writeImage(store, 'ada/pkg/app', options);
    const { bill } = await listDependencies(store, [path], { bill: 'cyclonedx' });
    const refs = bill.components.map((component) => component['bom-ref']);
    expect(refs).toEqual(expect.arrayContaining(['ada/bin/x86_64/vfs/1', 'ada/bin/x86_64/cached_fs_rom/1']));
    expect(refs).not.toContain('rom:vfs');
    expect(await listDependencies(store, [path])).toEqual(await listDependencies(store, [urn]));
  });

  test('does not pass for another that has the same archives and a further module', async () => {
    const [plain, output, notes] = [await make('dir'), join(scratch(), 'image'), []];
    const module = [join(writeTree({ extra: 'loose' }), 'extra')];
    await writeImage(store, 'ada/pkg/app', { board: 'pc', output, module, check: false });
    expect(await diffArchives(store, plain.path, output, { onNote: (note) => notes.push(note) })).toEqual({
      changes: [],
    });
    expect(notes).toEqual([expect.stringMatching(/no archive has: .*extra/)]);
  });

  test('made again with another checkout warns, and names it', async () => {
    const { path, warnings } = await make('elf');
    expect(warnings).toEqual([]);
    writeTree({ VERSION: '26.05\n' }, genode);
    expect((await make('elf')).warnings).toMatchObject([{ details: [['genode', '26.02 then, 26.05 now']] }]);
    expect((await make('elf')).warnings).toEqual([]);
    expect((await make('elf', path)).warnings).toMatchObject([{ message: expect.stringContaining(path) }]);
  });
});
