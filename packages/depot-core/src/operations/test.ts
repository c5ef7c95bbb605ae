import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { DepotError, refuseIfAny, usageError } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import { destinationOf } from '../image/destination.js';
import { runTest, type TestResult, testOf } from '../image/run/autopilot.js';
import { formatJunit } from '../image/run/junit.js';
import { withLaunch } from '../image/run/launch.js';
import { reasonToPassOver, reasonToSkip } from '../image/run/skips.js';
import { debugInfoOf } from '../request/debug-info.js';
import type { SettingsOptions } from '../request/defaults.js';
import { launchOptions, type MachineOptions, withRomStoreIfAsked } from '../request/image.js';
import { requireJobs, requireOption } from '../request/options.js';
import { settleNames, settleTarget } from '../request/project.js';
import type { BoardOptions } from '../request/scenario.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget } from '../request/target.js';
import { chooseTests, testsOfProject } from '../request/tests.js';
import { mapConcurrently } from '../task/task.js';

export interface TestPackagesOptions extends BoardOptions, MachineOptions, SettingsOptions {
  readonly arch?: string | undefined;
  /** How many tests run at once. By default one, since a busy machine makes tests miss their timeouts. */
  readonly jobs?: number | undefined;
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
  /^(usage|closed-store|unknown-|wrong-(arch|format)|no-(checkout|emulator|link-address)|bad-(base|link-address)|missing-tool|disk-full|no-board)/;

const unstarted = (pkg: string, result: TestResult['result'], reason: string): TestResult => ({
  pkg,
  result,
  reason,
  seconds: 0,
  log: [],
});

/** `isNamed` is false for what a pattern has matched. `built` is called when the store is no longer needed. */
async function judge(
  store: StoreRef,
  pkg: string,
  isNamed: boolean,
  given: TestPackagesOptions,
  built: () => void,
): Promise<TestResult> {
  const { options, readerOf } = await settleTarget(pkg, given, { needsBoard: true });
  const { timeout, signal, onLine } = options;
  const onWarning: typeof options.onWarning = (warning) => {
    if (warning.code !== 'unserved-requirement' && warning.code !== 'no-devices') options.onWarning?.(warning);
  };
  // The list of results shows the progress, so building each test's image is silent.
  const quiet = { ...options, onNote: undefined, onProgress: undefined, onWarning };
  return withStore(store, options, async (opened, release) => {
    const reader = await readerOf(opened);
    const passOver = isNamed ? undefined : await reasonToPassOver(reader, pkg, options.board ?? '', options.arch);
    if (passOver) return unstarted(pkg, 'skipped', passOver);
    const system = await resolveTarget(reader, pkg, quiet);
    refuseIfAny(system.problems);
    const test = await testOf(system, timeout);
    const skip = await reasonToSkip(system);
    if (skip) return unstarted(test.pkg, 'skipped', skip);
    const launching = { ...launchOptions(quiet), debugInfo: debugInfoOf(store, system, reader, quiet) };
    return withLaunch(await withRomStoreIfAsked(system, reader, quiet, opened), launching, async (machine) => {
      await release();
      built();
      return runTest(test, machine, { signal, onLine, onNote: options.onNote });
    });
  });
}

/**
 * Boots test pkgs, and judges their logs as Genode's depot autopilot does. A pkg may be a pattern.
 * With none, it runs the tests among the project's packages and its own pkgs.
 * @example
 * const { tests } = await testPackages('store', ['ada/pkg/greeter'], { board: 'linux', junit: 'results.xml' });
 */
export async function testPackages(
  store: StoreRef,
  named: readonly string[] = [],
  options: TestPackagesOptions = {},
): Promise<TestResults> {
  const pkgs = named.length > 0 ? named : await testsOfProject(store, options);
  const settled = await settleTarget(pkgs[0] ?? '', options, { needsBoard: true });
  const board = requireOption(settled.options, 'board');
  const { jobs = 1 } = options;
  requireJobs(jobs);
  // Faulty options are refused even if every test is skipped.
  launchOptions(options);
  if (jobs > 1 && options.forward?.length)
    throw usageError('several tests at once cannot share the ports of --forward');
  const junit = options.junit === undefined ? undefined : destinationOf(options.junit, 'file');
  const { readerOf } = await settleNames(pkgs, options);
  const all = await withStore(store, options, async (opened) =>
    chooseTests(await readerOf(opened), pkgs, { board, arch: settled.options.arch }),
  );
  const invalid = (pkg: string, error: unknown): TestResult => {
    if (!(error instanceof DepotError) || GENERAL_FAULT.test(error.code)) throw error;
    options.onProblem?.(error);
    return unstarted(pkg, 'invalid', error.message);
  };

  // One image is built at a time, so that the store is opened only once; the machines run side by side.
  let building = Promise.resolve();
  const results = await mapConcurrently(all, jobs, async ({ pkg, isNamed }) => {
    const before = building;
    let built = (): void => {};
    building = new Promise((done) => {
      built = done;
    });
    await before;
    const result = await judge(store, pkg, isNamed, options, built)
      .finally(built)
      .catch((error: unknown) => invalid(pkg, error));
    options.onResult?.(result);
    return result;
  });
  if (junit !== undefined) {
    mkdirSync(dirname(junit), { recursive: true });
    writeFileDurably(junit, formatJunit(results, options.kernel ? `${board}.${options.kernel}` : board));
  }
  return { tests: results.map(({ log, ...summary }) => summary) };
}
