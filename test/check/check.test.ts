import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { BROKEN, caseDepot, check, pkgOf, SOUND } from '../support/check-cases.js';
import { newDepot } from '../support/depot.js';
import { makeComponent, makeElf } from '../support/elf.js';
import { writeTree } from '../support/folders.js';
import { lacks } from '../support/tools.js';

const LOG = '_ZN6Genode3Log3logEv';
const TIMER = '_ZN5Timer10Connection9curr_timeEv';

const BINARIES = {
  'base-linux': {
    core: makeElf({ dynamic: false }),
    'ld.lib.so': makeElf({ defines: [LOG, TIMER, '_ZN6Genode13Shared_objectD1Ev'] }),
    timer: makeComponent(),
  },
  init: { init: makeComponent({ imports: [LOG] }) },
  tools: {
    dummy: makeComponent({ imports: [LOG, TIMER], weakImports: ['optional'] }),
    fs_rom: makeComponent(),
    vfs: makeComponent({ needed: ['vfs.lib.so'], imports: ['mount'] }),
    'vfs.lib.so': makeElf({ needed: ['ld.lib.so'], defines: ['mount'] }),
    'vfs_import.lib.so': makeElf({ imports: ['mount'] }),
  },
};

const binTree = (name, files, arch = 'x86_64') =>
  Object.fromEntries(Object.entries(files).map(([file, bytes]) => [`ada/bin/${arch}/${name}/1/${file}`, bytes]));

/** A pkg with its own binaries. `rest` are lines of its runtime. */
const app = (name, files, ...rest) => ({
  ...binTree(name, files),
  [`ada/pkg/${name}/1/archives`]: `ada/src/${name}/1`,
  [`ada/pkg/${name}/1/runtime`]: [
    'runtime | ram: 4M | caps: 100 | binary: app',
    '+ content',
    ...Object.keys(files).map((file) => `  + rom ${file}`),
    ...rest,
    '-\n',
  ].join('\n'),
});

const plugin = (options) => makeElf({ needed: ['ld.lib.so'], ...options });
const APPS = {
  ...app('plain', { app: makeComponent({ imports: [LOG] }) }),
  ...app('stand-in', { app: 'stand-in\n' }),
  ...app('cut', { app: makeComponent().subarray(0, 300) }),
  ...app('cut-tool', { app: makeComponent(), tool: makeComponent().subarray(0, 300) }),
  ...app('sloppy', { app: makeComponent() }, '+ config | a: 1 | a: 2'),
  ...binTree('cut-base', { ...BINARIES['base-linux'], core: makeComponent().subarray(0, 300) }),
  ...app('static', { app: makeElf({ dynamic: false }) }),
  ...app('unhashed', { app: makeComponent({ hashed: false }) }),
  ...app('greedy', { app: makeComponent({ bss: 8 << 20 }) }),
  ...app('foreign', { app: makeComponent({ imports: [LOG, 'printf'], copies: ['environ'] }) }),
  ...app('circle', {
    app: makeComponent({ needed: ['a.lib.so'], defines: ['main'] }),
    'a.lib.so': makeElf({ needed: ['b.lib.so'], defines: ['a'], imports: ['b', 'main'] }),
    'b.lib.so': makeElf({ needed: ['a.lib.so'], defines: ['b'], imports: ['a'] }),
  }),
  ...app('unneeded', { app: makeComponent({ imports: ['a'] }), 'a.lib.so': makeElf({ defines: ['a'] }) }),
  ...app('second', { app: makeComponent(), tool: makeComponent({ needed: ['gone.lib.so'] }) }),
  ...app('spare', { app: makeComponent(), 'a.lib.so': makeElf({ needed: ['gone.lib.so'] }) }),
  ...app(
    'plugins',
    {
      app: makeComponent({ needed: ['vfs.lib.so'] }),
      'vfs.lib.so': plugin(),
      'vfs_a.lib.so': plugin({ defines: ['a'] }),
      'vfs_b.lib.so': plugin({ imports: ['a'] }),
    },
    '+ config',
    '  + vfs',
    '    + a',
    '    + dir dev | + b',
  ),
  ...app('absent', { app: makeComponent() }, '  + rom font.ttf'),
  ...app('garbled', { app: makeComponent() }),
  'ada/pkg/garbled/1/runtime': '<runtime>\n<content>\n</runtime>',
  ...app('client', { app: 'stand-in\n' }, '+ requires | + nic'),
  ...app('server', { app: 'stand-in\n' }, '+ provides | + nic'),
  ...app('old', {
    app: makeComponent({ needed: ['a.lib.so'], imports: ['one'] }),
    'a.lib.so': makeElf({ defines: ['one'] }),
  }),
  ...app('new', {
    app: makeComponent({ needed: ['a.lib.so'], imports: ['two'] }),
    'a.lib.so': makeElf({ defines: ['two'] }),
  }),
  ...app('borrower', { app: makeComponent({ needed: ['a.lib.so'] }) }),
  ...app('wordy', { app: makeComponent() }, `. ${'x'.repeat(17000)}`),
  ...app('x'.repeat(95), { app: makeComponent() }),
  'ada/pkg/part/1/runtime': '<runtime><content/></runtime>',
  'ada/pkg/unbuilt/1/archives': 'ada/src/nothing/1',
};

const depot = newDepot();
beforeAll(async () => {
  const bins = Object.entries(BINARIES).map(([name, files]) => binTree(name, files));
  const cases = caseDepot(['ada/src/tools/1'], (name) => BINARIES.tools[name]);
  await depot.ok('add', writeTree(Object.assign({}, ...bins, cases, APPS)));
});

describe('the systems that are also booted', () => {
  test.each(Object.entries(SOUND))('sound: %s', async (title, { warnings = [] }) => {
    expect(await check(depot, pkgOf(title), '--board', 'linux')).toMatchObject({ status: 0, errors: [], warnings });
  });

  test.each(Object.entries(BROKEN))('broken: %s', async (title, { code }) => {
    const result = await check(depot, pkgOf(title), '--board', 'linux');
    expect(result).toMatchObject({ status: 1, errors: [code] });
    expect(result.problems[0]).toMatchObject({ file: expect.stringMatching(/^ada\//), hint: expect.any(String) });
  });
});

describe('a pkg', () => {
  test.each([
    ['plain', [], []],
    ['circle', [], []],
    ['client', [], ['not-elf']],
    ['spare', [], ['missing-library']],
    ['greedy', [], ['quota-too-small']],
    ['wordy', [], ['file-too-long']],
    ['x'.repeat(95), [], ['path-too-long']],
    ['part', [], ['not-checked']],
    ['cut-tool', [], ['bad-elf']],
    ['sloppy', [], ['ignored-syntax']],
    ['cut', ['bad-elf'], []],
    ['static', ['unloadable-elf'], []],
    ['unhashed', ['unloadable-elf'], []],
    ['unneeded', ['undefined-symbol'], []],
    ['plugins', ['undefined-symbol'], []],
    ['second', ['missing-library'], []],
    ['absent', ['missing-rom'], []],
    ['garbled', ['bad-syntax'], []],
    ['unbuilt', ['missing-archive'], []],
    ['unheard-of', ['missing-archive'], []],
  ])('%s, for an arch', async (name, errors, warnings) => {
    const status = errors.length > 0 ? 1 : 0;
    expect(await check(depot, `ada/pkg/${name}/1`, '--arch', 'x86_64')).toMatchObject({ status, errors, warnings });
  });

  test('on a board, nobody serves what it requires or grants it more RAM', async () => {
    expect((await check(depot, 'ada/pkg/client', '--board', 'linux')).errors).toEqual(['no-route']);
    expect((await check(depot, 'ada/pkg/greedy', '--board', 'linux')).errors).toEqual(['quota-too-small']);
  });

  test('a damaged core is an error', async () => {
    const { problems } = await check(depot, 'ada/pkg/plain', '--board', 'linux', '--base', 'ada/src/cut-base/1');
    expect(problems).toMatchObject([{ severity: 'error', code: 'bad-elf', file: 'ada/bin/x86_64/cut-base/1/core' }]);
  });

  test("with no linker at hand, a symbol that is not of Genode's kind is a warning", async () => {
    const bare = newDepot();
    await bare.ok('add', writeTree(APPS));
    const { status, problems } = await check(bare, 'ada/pkg/foreign', '--arch', 'x86_64');
    expect(status).toBe(0);
    expect(problems).toMatchObject([{ code: 'undefined-symbol', details: [['also', 'printf']] }]);
    expect(problems[0].message).toContain('environ and 1 more');
  });

  test.each([
    ['--arch', 'x86_64'],
    ['--board', 'linux'],
  ])('its saved ROM map for %s %s is checked too', async (...target) => {
    const errorsOf = async (pkg) => {
      const { stdout } = await depot.ok('resolve', pkg, ...target, '--json');
      return (await check(depot, join(writeTree({ 'map.json': stdout }), 'map.json'))).errors;
    };
    expect(await errorsOf('ada/pkg/circle')).toEqual([]);
    expect(await errorsOf('ada/pkg/borrower')).toEqual(['missing-library']);
  });

  test('a problem names the line of the rule, by URN as by name', async () => {
    const pkg = pkgOf('absent server');
    const lines = (await depot.ok('cat', `${pkg}/runtime`)).stdout.split('\n');
    const line = lines.findIndex((text) => text.includes('"lgo"'));
    const { urn } = await depot.json('lock', pkg, '--board', 'linux', '--binary');
    for (const args of [[urn], [urn, '--board', 'linux']]) {
      expect((await check(depot, ...args)).problems).toMatchObject([{ file: `${pkg}/runtime`, line }]);
    }
    expect(await depot.fails('check', pkg, '--arch', 'x86_64')).toMatch(
      new RegExp(`runtime:${line}: .*no child "lgo" \\[unknown-server\\]\\n +nearest +log\\n`),
    );
  });
});

describe('a scenario', () => {
  const saved = (text) => join(writeTree({ scenario: text }), 'scenario');
  const deploy = (...connections) =>
    saved(
      [
        'deploy',
        '+ child router | pkg: ada/pkg/server/1',
        '+ child browser | pkg: ada/pkg/client/1',
        ...connections,
        '-\n',
      ].join('\n'),
    );
  const connect = (target) => `  + connect | + nic | + ${target}`;

  test.each([
    ['a server', [connect('child router')], []],
    ['nothing', [], [['no-route', 3]]],
    ['an absent child', [connect('child ruoter')], [['stalled-child', 4]]],
  ])('whose child connects to %s', async (_, connections, expected) => {
    const file = deploy(...connections);
    for (const target of [
      ['--arch', 'x86_64'],
      ['--board', 'linux'],
    ]) {
      const { problems } = await check(depot, file, ...target);
      expect(problems.filter(({ severity }) => severity === 'error')).toMatchObject(
        expected.map(([code, line]) => ({ code, file, line })),
      );
    }
  });

  test('each child has its own libraries, and cannot borrow those of another', async () => {
    const children = ['old', 'new', 'borrower'].map((name) => `+ child ${name} | pkg: ada/pkg/${name}/1\n  + config`);
    const file = saved(['deploy', ...children, '-\n'].join('\n'));
    for (const target of [
      ['--arch', 'x86_64'],
      ['--board', 'linux'],
    ]) {
      expect((await check(depot, file, ...target)).problems).toMatchObject([
        { severity: 'error', code: 'missing-library', line: 6 },
      ]);
    }
  });

  test('an unknown parent may have any service, but core has not', async () => {
    const file = deploy(connect('parent'));
    expect((await check(depot, file, '--arch', 'x86_64')).errors).toEqual([]);
    expect((await check(depot, file, '--board', 'linux')).errors).toEqual(['no-route']);
  });

  test('a hand-written configuration is checked against its imports', async () => {
    const { config } = BROKEN['missing VFS plugin'];
    const args = ['--import', 'ada/src/tools/1', '--board', 'linux'];
    expect((await check(depot, saved(config), ...args)).errors).toEqual([]);
    expect((await check(depot, saved(config.replace(/(<\/?)import/g, '$1lwip')), ...args)).errors).toEqual([
      'missing-library',
    ]);
  });

  test("what Genode passes over in a child's runtime is a warning", async () => {
    const { problems } = await check(depot, saved('deploy\n+ child a | pkg: sloppy\n-\n'), '--arch', 'x86_64');
    expect(problems).toMatchObject([{ code: 'ignored-syntax', file: 'ada/pkg/sloppy/1/runtime', line: 4 }]);
  });

  test('capabilities take no unit', async () => {
    const errorsWith = async (caps) => {
      const { config } = BROKEN['missing VFS plugin'];
      const file = saved(config.replace(/caps="\d+"/g, `caps="${caps}"`));
      return (await check(depot, file, '--import', 'ada/src/tools/1', '--board', 'linux')).errors;
    };
    expect(await errorsWith('1024')).toEqual([]);
    expect(await errorsWith('1K')).toContain('quota-too-small');
  });

  test('inits that multiply are refused', async () => {
    const level = (depth) => {
      const routes = `<service name="ROM" label="config"><parent label="level${depth + 1}"/></service><any-service><parent/></any-service>`;
      const starts = Array.from(
        { length: 20 },
        (_, index) => `<start name="i${index}"><binary name="init"/><route>${routes}</route></start>`,
      );
      return `<config><parent-provides><service name="ROM"/></parent-provides>${starts.join('')}</config>`;
    };
    const levels = Array.from({ length: 9 }, (_, depth) => [`ada/raw/levels/1/level${depth}`, level(depth)]);
    await depot.ok('add', writeTree(Object.fromEntries(levels)));
    const { errors } = await check(depot, saved(level(0)), '--import', 'ada/raw/levels/1', '--board', 'linux');
    expect(errors).toContain('too-complex');
  });
});

describe('drawing', () => {
  const NAME = 'a"]; \\N &lt; <b>#1; `x` %%{y}';
  const hostile = () => {
    const server = `+ start ${NAME} | caps: 100 | ram: 1M\n  + binary dummy\n  + provides | + service Nic`;
    const client =
      '+ start dummy | caps: 100 | ram: 1M\n  + route\n    + service Nic | + any-child\n    + service Gui | + any-child';
    const file = join(writeTree({ 'a.hid': `config\n+ parent-provides\n${server}\n${client}\n-\n` }), 'a.hid');
    return [file, '--import', 'ada/src/tools/1', '--arch', 'x86_64'];
  };

  /** The arrows as Graphviz draws them. */
  function arrows(dot) {
    const { objects, edges } = JSON.parse(execFileSync('dot', ['-Tjson'], { input: dot }));
    const text = ({ _ldraw_ = [] }) => _ldraw_.find(({ op }) => op === 'T')?.text;
    return edges.map((edge) => [text(objects[edge.tail]), text(edge), text(objects[edge.head])]);
  }

  describe.skipIf(lacks('dot'))('for Graphviz', () => {
    test('routes, with names as text', async () => {
      const { status, stdout } = await depot.run('check', ...hostile(), '--format', 'dot');
      expect(status).toBe(1);
      expect(arrows(stdout)).toContainEqual(['dummy', 'Nic', NAME]);
      expect(arrows(stdout)).toContainEqual(['dummy', expect.stringContaining('Gui'), 'no route']);
    });

    test('a session ends at the server inside a nested init', async () => {
      const { stdout } = await depot.ok(
        'check',
        pkgOf('server inside a nested init'),
        '--arch',
        'x86_64',
        '--format',
        'dot',
      );
      expect(arrows(stdout)).toContainEqual(['client', 'LOG', 'log']);
    });

    test('dependencies, missing ones included', async () => {
      const { status, stdout } = await depot.run('deps', 'ada/pkg/unbuilt', '--format', 'dot');
      expect(status).toBe(1);
      expect(arrows(stdout)).toEqual([['ada/pkg/unbuilt/1', undefined, 'ada/src/nothing/1 (missing)']]);
    });
  });

  test('for Mermaid, every sign is an entity', async () => {
    const { stdout } = await depot.run('check', ...hostile(), '--format', 'mermaid');
    const labels = [...stdout.matchAll(/^ *n\d+\["((?:[\w ./,-]|#\d+;)*)"\]$/gm)].map(([, label]) =>
      label.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code)),
    );
    expect(labels).toEqual(['init', NAME, 'dummy', 'no route']);
    expect(stdout).toContain('|"Nic"| n1');
  });

  test('a drawing is no JSON', async () => {
    expect((await depot.run('deps', 'ada/pkg/plain', '--format', 'dot', '--json')).status).toBe(2);
  });
});
