import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { DepotError, refuseIfAny } from '@eris-depot/core/errors';
import { writeFileDurably } from '@eris-depot/core/files';
import { destinationOf } from '@eris-depot/core/image/destination';
import { runTest, type TestResult, testOf } from '@eris-depot/core/image/run/autopilot';
import { formatJunit } from '@eris-depot/core/image/run/junit';
import { withLaunch } from '@eris-depot/core/image/run/launch';
import { resolvePkg } from '@eris-depot/core/resolve/pkg';
import { defineCommand } from '../command.js';
import { LAUNCH_OPTIONS, launchOptions, withRomStoreIfAsked } from '../options/image.js';
import { BOARD_OPTIONS } from '../options/selection.js';
import { TARGET_OPTIONS } from '../options/target.js';
import { watchForClosedPipe } from '../output/closed-pipe.js';
import type { Output } from '../output/output.js';
import { table } from '../output/table.js';

/** Faults of the command line or of this machine, which every further test would meet too. */
const GENERAL_FAULT =
  /^(unknown-|wrong-(arch|format)|no-(checkout|emulator|link-address)|bad-(base|link-address)|missing-tool|disk-full)/;

const LINES_SHOWN = 15;

function announce({ pkg, result, reason, log }: TestResult, output: Output, showsLog: boolean): void {
  if (result === 'failed' && showsLog) for (const line of log.slice(-LINES_SHOWN)) output.note(`  ${line}`);
  output.note(`${result}: ${pkg}${result === 'failed' ? ` (${reason})` : ''}`);
}

function resultTable(results: readonly TestResult[]): string[] {
  const rows = results.map(({ pkg, result, seconds, reason }) => [pkg, result, `${seconds.toFixed(1)} s`, reason]);
  const passed = results.filter(({ result }) => result === 'passed').length;
  return [...table(rows, [2]), '', `${passed} passed, ${results.length - passed} failed`];
}

export default defineCommand({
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
  async run(args, session): Promise<void> {
    const { output, task } = session;
    const { board, kernel, base, arch } = args;
    // Each image is built in a moment, and the results show the progress.
    const options = { ...launchOptions(args, session), onProgress: undefined };
    const junit = args.junit === undefined ? undefined : destinationOf(args.junit, 'file');
    const onLine = args.verbose ? (line: string) => output.note(line) : undefined;

    const judge = async (pkg: string): Promise<TestResult> => {
      const system = await resolvePkg(await session.reader(), pkg, {
        ...task,
        onNote: undefined,
        board,
        kernel,
        base,
        arch,
      });
      refuseIfAny(system.problems);
      const test = await testOf(system, args.timeout);
      return withLaunch(await withRomStoreIfAsked(system, args, session), options, async (launch) => {
        await session.closeStore();
        return runTest(test, launch, { signal: task.signal, onLine });
      });
    };
    const invalid = (pkg: string, error: unknown): TestResult => {
      if (!(error instanceof DepotError) || GENERAL_FAULT.test(error.code)) throw error;
      output.problem(error);
      return { pkg, result: 'invalid', reason: error.message, seconds: 0, log: [] };
    };

    const results: TestResult[] = [];
    const endWatch = watchForClosedPipe();
    try {
      for (const pkg of args.pkg) {
        const result = await judge(pkg).catch((error: unknown) => invalid(pkg, error));
        announce(result, output, !args.verbose);
        if (result.result !== 'passed') output.fail();
        results.push(result);
      }
    } finally {
      endWatch();
    }
    output.result({ tests: results.map(({ log, ...summary }) => summary) }, resultTable(results));
    if (junit === undefined) return;
    mkdirSync(dirname(junit), { recursive: true });
    writeFileDurably(junit, formatJunit(results, kernel ? `${board}.${kernel}` : board));
  },
});
