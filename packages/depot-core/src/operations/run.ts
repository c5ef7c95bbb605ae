import { withLaunch } from '../image/run/launch.js';
import { LogTail } from '../image/run/log.js';
import { type Launch, runMachine } from '../image/run/machine.js';
import { type CheckFirstOptions, checkFirst } from '../request/check-first.js';
import { launchOptions, type MachineOptions, withRomStoreIfAsked } from '../request/image.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, type TargetOptions } from '../request/target.js';

export interface RunSystemOptions extends TargetOptions, MachineOptions, CheckFirstOptions {
  /** Stops at the first log line that has this text. It is a problem if there is none. */
  readonly until?: string | undefined;
  /** Gets each line of the log as it comes. */
  readonly onLine?: ((line: string) => void) | undefined;
}

export interface RunResult {
  /** The closure that was booted. */
  readonly urn: string;
  /** `stopped` if the machine ended by itself. */
  readonly ending: 'stopped' | 'until' | 'timeout';
  /** The end of the log. */
  readonly log: readonly string[];
}

async function follow(launch: Launch, options: RunSystemOptions): Promise<Omit<RunResult, 'urn'>> {
  const { until, timeout, signal, onLine } = options;
  const log = new LogTail();
  const stop = new AbortController();
  let ending: RunResult['ending'] = 'stopped';
  const end = (how: RunResult['ending']): void => {
    if (!stop.signal.aborted) ending = how;
    stop.abort();
  };
  const read = (line: string): void => {
    log.add(line);
    onLine?.(line);
    if (until !== undefined && line.includes(until)) end('until');
  };
  const timer = timeout === undefined ? undefined : setTimeout(() => end('timeout'), timeout * 1000);
  await runMachine(launch, read, AbortSignal.any([stop.signal, ...(signal ? [signal] : [])])).finally(() =>
    clearTimeout(timer),
  );
  signal?.throwIfAborted();
  return { ending, log: log.lines() };
}

/**
 * Boots a system, natively or in QEMU, and follows its log. Genode never ends by itself, so give `until`, `timeout`
 * or a `signal`.
 * @example
 * const { log } = await runSystem('store', 'ada/pkg/greeter', { board: 'linux', timeout: 10 });
 */
export async function runSystem(store: StoreRef, target: string, options: RunSystemOptions = {}): Promise<RunResult> {
  const { until, timeout } = options;
  const settings = launchOptions(options);
  const result = await withStore(store, options, async (opened, release) => {
    const reader = opened.reader();
    const system = await withRomStoreIfAsked(
      await checkFirst(await resolveTarget(reader, target, options), reader, options),
      reader,
      options,
    );
    return withLaunch(system, settings, async (launch) => {
      await release();
      options.onNote?.(`booting ${system.map.kernel} on the board ${system.map.board}; Ctrl-C stops it`);
      return { urn: system.closure, ...(await follow(launch, options)) };
    });
  });
  if (until !== undefined && result.ending !== 'until') {
    const when = result.ending === 'timeout' ? `in ${timeout} s` : 'before the machine stopped';
    const message = `"${until}" was not logged ${when}`;
    options.onProblem?.({ code: 'not-logged', message, hint: 'see the log for the cause' });
  }
  return result;
}
