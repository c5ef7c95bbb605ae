// Tests in bulk, on a Linux base system whose core is a shell script. The lines of crashes are real Genode's.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { depotWith } from '../support/depot.js';
import { scratch } from '../support/folders.js';
import { archive, LINUX, pkg } from '../support/placeholders.js';

const criteria = (seconds) => `+ fail | after_seconds: ${seconds}\n+ succeed | : done\n`;
const prints = (...lines) => `cat <<'END'\n${lines.join('\n')}\nEND\n`;
const testPkg = (name, script, more = criteria(600)) => pkg(name, { script: `${script}exec sleep 1000\n` }, more);
const FAULT = (pd) => `Error: illegal WRITE at address 0x44 by pager_object: pd='${pd}' thread='ep' ip=0x1000074`;
/** A child crashes, a component counts for 7 s, and then the test logs its success. */
const counting = (name, label, more) =>
  testPkg(
    name,
    `${prints(FAULT(`init -> ${name} -> worker`))}for n in $(seq 14); do echo "[init -> ${name}${label}] tick $n"; sleep 0.5; done\n${prints(`[init -> ${name}] done`)}`,
    more,
  );
const SEGFAULT = 'Kernel: Segmentation fault (signum=11), see Linux kernel log for details';
const BOARD = ['--board', 'linux'];

let depot;
beforeAll(async () => {
  const meeting = scratch();
  const meets = (name, other) =>
    testPkg(
      name,
      `touch '${meeting}/${name}'\nuntil [ -e '${meeting}/${other}' ]; do sleep 0.05; done\n${prints(`[init -> ${name}] done`)}`,
    );
  depot = await depotWith({
    ...LINUX,
    ...meets('pair-a', 'pair-b'),
    ...meets('pair-b', 'pair-a'),
    ...pkg('skip-faults', { 'test-rm_fault': 'program' }, criteria(600)),
    ...testPkg('skip-gui', '', `${criteria(600)}+ requires | + gui\n`),
    ...testPkg('skip-irq', '', `${criteria(600)}+ requires | + irq\n`),
    ...testPkg(
      'skip-late',
      prints('[init -> skip-late -> rtc] Error: stop because parent denied IO_PORT-session: label=""'),
    ),
    ...testPkg('skip-plain', '', ''),
    ...archive('ada/pkg/skip-unbuilt/1', {
      archives: 'ada/src/unbuilt/1\n',
      runtime: `runtime | binary: a\n${criteria(1)}-\n`,
    }),
    ...testPkg('crash-abort', prints("[init -> crash-abort] Error: Uncaught exception of type 'Genode::Exception'")),
    ...testPkg(
      'crash-child',
      prints(FAULT('init -> crash-child -> worker'), '[init -> crash-child] child "worker" exited with exit value 1'),
    ),
    ...testPkg('crash-expected', prints(FAULT('init -> crash-expected -> victim')), '+ succeed | after_seconds: 6\n'),
    ...testPkg(
      'crash-outlived',
      prints(FAULT('init -> crash-outlived -> worker'), '[init -> crash-outlived] waiting'),
      criteria(2),
    ),
    ...testPkg(
      'crash-survived',
      `${prints(FAULT('init -> crash-survived -> victim'), '[init -> crash-survived] waiting')}sleep 6\n${prints('[init -> crash-survived] done')}`,
    ),
    ...testPkg('crash-fault', prints(FAULT('init -> crash-fault'))),
    ...testPkg(
      'crash-intended',
      `${prints(FAULT('init -> crash-intended -> victim'))}sleep 1.5\n${prints('[init -> crash-intended] done')}`,
    ),
    ...testPkg('crash-linux', prints(SEGFAULT)),
    ...testPkg(
      'crash-quoted',
      prints('[init -> crash-quoted] no page fault, no Segmentation fault (signum=11)'),
      criteria(1),
    ),
    ...counting('busy-awaited', ' -> clock', '+ fail | after_seconds: 600\n+ succeed | : [clock] tick 14\n'),
    ...counting('busy-parent', ''),
    ...counting('busy-sibling', ' -> clock'),
    ...testPkg('lines', prints('--- 12 apples ---', '--- 3 pears ---', 'more')),
  });
});

const outcomes = ({ stdout }) =>
  JSON.parse(stdout).tests.map(({ pkg, result, reason }) => `${pkg.split('/')[2]} ${result}: ${reason}`);

test('-j runs the matches of a pattern side by side, and reports them in order', async () => {
  expect(outcomes(await depot.ok('test', 'ada/*/pair-?', ...BOARD, '-j', '2', '--json'))).toEqual([
    'pair-a passed: log',
    'pair-b passed: log',
  ]);
  expect(await depot.fails('test', 'ada/pkg/none-*', ...BOARD)).toContain('matches "ada/pkg/none-*"');
  expect((await depot.run('test', 'ada/pkg/pair-a', ...BOARD, '-j', '0')).status).toBe(2);
});

test('a pkg is tested once, however often it is meant, and as a named one', async () => {
  const words = ['ada/pkg/pair-a', 'ada/*/pair-?', 'ada/pkg/x86_64/pair-b', 'ada/pkg/pair-a/1'];
  expect(outcomes(await depot.ok('test', ...words, ...BOARD, '-j', '2', '--json'))).toEqual([
    'pair-a passed: log',
    'pair-b passed: log',
  ]);
  expect(outcomes(await depot.run('test', 'ada/pkg/skip-pl*', 'ada/pkg/skip-plain', ...BOARD, '--json'))).toEqual([
    'skip-plain invalid: the runtime does not say when the test succeeds',
  ]);
});

test('what the board cannot run is skipped with the reason, and is no failure', async () => {
  const junit = join(scratch(), 'junit.xml');
  expect(outcomes(await depot.ok('test', 'ada/pkg/skip-*', ...BOARD, '--junit', junit, '--json'))).toEqual([
    'skip-faults skipped: runs test-rm_fault, but Linux does not pass page faults on to a component',
    'skip-gui skipped: requires Gui, which needs --display',
    'skip-irq skipped: requires IRQ, which the board linux does not provide',
    'skip-late skipped: asks for IO_PORT, which the board linux does not provide',
    'skip-plain skipped: is no test: it does not say when it succeeds',
    expect.stringMatching(/^skip-unbuilt skipped: has no binaries for x86_64/),
  ]);
  expect(fs.readFileSync(junit, 'utf8')).toMatch(
    /failures="0" errors="0" skipped="6".*<skipped message="requires Gui/s,
  );
  expect(await depot.lines('test', 'ada/pkg/skip-gui', ...BOARD)).toContain('0 passed, 0 failed, 1 skipped');
});

test('a crash is reported as one, and ends a test that does not go on', async () => {
  expect(outcomes(await depot.run('test', 'ada/pkg/crash-*', ...BOARD, '-j', '9', '--json'))).toEqual([
    "crash-abort failed: crash: Uncaught exception of type 'Genode::Exception'",
    expect.stringMatching(/^crash-child failed: crash: illegal WRITE .*worker/),
    'crash-expected passed: timeout after 6 s',
    expect.stringMatching(/^crash-fault failed: crash: illegal WRITE/),
    'crash-intended passed: log',
    'crash-linux failed: crash: Segmentation fault (signum=11)',
    expect.stringMatching(/^crash-outlived failed: crash: illegal WRITE .*worker/),
    expect.stringMatching(/^crash-quoted failed: timeout/),
    'crash-survived passed: log',
  ]);
});

test('a bystander that repeats itself hides no crash, and one that the test outlives is told meanwhile', async () => {
  const result = await depot.run('test', 'ada/pkg/busy-*', ...BOARD, '-j', '3', '--json');
  expect(outcomes(result)).toEqual([
    'busy-awaited passed: log',
    'busy-parent passed: log',
    expect.stringMatching(/^busy-sibling failed: crash: illegal WRITE .*worker/),
  ]);
  expect(result.stderr).toMatch(/busy-parent\/1 goes on after a crash: illegal WRITE/);
});

test('run stops at a regular expression, and a line to wait for may start with a dash', async () => {
  const run = ['run', 'ada/pkg/lines', ...BOARD];
  expect(await depot.lines(...run, '--until-regex', String.raw`^--- \d p`)).toEqual([
    '--- 12 apples ---',
    '--- 3 pears ---',
  ]);
  expect(await depot.lines(...run, '--until', '--- 12')).toEqual(['--- 12 apples ---']);
  const { status, stderr } = await depot.run(...run, '--until-regex', '(');
  expect([status, stderr]).toEqual([2, expect.stringContaining('Invalid regular expression')]);
});
