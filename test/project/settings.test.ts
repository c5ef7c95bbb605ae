// The user's configuration, provider init, and patterns.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { expandPatterns } from '../../packages/depot-core/src/archive/pattern.js';
import { machineOf } from '../../packages/depot-core/src/project/layers.js';
import { depotWith, newDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { mirror } from '../support/mirror.js';
import { packageFiles } from '../support/project.js';

describe.concurrent('settings', () => {
  it('come from the flag, the variable, the project and the user, in that order', async () => {
    const home = writeTree({
      'eris-depot/config.toml': '\uFEFF# mine\r\nboard = "rpi"\r\n',
      'project/depot.toml': 'board = "pc"',
    });
    const env = { XDG_CONFIG_HOME: home };
    const outside = newDepot({ env, cwd: home });
    const inside = newDepot({ env, store: outside.store, cwd: join(home, 'project') });
    const varied = newDepot({
      env: { ...env, DEPOT_BOARD: 'pbxa9' },
      store: outside.store,
      cwd: join(home, 'project'),
    });
    await outside.ok('add', join(PROJECT, 'fixtures/depot'));
    await outside.ok('config', 'board', 'linux');
    await outside.ok('config', 'genode', 'project');
    const file = join(home, 'eris-depot/config.toml');
    expect(fs.readFileSync(file, 'utf8')).toBe(`\uFEFF# mine\r\nboard = "linux"\r\ngenode = "${home}/project"\r\n`);

    expect((await Promise.all([outside, inside, varied].map((depot) => depot.json('config', 'board')))).flat()).toEqual(
      [
        { key: 'board', value: 'linux', source: 'user', from: file },
        { key: 'board', value: 'pc', source: 'project', from: join(home, 'project/depot.toml') },
        { key: 'board', value: 'pbxa9', source: 'variable', from: 'DEPOT_BOARD' },
      ],
    );
    const resolve = ['resolve', 'ada/pkg/greeter'];
    expect((await outside.json(...resolve)).board).toBe('linux');
    expect((await outside.json(...resolve, '--arch', 'x86_64')).board).toBeUndefined();
    expect(await inside.fails(...resolve)).toContain('the board pc');
    expect(await varied.fails(...resolve)).toContain('the board pbxa9');
    expect((await varied.json(...resolve, '--board', 'linux')).board).toBe('linux');

    expect(await outside.fails('config', 'bord', 'pc')).toContain('did you mean "board"');
    expect(await outside.fails('config', 'compact', 'perhaps')).toContain('true or false');
    fs.appendFileSync(file, 'traget = "x"\n');
    expect(await outside.fails(...resolve)).toMatch(/config\.toml:4.*did you mean "target"/s);
  });

  it.each([
    ['project', { 'depot.toml': 'bord = "pc"' }, {}, 'depot.toml'],
    ['variable', {}, { DEPOT_COMPACT: 'perhaps' }, 'DEPOT_COMPACT'],
  ])('stay as they are beside a faulty %s', async (_, files, variables, cause) => {
    const home = writeTree({ 'eris-depot/config.toml': 'compact = false\n' });
    const depot = newDepot({ env: { XDG_CONFIG_HOME: home, ...variables }, cwd: writeTree(files) });
    for (const change of ['true', '--unset']) {
      expect(await depot.fails('config', 'compact', change)).toContain(cause);
      expect(fs.readFileSync(join(home, 'eris-depot/config.toml'), 'utf8')).toBe('compact = false\n');
    }
  });

  it("can mend a faulty value in the user's file", async () => {
    const env = { XDG_CONFIG_HOME: writeTree({ 'eris-depot/config.toml': 'compact = 3\n' }) };
    expect(await newDepot({ env, cwd: scratch() }).json('config', 'compact', 'true')).toMatchObject([{ value: true }]);
  });

  it('are not read by a library call that does not ask for them', async () => {
    const { resolveSystem } = await import(join(PROJECT, 'dist/core.js'));
    const { store } = await depotWith(packageFiles('a', '1'));
    const settingsFrom = writeTree({ 'depot.toml': 'arch = "x86_64"' });
    expect((await resolveSystem(store, 'ada/pkg/a', { settingsFrom })).arch).toBe('x86_64');
    const script = `import('${PROJECT}/dist/core.js').then((core) => core.resolveSystem('${store}', 'ada/pkg/a')).catch(({ code }) => console.log(code))`;
    const { execFileSync } = await import('node:child_process');
    expect(execFileSync(process.execPath, ['-e', script], { cwd: settingsFrom, encoding: 'utf8' })).toBe('no-arch\n');
  });

  it.each([
    [{ board: 'linux' }, false, { board: 'linux' }],
    [{ board: 'pc' }, false, { board: 'pc', kernel: 'nova', arch: 'x86_32' }],
    [{ kernel: 'hw' }, false, { board: 'pc', kernel: 'hw', arch: 'x86_32' }],
    [{ arch: 'x86_64' }, false, { arch: 'x86_64' }],
    [{ arch: 'x86_64' }, true, { board: 'pc', kernel: 'nova', arch: 'x86_64' }],
  ])('keep board, kernel and arch together under the flags %j', (flags, needsBoard, machine) => {
    expect(machineOf([flags, { board: 'pc', kernel: 'nova', arch: 'x86_32' }, { board: 'rpi' }], needsBoard)).toEqual(
      machine,
    );
  });

  it('lead from a store to a signed depot in two commands', async () => {
    const [cwd, env] = [scratch(), { XDG_CONFIG_HOME: scratch() }];
    const { url } = await mirror(join(cwd, 'public'));
    const ada = await depotWith(packageFiles('a', '1'), { cwd, env });
    const { fingerprint, key } = await ada.json(
      'provider',
      'init',
      'ada',
      '--to',
      'public',
      '--url',
      url.replace('//', '//ada:hush@'),
    );
    const varied = newDepot({ env: { ...env, DEPOT_URL: 'https://ada:hush@example.org' } });
    expect(JSON.stringify([await ada.json('config'), await varied.json('config')])).not.toContain('hush');
    await newDepot({ store: ada.store, env, cwd: scratch() }).ok('publish', 'ada/pkg/x86_64/a');
    expect(fs.readFileSync(join(cwd, 'public/ada/download'), 'utf8').trim()).toBe(url);
    expect(fs.statSync(key).mode & 0o077).toBe(0);
    expect((await ada.json('provider', 'init', 'ada', '--to', 'public')).fingerprint).toBe(fingerprint);

    const bob = newDepot();
    await bob.ok('provider', 'add', 'ada', '--url', url, '--fingerprint', fingerprint);
    await bob.ok('fetch', 'ada/pkg/x86_64/*');
    expect(await bob.lines('ls', 'bin')).toEqual(['ada/bin/x86_64/a/1']);
  });
});

describe('patterns', () => {
  const paths = ['a/pkg/t-1/9', 'a/pkg/t-1/10', 'a/pkg/t-2/1', 'a/pkg/u/t-1', 'a/src/t-1/9', 'b/pkg/t-1/1'];

  it.each([
    ['a/pkg/t-*', ['a/pkg/t-1/10', 'a/pkg/t-2/1']],
    ['a/pkg/t-1/*', ['a/pkg/t-1/10', 'a/pkg/t-1/9']],
    ['*/pkg/t-1', ['a/pkg/t-1/10', 'b/pkg/t-1/1']],
    ['a/*/t-?/9', ['a/pkg/t-1/9', 'a/src/t-1/9']],
    ['a/pkg/x86_64/*2', ['a/pkg/x86_64/t-2/1']],
  ])('%s selects %j', (pattern, selected) => {
    expect(expandPatterns(paths, [pattern], 'the store')).toEqual(selected);
  });

  it('select in rm, whose dry run changes nothing, and are refused if nothing matches', async () => {
    const depot = await depotWith({
      ...packageFiles('t-a', '1'),
      ...packageFiles('t-b', '1'),
      ...packageFiles('c', '1'),
    });
    const removed = ['ada/pkg/t-a/1', 'ada/pkg/t-b/1'];
    expect(await depot.json('rm', 'ada/pkg/t-*', '--dry-run')).toEqual({ removed });
    expect(await depot.fails('resolve', 'ada/pkg/t-*', '--arch', 'x86_64')).toContain('matches 2 archives');
    expect(await depot.json('rm', 'ada/pkg/t-*')).toEqual({ removed });
    expect(await depot.fails('deps', 'ada/pkg/t-*')).toContain('nothing in the store matches');
  });
});

it('config edits a file that has strings of several lines', async () => {
  const home = writeTree({ 'eris-depot/config.toml': `genode = """\n/a""" # mine\nurl = '''\nhttps://a.example'''\n` });
  const depot = newDepot({ env: { XDG_CONFIG_HOME: home } });
  await depot.ok('config', 'genode', home);
  await depot.ok('config', 'url', '--unset');
  expect(fs.readFileSync(join(home, 'eris-depot/config.toml'), 'utf8')).toBe(`genode = "${home}" # mine\n`);
});
