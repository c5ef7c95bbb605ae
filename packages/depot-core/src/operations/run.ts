import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { DepotError, usageError } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import { destinationOf } from '../image/destination.js';
import { follow } from '../image/run/follow.js';
import { withLaunch, withLaunchOfDisk } from '../image/run/launch.js';
import type { Launch } from '../image/run/machine.js';
import type { CheckFirstOptions } from '../request/check-first.js';
import { debugInfoOf } from '../request/debug-info.js';
import { checkedWithRomStore, launchOptions, type MachineOptions } from '../request/image.js';
import { classify } from '../request/input.js';
import { refuseTogether } from '../request/options.js';
import { settleTarget } from '../request/project.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, type TargetOptions } from '../request/target.js';
import { takeRunFolder } from '../store/run-folders.js';

export interface RunSystemOptions extends TargetOptions, MachineOptions, CheckFirstOptions {
  /** Stops at the first log line that has this text. It is a problem if there is none. */
  readonly until?: string | undefined;
  /** Likewise, for a line that matches this regular expression. */
  readonly untilRegex?: string | undefined;
  /** Saves the screen in this PNG or PPM file when the run ends, and opens no window. It implies `display`. */
  readonly screenshot?: string | undefined;
  /** Boots under gdb, which takes over the terminal. The run ends when the user leaves it. */
  readonly gdb?: boolean | undefined;
  /** Builds and boots again after each edit of the project. Only `signal` ends the run. */
  readonly watch?: boolean | undefined;
  /** Gets each line of the log as it comes. */
  readonly onLine?: ((line: string) => void) | undefined;
}

export interface RunResult {
  /** The closure that was booted. */
  readonly urn: string;
  /** `stopped` if the machine ended by itself, and `screenshot` if there was nothing else to wait for. */
  readonly ending: 'stopped' | 'until' | 'timeout' | 'screenshot';
  /** The end of the log. */
  readonly log: readonly string[];
}

function lastLineTest(options: RunSystemOptions): ((line: string) => boolean) | undefined {
  const { until, untilRegex } = options;
  refuseTogether(options, 'until', 'untilRegex');
  if (untilRegex === undefined) return until === undefined ? undefined : (line) => line.includes(until);
  try {
    const pattern = new RegExp(untilRegex);
    return (line) => pattern.test(line);
  } catch (error) {
    throw usageError(`--until-regex: ${(error as SyntaxError).message}`, 'for plain text, use --until');
  }
}

async function savePicture(picture: Promise<Buffer> | undefined, path: string): Promise<void> {
  if (!picture) {
    throw new DepotError('no-screenshot', 'the machine stopped before the screenshot', {
      hint: 'see the log for the cause',
    });
  }
  const bytes = await picture;
  mkdirSync(dirname(path), { recursive: true });
  writeFileDurably(path, bytes);
}

/** `stop` ends the machine, but not the work before its start. */
async function bootOnce(
  store: StoreRef,
  named: string | undefined,
  given: RunSystemOptions,
  stop = given.signal,
): Promise<RunResult> {
  const asked = given.screenshot === undefined ? given : { ...given, display: true };
  const isImage = named !== undefined && (await classify(named)).kind === 'image';
  const disk = isImage ? await (await import('../request/device.js')).diskToBoot(named, given) : undefined;
  if (disk && given.gdb)
    throw usageError(`--gdb cannot find the symbols of ${named}`, 'name the system that the disk was made of');
  const { target, options, readerOf } = await settleTarget(named, asked, { needsBoard: true });
  const { timeout, onLine, gdb } = options;
  const isLast = lastLineTest(options);
  const file = options.screenshot === undefined ? undefined : destinationOf(options.screenshot, 'file');
  const screenshot = file === undefined ? undefined : /\.ppm$/i.test(file) ? 'ppm' : 'png';
  const settings = { ...launchOptions(options), screen: screenshot ? 'screenshot' : 'window' } as const;

  const followLog = async (launch: Launch, urn: string, what: string): Promise<RunResult> => {
    options.onNote?.(`booting ${what}; Ctrl-C stops it`);
    const { picture, ...run } = await follow(launch, { isLast, seconds: timeout, screenshot, onLine, signal: stop });
    if (file !== undefined) await savePicture(picture, file);
    if (isLast && run.ending !== 'until') {
      const when = run.ending === 'timeout' ? `in ${timeout} s` : 'before the machine stopped';
      const message = `"${options.untilRegex ?? options.until}" was not logged ${when}`;
      options.onProblem?.({ code: 'not-logged', message, hint: 'see the log for the cause' });
    }
    return { urn, ...run };
  };
  if (disk)
    return withLaunchOfDisk(disk.path, disk.devices, settings, (launch) => followLog(launch, disk.closure, disk.path));

  return withStore(store, options, async (opened, release) => {
    const reader = await readerOf(opened);
    const resolved = await resolveTarget(reader, target, options);
    const system = await checkedWithRomStore(resolved, reader, options, opened);
    const debugInfo = debugInfoOf(gdb ? opened : store, resolved, reader, options);
    const keptFolder = (kind: string) => takeRunFolder(opened.folder, kind);
    return withLaunch(system, { ...settings, debugInfo, keptFolder, store: opened.folder }, async (launch) => {
      if (gdb) {
        const { debugMachine } = await import('../image/run/debug/gdb.js');
        return { urn: system.closure, ending: 'stopped', log: await debugMachine(launch, release, onLine) };
      }
      await release();
      return followLog(launch, system.closure, `${system.map.kernel} on the board ${system.map.board}`);
    });
  });
}

/**
 * Boots a system, natively or in QEMU, and follows its log. Genode never ends by itself, so give `until`, `timeout`
 * or a `signal`.
 * @example
 * const { log } = await runSystem('store', 'ada/pkg/greeter', { board: 'linux', timeout: 10 });
 */
export async function runSystem(
  store: StoreRef,
  named: string | undefined,
  options: RunSystemOptions = {},
): Promise<RunResult> {
  for (const other of ['until', 'untilRegex', 'timeout', 'screenshot', 'watch'] as const)
    refuseTogether(options, 'gdb', other);
  if (!options.watch) return bootOnce(store, named, options);
  const { bootAfterEachEdit } = await import('../request/watch.js');
  return bootAfterEachEdit(named, options, (edited) => bootOnce(store, named, options, edited));
}
