// A booted system as a group of processes with a log. None of them outlives the machine, or this process.

import { type ChildProcess, spawn } from 'node:child_process';
import type { Duplex, Readable } from 'node:stream';
import { DepotError } from '../../errors/error.js';
import { signalGroup } from '../../host/programs.js';
import type { Task } from '../../task/task.js';
import { CrashLocations, type OnLocation } from './debug/crash-locations.js';
import type { DebugInfo } from './debug/debug-info.js';
import { findTracer } from './debug/tracer.js';
import { plainText } from './log.js';
import { MONITOR } from './qemu.js';

export interface Launch {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  /** An emulator's own messages are on standard error, while core on Linux logs there too. */
  readonly isEmulator: boolean;
  /** Whether it takes commands on the descriptor `MONITOR`. */
  readonly hasMonitor?: boolean;
  /** With this, the addresses of faults and backtraces are looked up. `folder` takes the files with symbols. */
  readonly debug?: { readonly info: DebugInfo; readonly folder: string; readonly task: Task };
}

interface Listeners {
  readonly onLine: (line: string) => void;
  /** Gets the lines that explain an address, also after the machine was stopped. */
  readonly onLocation?: OnLocation;
  readonly onMonitor?: (monitor: Duplex) => void;
}

/** A system that never ends a line still gets shown, and cannot fill the memory. */
const LONGEST_LINE = 2 ** 16;

/** A shell that waits for the end of its input, which comes even if this process is killed, and then ends the group. */
function startGuard(group: number): ChildProcess {
  const guard = spawn('/bin/sh', ['-c', 'read line; kill -s KILL -- "-$0"', String(group)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  return guard.on('error', () => {});
}

const closed = (child: ChildProcess): Promise<unknown> => new Promise((done) => child.once('close', done));

export function readLines(stream: Readable, onLine: (line: string) => void): void {
  const emit = (line: string): void => onLine(plainText(line));
  let rest = '';
  stream.setEncoding('utf8').on('data', (chunk: string) => {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    if (rest.length > LONGEST_LINE) {
      lines.push(rest);
      rest = '';
    }
    for (const line of lines) emit(line);
  });
  stream.on('end', () => plainText(rest) !== '' && emit(rest));
}

/**
 * Passes on the log, without colours, until `stop` fires or the machine ends by itself; it throws if that end is a
 * failure. When it settles, every process is gone.
 */
export async function runMachine(
  launch: Launch,
  { onLine, onLocation, onMonitor }: Listeners,
  stop: AbortSignal,
): Promise<void> {
  if (stop.aborted) return;
  const { debug } = launch;
  const locations = debug && onLocation && new CrashLocations(debug.info, debug.folder, debug.task, onLocation);
  const tracer = locations && !launch.isEmulator ? findTracer() : undefined;
  const child = spawn(tracer ?? launch.program, tracer ? [launch.program, ...launch.args] : launch.args, {
    cwd: launch.cwd,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', launch.hasMonitor || tracer ? 'pipe' : 'ignore'],
  });
  const third = (child.stdio[MONITOR] as Duplex | null)?.on('error', () => {});
  if (third && tracer) readLines(third, (line) => locations?.readTracer(line));
  else if (third) onMonitor?.(third);
  const guard = child.pid === undefined ? undefined : startGuard(child.pid);
  const guardClosed = guard && closed(guard);
  let messages: string[] = [];
  const remember = (message: string): void => {
    messages = [...messages.slice(-9), message];
  };
  const log = (line: string): void => {
    if (stop.aborted) return;
    onLine(line);
    locations?.readLog(line);
  };
  readLines(child.stdout as Readable, log);
  readLines(child.stderr as Readable, launch.isEmulator ? remember : log);

  const kill = (): void => signalGroup(child, 'SIGKILL');
  stop.addEventListener('abort', kill);
  // Components outlive a core that dies. The pipes close when the last of them has gone.
  child.on('exit', kill).on('error', ({ message }) => remember(message));
  await closed(child);
  stop.removeEventListener('abort', kill);
  guard?.kill('SIGKILL');
  await guardClosed;
  await locations?.settled();

  if (stop.aborted || child.exitCode === 0) return;
  const ending =
    child.pid === undefined ? 'could not be started' : `ended with ${child.signalCode ?? `exit ${child.exitCode}`}`;
  throw new DepotError('machine-failed', `${launch.program} ${ending}`, {
    details: messages.map((message) => ['it said', message]),
    hint: launch.isEmulator
      ? undefined
      : 'check that the base archive is built for this machine, and that programs may run from $TMPDIR',
  });
}
