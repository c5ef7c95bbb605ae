// The first screen of help, and the man pages.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { PROJECT } from '../support/folders.js';
import { lacks } from '../support/tools.js';

const pages = readdirSync(join(PROJECT, 'dist/man')).map((name) => `dist/man/${name}`);

it('--help fits a screen of 24 by 80, and names every command', async () => {
  const { stdout } = await newDepot().ok('--help');
  const lines = stdout.trimEnd().split('\n');
  expect(lines.length).toBeLessThan(24);
  expect(lines.filter(({ length }) => length > 80)).toEqual([]);
  const words = readdirSync(join(PROJECT, 'packages/cli/src/commands')).map((file) => file.split(/[-.]/)[0]);
  expect(words.filter((word) => !new RegExp(` ${word}\\b`).test(stdout))).toEqual([]);
});

it('package.json lists every man page; "node scripts/man-pages.js" rewrites the list', () => {
  expect(JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8')).man).toEqual(pages.toSorted());
});

it.skipIf(lacks('groff'))('groff sets the man pages without a warning, and their examples can be copied', async () => {
  const { stdout, stderr } = spawnSync('groff', ['-man', '-Tutf8', '-ww', '-P-cbou', '-rLL=200n', ...pages], {
    cwd: PROJECT,
    encoding: 'utf8',
  });
  expect(stderr).toBe('');
  const help = (await newDepot().ok('rm', '--help')).stdout;
  const shown = help.match(/(?<=^ {2})depot rm .*|--[a-z-]+/gm);
  expect(shown.filter((text) => !stdout.includes(text))).toEqual([]);
  expect(shown.length).toBeGreaterThan(5);
});

it('the first screen has at most 14 commands, and no command more than 14 options in one list', async () => {
  const depot = newDepot();
  expect((await depot.ok('--help')).stdout.match(/^ {2}[a-z]+ {2,}[A-Z]/gm).length).toBeLessThanOrEqual(14);
  for (const command of ['image', 'run', 'publish']) {
    const lists = (await depot.ok(command, '--help')).stdout.split('\n\n').filter((part) => /^.*:\n +-/.test(part));
    expect(lists[0]).toMatch(/^Options:.*--board/s);
    expect(Math.max(...lists.map((list) => list.match(/^ {2}(-\w,| {3})? ?--/gm).length))).toBeLessThanOrEqual(14);
  }
});
