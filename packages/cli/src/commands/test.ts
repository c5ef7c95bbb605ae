import { type TestResult, type TestResults, testPackages } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { LAUNCH_OPTIONS } from '../options/image.js';
import { BOARD_OPTIONS } from '../options/selection.js';
import { TARGET_OPTIONS } from '../options/target.js';
import { watchForClosedPipe } from '../output/closed-pipe.js';
import type { Output } from '../output/output.js';
import { table } from '../output/table.js';

const LINES_SHOWN = 15;

function announce({ pkg, result, reason, log }: TestResult, output: Output, showsLog: boolean): void {
  if (result === 'failed' && showsLog) for (const line of log.slice(-LINES_SHOWN)) output.note(`  ${line}`);
  output.note(`${result}: ${pkg}${result === 'failed' ? ` (${reason})` : ''}`);
}

function resultTable({ tests }: TestResults): string[] {
  const rows = tests.map(({ pkg, result, seconds, reason }) => [pkg, result, `${seconds.toFixed(1)} s`, reason]);
  const passed = tests.filter(({ result }) => result === 'passed').length;
  return [...table(rows, [2]), '', `${passed} passed, ${tests.length - passed} failed`];
}

export default defineCommand({
  group: 'Systems',
  summary: 'Boot test pkgs and judge their logs',
  operands: { pkg: { count: 'many', describe: 'test pkgs, or the URNs of their closures' } },
  options: {
    ...BOARD_OPTIONS,
    board: { type: 'string', demandOption: true, describe: 'The board to run them on, such as linux or pc' },
    arch: TARGET_OPTIONS.arch,
    junit: { type: 'string', describe: 'Write the results and the logs to this file as JUnit XML' },
    timeout: { type: 'number', describe: "Seconds for each test, in place of its runtime's timeout" },
    verbose: { type: 'boolean', describe: 'Show each log as it comes' },
    ...LAUNCH_OPTIONS,
  },
  examples: [
    ['depot test genodelabs/pkg/test-log genodelabs/pkg/test-timer --board linux', 'Judge two tests'],
    ['depot test genodelabs/pkg/test-log --board pc --genode ~/genode --junit results.xml', 'Run one in QEMU, for CI'],
  ],
  async run({ pkg, verbose, ...options }, { store, output, task }): Promise<void> {
    const onLine = verbose ? (line: string): void => output.note(line) : undefined;
    const onResult = (result: TestResult): void => announce(result, output, !verbose);
    const endWatch = watchForClosedPipe();
    const results = await testPackages(store, pkg, { ...task, ...options, onLine, onResult }).finally(endWatch);
    output.result(results, resultTable(results));
    if (results.tests.some(({ result }) => result !== 'passed')) output.fail();
  },
});
