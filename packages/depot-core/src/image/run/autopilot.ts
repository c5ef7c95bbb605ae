// The depot autopilot on the host: boots one test pkg and judges its log.

import { type ArchivePath, partsOf } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import { CORE_SERVICES } from '../../genode/services.js';
import { childName } from '../../resolve/boot-config.js';
import { coreProvides } from '../../resolve/devices/requirements.js';
import { archivesOfSystem, type RomMap, type System } from '../../resolve/rom-map.js';
import { readRuntime } from '../../resolve/runtime.js';
import type { Task } from '../../task/task.js';
import { Aftermath } from './aftermath.js';
import { type Crash, crashIn, deniedServiceIn } from './crashes.js';
import { type Criteria, criteriaOf } from './criteria.js';
import { Judge, type Verdict } from './judge.js';
import { LogTail } from './log.js';
import { type Launch, runMachine } from './machine.js';

export interface Test {
  readonly pkg: ArchivePath;
  readonly criteria: Criteria;
  readonly map: RomMap;
}

export interface TestResult {
  readonly pkg: string;
  /** "invalid" if it could not be started, and "skipped" if the board cannot run it. */
  readonly result: 'passed' | 'failed' | 'invalid' | 'skipped';
  readonly reason: string;
  readonly seconds: number;
  readonly log: readonly string[];
}

/** What firmware, loaders and the kernel may take in an emulator. A test's own time starts with core. */
const BOOT_SECONDS = 120;

/** How long the log is still read after the test has crashed. Its success pattern may be the report of that crash. */
const AFTER_OWN_CRASH_MS = 1000;
/** Some tests let a child crash on purpose, and then go on. One that shows no life this long is taken as stuck. */
const AFTER_CHILD_CRASH_MS = 5000;

/** The test that a system starts. */
export async function testOf(system: System, timeout?: number): Promise<Test> {
  const { pkg } = system;
  const runtime = pkg && (await readRuntime(await archivesOfSystem(system), pkg));
  if (pkg && runtime) return { pkg, map: system.map, criteria: criteriaOf(runtime, timeout) };
  throw new DepotError('bad-test', `${pkg ?? 'the system'} has no runtime, so it is no test`, {
    hint: 'boot it with "depot run"',
  });
}

type Outcome = Pick<TestResult, 'result' | 'reason'> & { readonly isCrash?: boolean };

const outcomeOf = ({ passed, reason }: Verdict): Outcome => ({ result: passed ? 'passed' : 'failed', reason });
const crashed = (text: string): Outcome => ({ result: 'failed', reason: `crash: ${text}`, isCrash: true });

/** A test need not state that it drives hardware, and so shows only when it runs that the board has none. */
function skipFor(line: string, map: RomMap): Outcome | undefined {
  const service = deniedServiceIn(line) ?? '';
  if (!CORE_SERVICES.includes(service) || coreProvides(map, service)) return undefined;
  return { result: 'skipped', reason: `asks for ${service}, which the board ${map.board} does not provide` };
}

export async function runTest(
  { pkg, criteria, map }: Test,
  launch: Launch,
  { signal, onLine, onNote }: Task & { onLine?: ((line: string) => void) | undefined },
): Promise<TestResult> {
  const child = childName(partsOf(pkg).name);
  const judge = new Judge(criteria, child);
  const log = new LogTail();
  const stop = new AbortController();
  const timers: NodeJS.Timeout[] = [];
  let outcome: Outcome | undefined;
  let started: number | undefined;
  let crash: Crash | undefined;
  let faultLocation: string | undefined;
  let watched: Aftermath | undefined;
  let isTold = false;
  let hasChildren = map.runtime?.binary === 'init';

  const decide = (decided: Outcome | undefined): void => {
    outcome ??= decided;
    if (outcome) stop.abort();
  };
  const timeIsUp = (): void => {
    const verdict = judge.timedOut();
    decide(crash && !verdict.passed ? crashed(crash.text) : outcomeOf(verdict));
  };
  const startClock = (): void => {
    started = performance.now();
    clearTimeout(timers.pop());
    timers.push(setTimeout(timeIsUp, criteria.timeout.seconds * 1000));
  };
  const endWatch = (aftermath: Aftermath): void => {
    const { text } = aftermath.crash;
    if (watched === aftermath) watched = undefined;
    if (outcome) return;
    if (!aftermath.showsLife) decide(crashed(text));
    else if (!isTold) onNote?.(`${pkg} goes on after a crash: ${text}`);
    isTold = true;
  };
  const noteCrash = (found: Crash): void => {
    crash ??= found;
    const isOwn = found.component === undefined ? !hasChildren : ['init', `init -> ${child}`].includes(found.component);
    if (isOwn) timers.push(setTimeout(decide, AFTER_OWN_CRASH_MS, crashed(found.text)));
    // For a test that succeeds when its time is up, silence is what is expected.
    else if (!criteria.timeout.passes && (!watched || watched.showsLife)) {
      watched = new Aftermath(found, child, criteria);
      timers.push(setTimeout(endWatch, AFTER_CHILD_CRASH_MS, watched));
    }
  };
  const read = (line: string): void => {
    if (started === undefined && /^(Genode |\[init)/.test(line)) startClock();
    log.add(line);
    onLine?.(line);
    hasChildren ||= line.startsWith(`[init -> ${child} -> `);
    const found = started === undefined ? undefined : crashIn(line);
    if (found) noteCrash(found);
    else watched?.read(line);
    const verdict = judge.read(line);
    if (verdict?.passed) decide(outcomeOf(verdict));
    else decide(skipFor(line, map) ?? (verdict && (found ? crashed(found.text) : outcomeOf(verdict))));
  };
  const onLocation = (line: string, fault?: string): void => {
    faultLocation ??= fault;
    log.add(line);
    onLine?.(line);
  };
  const giveUpBoot = (): void => decide({ result: 'failed', reason: `core did not start in ${BOOT_SECONDS} s` });

  if (launch.isEmulator) timers.push(setTimeout(giveUpBoot, BOOT_SECONDS * 1000));
  else startClock();
  try {
    await runMachine(
      launch,
      { onLine: read, onLocation },
      signal ? AbortSignal.any([signal, stop.signal]) : stop.signal,
    );
  } catch (error) {
    if (!(error instanceof DepotError)) throw error;
    const reason = [error.message, ...error.details.map(([, said]) => said)].join(': ');
    outcome = started === undefined ? { result: 'failed', reason } : crashed(reason);
  } finally {
    for (const timer of timers) clearTimeout(timer);
  }
  signal?.throwIfAborted();
  const seconds = started === undefined ? 0 : Math.round(performance.now() - started) / 1000;
  const { result, reason, isCrash } = outcome ?? crashed(crash?.text ?? 'the machine stopped by itself');
  return {
    pkg,
    result,
    reason: isCrash && faultLocation ? `${reason} in ${faultLocation}` : reason,
    seconds,
    log: log.lines(),
  };
}
