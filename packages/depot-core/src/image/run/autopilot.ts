// The depot autopilot on the host: boots one test pkg and judges its log.

import { type ArchivePath, partsOf } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import { childName } from '../../resolve/boot-config.js';
import { archivesOfSystem, type System } from '../../resolve/rom-map.js';
import { readRuntime } from '../../resolve/runtime.js';
import { type Criteria, criteriaOf } from './criteria.js';
import { Judge, type Verdict } from './judge.js';
import { LogTail } from './log.js';
import { type Launch, runMachine } from './machine.js';

export interface Test {
  readonly pkg: ArchivePath;
  readonly criteria: Criteria;
}

export interface TestResult {
  readonly pkg: string;
  /** "invalid" if it could not be started. */
  readonly result: 'passed' | 'failed' | 'invalid';
  readonly reason: string;
  readonly seconds: number;
  readonly log: readonly string[];
}

/** What firmware, loaders and the kernel may take in an emulator. A test's own time starts with core. */
const BOOT_SECONDS = 120;

/** The test that a system starts. */
export async function testOf(system: System, timeout?: number): Promise<Test> {
  const { pkg } = system;
  const runtime = pkg && (await readRuntime(await archivesOfSystem(system), pkg));
  if (pkg && runtime) return { pkg, criteria: criteriaOf(runtime, timeout) };
  throw new DepotError('bad-test', `${pkg ?? 'the system'} has no runtime, so it is no test`, {
    hint: 'boot it with "depot run"',
  });
}

export async function runTest(
  { pkg, criteria }: Test,
  launch: Launch,
  { signal, onLine }: { signal?: AbortSignal | undefined; onLine?: ((line: string) => void) | undefined },
): Promise<TestResult> {
  const judge = new Judge(criteria, childName(partsOf(pkg).name));
  const log = new LogTail();
  const stop = new AbortController();
  let verdict: Verdict = { passed: false, reason: 'the machine stopped by itself' };
  let started: number | undefined;
  let timer: NodeJS.Timeout | undefined;

  const decide = (decided: Verdict | undefined): void => {
    if (!decided || stop.signal.aborted) return;
    verdict = decided;
    stop.abort();
  };
  const startClock = (): void => {
    started = performance.now();
    clearTimeout(timer);
    timer = setTimeout(() => decide(judge.timedOut()), criteria.timeout.seconds * 1000);
  };
  const read = (line: string): void => {
    if (started === undefined && /^(Genode |\[init)/.test(line)) startClock();
    log.add(line);
    onLine?.(line);
    decide(judge.read(line));
  };
  const giveUpBoot = (): void => decide({ passed: false, reason: `core did not start in ${BOOT_SECONDS} s` });

  if (launch.isEmulator) timer = setTimeout(giveUpBoot, BOOT_SECONDS * 1000);
  else startClock();
  try {
    await runMachine(launch, read, signal ? AbortSignal.any([signal, stop.signal]) : stop.signal);
  } catch (error) {
    if (!(error instanceof DepotError)) throw error;
    verdict = { passed: false, reason: [error.message, ...error.details.map(([, said]) => said)].join(': ') };
  } finally {
    clearTimeout(timer);
  }
  signal?.throwIfAborted();
  const seconds = started === undefined ? 0 : Math.round(performance.now() - started) / 1000;
  return { pkg, result: verdict.passed ? 'passed' : 'failed', reason: verdict.reason, seconds, log: log.lines() };
}
