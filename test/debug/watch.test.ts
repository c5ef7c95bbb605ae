// run --watch, on a Linux base system whose core is a shell script.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { depotWith } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { LINUX } from '../support/placeholders.js';

const script = (word) => `echo "says ${word}"\nexec sleep 100\n`;
const RUNTIME = 'runtime | ram: 2M | caps: 100 | binary: script\n+ content\n  + rom script\n-\n';

test('each edit boots the system again, and a faulty one waits for its repair', async () => {
  const cwd = writeTree({
    'depot.toml': `board = "linux"\npackages = ["acme/pkg/app"]\n[sources]\n"acme/pkg/app" = "pkg"\n"acme/raw/app" = "raw"\n`,
    'pkg/archives': 'acme/raw/app\n',
    'pkg/runtime': RUNTIME,
    'raw/script': script('one'),
  });
  const depot = await depotWith(LINUX, { cwd });
  await depot.ok('install');
  const { child, done } = depot.start(['run', '--watch', '--no-check']);
  let said = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => {
      said += chunk;
    });
  const sees = (text) => vi.waitFor(() => expect(said).toContain(text), 60_000);
  try {
    await sees('says one');
    writeTree({ 'raw/script~': 'a backup', 'notes.txt': 'no source', 'raw/script.swp': script('two') }, cwd);
    renameSync(join(cwd, 'raw/script.swp'), join(cwd, 'raw/script'));
    await sees('says two');
    writeTree({ 'pkg/archives': 'acme/rwa/app\n' }, cwd);
    await sees('waiting for an edit');
    expect(said).toMatch(/error: .*archives:1/);
    writeTree({ 'raw/script': script('three'), 'pkg/archives': 'acme/raw/app\n' }, cwd);
    await sees('says three');
  } finally {
    child.kill('SIGINT');
  }
  expect((await done).status).toBe(130);
  expect(said.match(/(?<=says )\w+/g)).toEqual(['one', 'two', 'three']);
  expect(said.match(/\S+(?= has changed)/g).slice(0, 2)).toEqual(['raw/script', 'pkg/archives']);
});

test('--watch is refused where there is nothing to watch', async () => {
  const { status, stderr } = await (await depotWith(LINUX)).run('run', 'ada/pkg/app', '--board', 'linux', '--watch');
  expect([status, stderr]).toEqual([2, expect.stringContaining('no file to watch')]);
});
