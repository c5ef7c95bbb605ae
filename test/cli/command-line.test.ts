import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { DEPOT, newDepot, startDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { plainFiles } from '../support/store.js';
import { lacks } from '../support/tools.js';

const depot = newDepot();
const bin = scratch();
symlinkSync(DEPOT, join(bin, 'depot'));
const shellEnv = { PATH: `${bin}:${process.env.PATH}`, DEPOT_STORE: depot.store, TERM: 'xterm', HOME: bin };
const shell = (script, env = {}) =>
  spawnSync('bash', ['-o', 'pipefail', '-c', script], { env: { ...shellEnv, ...env }, encoding: 'utf8' });

beforeAll(async () => {
  await depot.ok('add', join(PROJECT, 'fixtures/depot'));
  await depot.ok(
    'add',
    writeTree({ 'bob/raw/large/1/file': noise(3_000_000, 1), 'bob/pkg/lacking/1/archives': 'bob/raw/absent/1\n' }),
  );
});

describe('wrong usage exits with 2', () => {
  it.each([
    [[], 'name a command'],
    [['resolv'], 'did you mean "depot resolve"'],
    [['download'], 'did you mean "depot fetch"'],
    [['eris', 'encod'], 'did you mean "depot eris encode"'],
    [['deps'], 'needs SELECTION'],
    [['ls', 'a', 'b'], '"b" is one argument too many'],
    [['deps', 'x', '--arc', 'riscv'], 'did you mean --arch'],
    [['deps', 'x', '--arch'], '--arch needs a value'],
    [['deps', 'x', '--binary', '--source'], 'exclude each other'],
    [['deps', 'x', '--kernel', 'hw'], '--kernel needs --board'],
    [['deps', 'x', '--format', 'png'], '--format takes dot, mermaid'],
    [['image', 'x', '-o', '-'], 'standard output'],
    [['ls', '--remote', 'ada/index/1'], '--remote ada ada/index/1'],
    [['ls', '--closures', 'ada'], '--closures takes no pattern'],
    [['deps', 'x', '--reverse', '--source'], '--source does not apply to --reverse'],
    [['image', 'urn:eris:x', '--format', 'depot-tar', '-o', 'x', '--import', 'y'], '--import does not apply'],
    [['serve', 'x', '--port', '1.5'], '--port takes a whole number from 0 to 65535'],
    [['export', 'x'], '--to is required'],
    [['export', 'x', '--to', 'a', '--to', 'b'], 'more than once'],
    [['gc', '--keep-latest', 'all'], 'takes a number'],
  ])('%j', async (args, message) => {
    expect(await depot.run(...args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});

it('leads from a bare or mistyped name to the archive', async () => {
  for (const args of [
    ['deps', 'greeter'],
    ['deps', 'greter', '--reverse'],
    ['resolve', 'greeter', '--arch', 'x86_64'],
    ['rm', 'greeter'],
  ])
    expect(await depot.fails(...args)).toMatch(/nearest +ada\/pkg\/greeter\n/);
  expect(await depot.ok('ls', 'ada/pkg/greetre')).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining('ada/pkg/greeter'),
  });
});

it('warns of a folder image with the name of a file', async () => {
  const { stderr } = await depot.ok('image', 'ada/pkg/greeter', '--board', 'linux', '-o', join(scratch(), 'a.iso'));
  expect(stderr).toMatch(/warning: .*a.iso is a folder.*\n.*--format/);
});

it('does not take a store in a depot folder for a user', async () => {
  const folder = writeTree({ 'ada/raw/data/1/file': 'x' });
  const inside = newDepot({ store: join(folder, 'store') });
  await inside.ok('add', folder);
  await inside.ok('cat', 'ada/raw/data/1/file');
  await inside.ok('add', folder);
  expect(existsSync(join(folder, 'store/index/CURRENT'))).toBe(true);
  expect(await inside.lines('ls')).toEqual(['ada/raw/data/1']);
});

it('takes the store from --store, then DEPOT_STORE, then XDG_DATA_HOME', async () => {
  const [flag, data] = [join(scratch(), 'store'), scratch()];
  expect((await depot.ok('--store', flag, 'ls')).stdout).toBe('');
  await startDepot(['ls'], { env: { DEPOT_STORE: '', XDG_DATA_HOME: data } }).done;
  expect([flag, join(data, 'eris-depot')].map((store) => existsSync(join(store, 'format')))).toEqual([true, true]);
});

it('prints one JSON value also when it fails', async () => {
  const lacking = await depot.run('deps', 'bob/pkg/lacking', '--json');
  expect([lacking.status, JSON.parse(lacking.stdout)]).toEqual([
    1,
    { archives: ['bob/pkg/lacking/1'], missing: [{ path: 'bob/raw/absent/1', neededBy: 'bob/pkg/lacking/1' }] },
  ]);
  const unknown = await depot.run('resolve', 'ada/pkg/greeter', '--board', 'linus', '--json');
  expect([unknown.status, JSON.parse(unknown.stdout).error.code]).toEqual([1, 'unknown-board']);
});

it('takes the arch in the path of a pkg seriously', async () => {
  expect((await depot.ok('cat', 'ada/pkg/x86_64/greeting/1/archives')).stdout).toBe('ada/src/greeting/1\n');
  expect(await depot.fails('lock', 'ada/pkg/arm_v8a/greeter/1', '--board', 'linux', '--binary')).toContain(
    'ada/bin/arm_v8a/base-linux/1',
  );
  expect(await depot.fails('resolve', 'ada/pkg/arm_v8a/greeter/1', '--arch', 'x86_64')).toContain('is for arm_v8a');
});

it('refuses --json for bytes', async () => {
  const { status, stdout } = await depot.run('cat', 'ada/pkg/greeting/1/archives', '--json=true');
  expect([status, JSON.parse(stdout).error.code]).toEqual([2, 'usage']);
});

it('says which version it took, unless it is quiet, and suggests a name for a slip', async () => {
  expect((await depot.ok('deps', 'ada/raw/greeter')).stderr).toBe('using ada/raw/greeter/1\n');
  expect((await depot.ok('deps', 'ada/raw/greeter', '--quiet')).stderr).toBe('');
  expect(await depot.fails('deps', 'ada/pkg/greter')).toMatch(/nearest +ada\/pkg\/greeter/);
});

it('shows trees, chains, and what a change makes stale', async () => {
  expect(await depot.lines('deps', 'ada/pkg/greeting/1', '--tree')).toEqual([
    'ada/pkg/greeting/1',
    '└── ada/src/greeting/1',
    '    ├── ada/api/base/1',
    '    └── ada/api/greeting/1',
  ]);
  expect(await depot.json('why', 'ada/pkg/greeter', 'ada/bin/x86_64/greeting')).toEqual({
    chain: ['ada/pkg/greeter/1', 'ada/pkg/greeting/1', 'ada/bin/x86_64/greeting/1'],
  });
  expect(await depot.fails('why', 'ada/pkg/greeting', 'ada/raw/greeter')).toContain('does not depend on');
  expect(await depot.lines('deps', '--reverse', 'ada/src/greeting')).toEqual([
    'ada/bin/x86_64/greeting/1',
    'ada/pkg/greeter/1',
    'ada/pkg/greeting/1',
  ]);
  expect(await depot.lines('deps', '--reverse', 'ada/api/greeting', '--arch', 'riscv')).toEqual([
    'ada/pkg/greeter/1',
    'ada/pkg/greeting/1',
    'ada/src/greeter/1',
    'ada/src/greeting/1',
  ]);
});

it('refuses a mistyped arch in place of leaving out its binaries', async () => {
  expect(await depot.fails('deps', '--reverse', 'ada/src/greeting', '--arch', 'x86-64')).toContain('x86_64');
});

it('keeps the configuration that it generates, so that every URN of a ROM map can be read', async () => {
  const { roms } = await depot.json('resolve', 'ada/pkg/greeter', '--board', 'linux');
  await depot.ok('gc');
  expect((await depot.ok('cat', roms.config.urn)).stdout).toContain('+ parent | label: greeter.config');
});

it('takes a closed pipe for no error, and a full one for one', () => {
  expect(shell('depot cat bob/raw/large/1/file | head -c 1 | wc -c')).toMatchObject({
    status: 0,
    stdout: '1\n',
    stderr: '',
  });
  expect(shell('depot ls > /dev/full')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('the disk is full'),
  });
});

it('shows progress on long work, and cleans up after Ctrl-C', async () => {
  const source = writeTree({ data: noise(2_000_000, 2), endless: '' });
  truncateSync(join(source, 'endless'), 2 ** 38);
  const before = plainFiles(depot.store);
  const { child, done } = depot.start(['add', source, '--as', 'bob/raw/endless/1']);
  await new Promise((shown) => child.stderr.once('data', shown));
  child.kill('SIGINT');
  expect(await done).toMatchObject({ status: 130, stderr: expect.stringMatching(/^(adding: [\d.]+ \w+\n)+$/) });
  expect(plainFiles(depot.store)).toEqual(before);
});

it('does not pass control characters on to the terminal', async () => {
  expect(await depot.fails('deps', 'ada/pkg/\x1b[2J')).toContain('\\x1b[2J');
});

it.skipIf(lacks('script'))('has colours on a terminal, unless NO_COLOR is set', () => {
  const onTerminal = (env) => shell('script -qc "depot deps ada/pkg/absent" /dev/null', env).stdout;
  expect(onTerminal()).toContain('\x1b[31merror:');
  expect(onTerminal({ NO_COLOR: '1' })).toMatch(/^error:/);
});

describe('completion', () => {
  it.each([
    ['depot re', ['resolve']],
    ['depot eris ', ['decode', 'encode']],
    ['depot deps --bo', ['--board']],
    ['depot deps --board li', ['linux']],
    ['depot deps ada/p', ['ada/pkg/']],
    ['depot deps ada/pkg/greeter/', ['ada/pkg/greeter/1']],
    ['depot export ada/pkg/greeter/1 --to ', []],
  ])('in bash, of "%s"', (line, offered) => {
    const { stdout } = shell(
      'source <(depot completion bash); COMP_POINT=$(printf %s "$COMP_LINE" | wc -c); _depot; printf "%s\\n" "${COMPREPLY[@]}"',
      { COMP_LINE: line },
    );
    expect(stdout.split('\n').filter(Boolean)).toEqual(offered);
  });

  it.skipIf(lacks('zsh'))('in zsh, at a real prompt', () => {
    const script = `zmodload zsh/zpty; zpty shell zsh -f
      zpty -w shell 'autoload compinit; compinit -u -D; source <(depot completion zsh); echo rea""dy'
      zpty -r shell line '*ready*'
      zpty -w shell $'depot deps ada/r\\t\\t\\t--quiet; echo fini""shed'
      zpty -r shell line '*finished*'; print -r -- $line`;
    expect(execFileSync('zsh', ['-fc', script], { env: shellEnv, encoding: 'utf8', timeout: 60_000 })).toMatch(
      /ada\/raw\/greeter\/1\r\nfinished/,
    );
  });

  it('creates no store', () => {
    const data = scratch();
    shell('depot --complete deps ada', { DEPOT_STORE: join(data, 'store') });
    expect(readdirSync(data)).toEqual([]);
  });
});
