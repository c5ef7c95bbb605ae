import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { DepotError, refuseIfAny } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import { destinationOf } from '../image/destination.js';
import { runTest, type TestResult, testOf } from '../image/run/autopilot.js';
import { formatJunit } from '../image/run/junit.js';
import { type LaunchOptions, withLaunch } from '../image/run/launch.js';
import { launchOptions, type MachineOptions, withRomStoreIfAsked } from '../request/image.js';
import { requireOption } from '../request/options.js';
import type { BoardOptions } from '../request/scenario.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolvePkg } from '../resolve/pkg.js';
import { taskOf } from '../task/task.js';

export interface TestPackagesOptions extends BoardOptions, MachineOptions {
  readonly arch?: string | undefined;
  /** Writes the results and the logs to this file as JUnit XML. */
  readonly junit?: string | undefined;
  /** Gets each line of each log as it comes. */
  readonly onLine?: ((line: string) => void) | undefined;
  /** Hears of each test when it has ended. */
  readonly onResult?: ((result: TestResult) => void) | undefined;
}

export interface TestResults {
  readonly tests: readonly Omit<TestResult, 'log'>[];
}

/** Faults of the options or of this machine, which every further test would meet too. */
const GENERAL_FAULT =
  /^(usage|closed-store|unknown-|wrong-(arch|format)|no-(checkout|emulator|link-address)|bad-(base|link-address)|missing-tool|disk-full)/;

function judge(store: StoreRef, pkg: string, options: TestPackagesOptions, launch: LaunchOptions): Promise<TestResult> {
  const { board, kernel, base, arch, timeout, signal, onLine } = options;
  return withStore(store, options, async (opened, release) => {
    const reader = opened.reader();
    const choice = { ...taskOf(options), onNote: undefined, board, kernel, base, arch };
    const system = await resolvePkg(reader, pkg, choice);
    refuseIfAny(system.problems);
    const test = await testOf(system, timeout);
    return withLaunch(await withRomStoreIfAsked(system, reader, options), launch, async (machine) => {
      await release();
      return runTest(test, machine, { signal, onLine });
    });
  });
}

/**
 * Boots test pkgs, and judges their logs as Genode's depot autopilot does.
 * @example
 * const { tests } = await testPackages('store', ['ada/pkg/greeter'], { board: 'linux', junit: 'results.xml' });
 */
export async function testPackages(
  store: StoreRef,
  pkgs: readonly string[],
  options: TestPackagesOptions,
): Promise<TestResults> {
  const board = requireOption(options, 'board');
  // Each image is built in a moment, and the results show the progress.
  const launch = { ...launchOptions(options), onProgress: undefined };
  const junit = options.junit === undefined ? undefined : destinationOf(options.junit, 'file');
  const invalid = (pkg: string, error: unknown): TestResult => {
    if (!(error instanceof DepotError) || GENERAL_FAULT.test(error.code)) throw error;
    options.onProblem?.(error);
    return { pkg, result: 'invalid', reason: error.message, seconds: 0, log: [] };
  };

  const results: TestResult[] = [];
  for (const pkg of pkgs) {
    const result = await judge(store, pkg, options, launch).catch((error: unknown) => invalid(pkg, error));
    options.onResult?.(result);
    results.push(result);
  }
  if (junit !== undefined) {
    mkdirSync(dirname(junit), { recursive: true });
    writeFileDurably(junit, formatJunit(results, options.kernel ? `${board}.${options.kernel}` : board));
  }
  return { tests: results.map(({ log, ...summary }) => summary) };
}
