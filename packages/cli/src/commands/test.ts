import { type TestResult, type TestResults, testPackages } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { LAUNCH_OPTIONS } from '../options/image.js';
import { BOARD_OPTIONS } from '../options/selection.js';
import { SYSTEM_OPTIONS, TARGET_OPTIONS } from '../options/target.js';
import { watchForClosedPipe } from '../output/closed-pipe.js';
import type { Output } from '../output/output.js';
import { table } from '../output/table.js';

const LINES_SHOWN = 15;

function announce({ pkg, result, reason, log }: TestResult, output: Output, showsLog: boolean): void {
  if (result === 'failed' && showsLog) for (const line of log.slice(-LINES_SHOWN)) output.note(`  ${line}`);
  output.note(`${result}: ${pkg}${result === 'failed' || result === 'skipped' ? ` (${reason})` : ''}`);
}

function resultTable({ tests }: TestResults): string[] {
  const rows = tests.map(({ pkg, result, seconds, reason }) => [pkg, result, `${seconds.toFixed(1)} s`, reason]);
  const count = (wanted: TestResult['result']): number => tests.filter(({ result }) => result === wanted).length;
  const skipped = count('skipped') > 0 ? `, ${count('skipped')} skipped` : '';
  return [...table(rows, [2]), '', `${count('passed')} passed, ${count('failed') + count('invalid')} failed${skipped}`];
}

export default defineCommand({
  group: 'Systems',
  summary: 'Boot test pkgs and judge their logs',
  operands: {
    pkg: {
      count: 'any',
      describe: `test pkgs, patterns such as "ada/pkg/test-*", or URNs; by default the project's tests`,
    },
  },
  options: {
    ...BOARD_OPTIONS,
    board: { type: 'string', describe: 'The board to run them on, such as linux or pc' },
    arch: TARGET_OPTIONS.arch,
    junit: { type: 'string', describe: 'Write the results and the logs to this file as JUnit XML' },
    timeout: { type: 'number', describe: "Seconds for each test, in place of its runtime's timeout" },
    verbose: { type: 'boolean', describe: 'Show each log as it comes' },
    jobs: { type: 'number', alias: 'j', describe: 'How many to run at once; by default one' },
    ...SYSTEM_OPTIONS,
    ...LAUNCH_OPTIONS,
  },
  examples: [
    ['depot test', "Build and judge the project's own tests"],
    ['depot test "genodelabs/pkg/test-*" --board linux -j 4', 'Judge all tests, four at a time'],
    ['depot test genodelabs/pkg/test-log --board pc --genode ~/genode --junit results.xml', 'Run one in QEMU, for CI'],
  ],
  async run({ pkg, verbose, ...options }, { store, output, task }): Promise<void> {
    const onLine = verbose ? (line: string): void => output.note(line) : undefined;
    const onResult = (result: TestResult): void => announce(result, output, !verbose);
    const endWatch = watchForClosedPipe();
    const results = await testPackages(store, pkg, { ...task, ...options, onLine, onResult }).finally(endWatch);
    output.result(results, resultTable(results));
    if (results.tests.some(({ result }) => result === 'failed' || result === 'invalid')) output.fail();
  },
});
