// A hint names only what the running command has.
import { expect, it } from 'vitest';
import { fittedHint } from '../../packages/cli/src/output/hint.js';
import { waysOut } from '../../packages/depot-core/src/errors/error.js';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { packageFiles } from '../support/project.js';

const means = { flags: ['arch'], keys: ['kernel'] };

it.each([
  [['fetch it', 'name another with --base', 'give --arch'], 'fetch it, or give --arch'],
  [['name a mirror with --from', 'try again'], 'try again'],
  [['add --board', 'add --arch'], 'add --arch'],
  [['raise --max-size'], undefined],
  [['leave out --kernel'], 'check "kernel" in depot.toml'],
  [
    ['skip it with --no-arch', 'run "depot gc --dry-run; depot rm"', 'use --force'],
    'skip it with --no-arch, or run "depot gc --dry-run; depot rm"',
  ],
  [['get it: depot fetch a --binary'], 'get it: depot fetch a --binary'],
  [['link it with --hash-style=sysv'], 'link it with --hash-style=sysv'],
])('for a command that has only --arch: %s', (ways, fitted) => {
  expect(fittedHint(waysOut(...ways), means)).toBe(fitted);
});

it('never cuts a sentence, and passes over the ways of a hint that was replaced', () => {
  expect(fittedHint({ hint: 'wait, or else; use --force' }, means)).toBeUndefined();
  expect(fittedHint({ ...waysOut('wait', 'use --force'), hint: 'ask ada' }, means)).toBe('ask ada');
});

it('the same fault advises --base in resolve, and not in install', async () => {
  const depot = newDepot({ cwd: writeTree({ 'depot.toml': 'board = "linux"\npackages = ["ada/pkg/a"]' }) });
  await depot.ok('add', writeTree(packageFiles('a', '1')));
  expect(await depot.fails('resolve', 'ada/pkg/a')).toContain('--base');
  const { error } = JSON.parse((await depot.run('install', '--offline', '--json')).stdout);
  expect(error.message).toContain('base-linux');
  expect(error.hint).not.toMatch(/--(base|board)/);
});

it("in a project, the store's commands point to the project's", async () => {
  const table = '[providers.ada]\nurls = ["./public"]\npubkey = "ada.pub"';
  const depot = newDepot({ cwd: writeTree({ 'depot.toml': `arch = "x86_64"\npackages = ["ada/pkg/a"]\n${table}` }) });
  for (const [line, meant] of [
    ['add ada/pkg/b', 'depot install ada/pkg/b'],
    ['remove ada/pkg/a', 'depot uninstall'],
    ['rm ada/pkg/a', 'depot uninstall ada/pkg/a'],
    ['ls', 'depot deps'],
    ['fetch ada/pkg/b', 'depot install ada/pkg/b'],
    ['fetch ada/pkg/b/1 ada/pkg/c/1', 'depot install ada/pkg/b/1'],
  ])
    expect((await depot.run(...line.split(' '))).stderr, line).toContain(`"${meant}"`);
  expect(await depot.fails('fetch', 'bob/pkg/b')).not.toContain('depot install');
});
