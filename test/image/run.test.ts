// run and test, on a Linux base system whose core is a shell script.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parseDocument } from 'htmlparser2';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { DEPOT, depotWith } from '../support/depot.js';
import { scratch } from '../support/folders.js';
import { LINUX, pkg } from '../support/placeholders.js';

const says = (name, ...lines) => lines.map((line) => `printf '%s\\n' '[init -> ${name}] ${line}'\n`).join('');
const CRITERIA = '+ fail | after_seconds: 60\n+ succeed | : done\n+ fail | : *Error:\n';
const testPkg = (name, script, criteria = CRITERIA) => pkg(name, { script: `${script}exec sleep 100\n` }, criteria);

let depot;
beforeAll(async () => {
  depot = await depotWith({
    ...LINUX,
    ...testPkg('family', 'sleep 100 &\nprintf \'\\033[31m%s\\033[0m\\r\\n\' "pids $$ $!"\n'),
    ...testPkg('good', says('good', 'a <b> & "c"', 'done')),
    ...testPkg('bad', says('bad', 'Error: <oops>', 'done')),
    ...testPkg('silent', '', '+ fail | after_seconds: 1\n+ succeed | : done\n'),
    ...testPkg('crash', 'sleep 100 &\nexit 3\n'),
    ...testPkg('plain', '', ''),
  });
});

/** A process that has ended may stay a zombie where nobody reaps orphans. */
function isAlive(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

const pidsIn = (text) => /pids (\d+) (\d+)/.exec(text).slice(1);
const expectGone = (pids) => vi.waitFor(() => expect(pids.filter(isAlive)).toEqual([]), 5000);

async function startFamily(command, ...more) {
  const temporary = scratch();
  const started = depot.start([command, 'ada/pkg/family/1', '--board', 'linux', ...more], {
    env: { TMPDIR: temporary },
  });
  let seen = '';
  while (!seen.includes('pids')) seen += await once(started.child[command === 'run' ? 'stdout' : 'stderr'], 'data');
  const pids = pidsIn(seen);
  expect(pids.filter(isAlive)).toHaveLength(2);
  return { ...started, pids, temporary };
}

describe('run', () => {
  test('shows the log without colours, up to a line', async () => {
    const { stdout } = await depot.ok('run', 'ada/pkg/family', '--board', 'linux', '--until', 'pids');
    expect(stdout).toMatch(/^pids \d+ \d+\n$/);
    await expectGone(pidsIn(stdout));
  });

  test('a timeout is a failure only while a line is waited for', async () => {
    const args = ['run', 'ada/pkg/silent', '--board', 'linux', '--timeout', '0.1'];
    expect(await depot.json(...args)).toMatchObject({ ending: 'timeout', log: [] });
    expect(await depot.fails(...args, '--until', 'done')).toContain('"done" was not logged in 0.1 s');
  });

  test('fails if core does', async () => {
    expect(await depot.fails('run', 'ada/pkg/crash', '--board', 'linux')).toContain('./core ended with exit 3');
  });

  test('needs a board, and a format that it boots from', async () => {
    expect(await depot.fails('run', 'ada/pkg/good', '--arch', 'x86_64')).toContain('needs a board');
    expect(await depot.fails('run', 'ada/pkg/good', '--board', 'linux', '--format', 'iso')).toContain(
      'use --format dir',
    );
  });
});

describe.each([['run'], ['test', '--verbose']])('%s leaves nothing behind', (...command) => {
  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('on %s', async (signal, status) => {
    const { child, done, pids, temporary } = await startFamily(...command);
    child.kill(signal);
    expect((await done).status).toBe(status);
    await expectGone(pids);
    expect(fs.readdirSync(temporary)).toEqual([]);
  });

  test('when its reader goes, and does not hold the store meanwhile', async () => {
    const { child, done, pids } = await startFamily(...command);
    await depot.ok('gc');
    expect(pids.filter(isAlive)).toHaveLength(2);
    child.stdout.destroy();
    await done;
    await expectGone(pids);
  });
});

test('no process outlives a command that is killed', async () => {
  const { child, pids } = await startFamily('run');
  child.kill('SIGKILL');
  await expectGone(pids);
});

test('run ends with the reader of a pipe, though the system is silent', async () => {
  const script = 'set -o pipefail; "$@" run ada/pkg/family --board linux | head -n 1';
  const command = [process.execPath, DEPOT, '--store', depot.store];
  const { stdout } = await promisify(execFile)('bash', ['-c', script, 'bash', ...command], { timeout: 30_000 });
  await expectGone(pidsIn(stdout));
});

describe('test', () => {
  test('passes a pkg, by name and by URN', async () => {
    const { urn } = await depot.json('lock', 'ada/pkg/good', '--board', 'linux', '--binary');
    const { tests } = await depot.json('test', 'ada/pkg/good', urn, '--board', 'linux');
    const passed = { pkg: 'ada/pkg/good/1', result: 'passed', reason: 'log' };
    expect(tests).toMatchObject([passed, passed]);
  });

  test('goes on after a failure, prints a table, writes JUnit XML and exits with 1', async () => {
    const junit = join(scratch(), 'reports/junit.xml');
    const names = ['bad', 'silent', 'crash', 'plain', 'absent', 'good'].map((name) => `ada/pkg/${name}`);
    const { status, stdout } = await depot.run('test', ...names, '--board', 'linux', '--junit', junit);
    expect(status).toBe(1);
    expect(stdout.split('\n').map((row) => row.replace(/ +[\d.]+ s /, '').replace(/ +/g, ' '))).toEqual([
      'ada/pkg/bad/1 failed log: Error: <oops>',
      'ada/pkg/silent/1 failed timeout after 1 s, still waiting for "done"',
      'ada/pkg/crash/1 failed crash: ./core ended with exit 3',
      'ada/pkg/plain invalid the runtime does not say when the test succeeds',
      expect.stringMatching(/^ada\/pkg\/absent invalid /),
      'ada/pkg/good/1 passed log',
      '',
      '1 passed, 5 failed',
      '',
    ]);

    const tags = (parent, name) => parent.children.filter((child) => child.name === name);
    const [suite] = tags(
      tags(parseDocument(fs.readFileSync(junit, 'utf8'), { xmlMode: true }), 'testsuites')[0],
      'testsuite',
    );
    expect(suite.attribs).toMatchObject({ name: 'linux', tests: '6', failures: '5' });
    const cases = tags(suite, 'testcase');
    expect(cases.map((one) => tags(one, 'failure').length)).toEqual([1, 1, 1, 1, 1, 0]);
    expect(tags(cases[0], 'failure')[0].attribs.message).toBe('log: Error: <oops>');
    expect(tags(cases[5], 'system-out')[0].children[0].data).toContain('a <b> & "c"');
  });

  test('stops at a fault that every test would meet', async () => {
    const { status, stdout, stderr } = await depot.run('test', 'ada/pkg/good', 'ada/pkg/bad', '--board', 'linus');
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toContain('there is no board "linus"');
  });
});
