// Follows the worked example of CONTRIBUTING.md in a copy of the project.
import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT, writeTree } from './support/folders.js';

const page = readFileSync(join(PROJECT, 'CONTRIBUTING.md'), 'utf8');

it('a new command is one operation file and one command file', () => {
  const files = Object.fromEntries(
    [...page.matchAll(/^```ts\n\/\/ (\S+)\n(.*?)^```/gms)].map((match) => match.slice(1)),
  );
  expect(Object.keys(files)).toHaveLength(2);
  // The workspace's own packages have to be the copy's, and all others can be the project's.
  const installed = readdirSync(join(PROJECT, 'node_modules')).filter((name) => name !== '@eris-depot');
  const copy = writeTree({
    ...Object.fromEntries(
      installed.map((name) => [`node_modules/${name}`, { link: join(PROJECT, 'node_modules', name) }]),
    ),
    'node_modules/@eris-depot/core': { link: '../../packages/depot-core' },
    'node_modules/@eris-depot/eris': { link: '../../packages/eris' },
  });
  const skipped = ['node_modules', 'dist', 'generated', '.git'];
  for (const name of readdirSync(PROJECT).filter((entry) => !skipped.includes(entry)))
    cpSync(join(PROJECT, name), join(copy, name), { recursive: true, preserveTimestamps: true });
  writeTree(files, copy);

  const [, tryIt] = page.match(/^Try it:\n\n```sh\n(.*?)^```/ms);
  // Not through npm, which would install into the links.
  const script = tryIt.replace('npm run build', 'node scripts/build.js').replaceAll('/tmp/store', 'store');
  const run = (line) => {
    const { status, stdout, stderr } = spawnSync('bash', ['-ec', line], { cwd: copy, encoding: 'utf8' });
    expect(status, stdout + stderr).toBe(0);
    return stdout;
  };
  expect(run(script)).toMatch(/^\d+ B\n$/);
  expect(run('node_modules/.bin/tsc --noEmit')).toBe('');
  expect(run('dist/depot.cjs size --help')).toContain('depot size ada/pkg/greeter');
});
