// Follows the log of a machine until a line comes or the time is up, and takes a screenshot before it stops.
import type { Duplex } from 'node:stream';
import { LogTail } from './log.js';
import { type Launch, runMachine } from './machine.js';
import { takeScreenshot } from './screenshot.js';

export type Ending = 'stopped' | 'until' | 'timeout' | 'screenshot';

export interface FollowOptions {
  readonly isLast?: ((line: string) => boolean) | undefined;
  readonly seconds?: number | undefined;
  readonly screenshot?: 'png' | 'ppm' | undefined;
  readonly onLine?: ((line: string) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** What a program logs is on the screen only a moment later. */
const DRAWING_MS = 2000;
/** Without `isLast` and `seconds`, the screenshot is taken when the log has been quiet this long. */
const QUIET_MS = 8000;
/** If the log never falls quiet, it is taken this long after init's first line. */
const BUSY_MS = 60_000;

export async function follow(
  launch: Launch,
  { isLast, seconds, screenshot, onLine, signal }: FollowOptions,
): Promise<{ ending: Ending; log: string[]; picture: Promise<Buffer> | undefined }> {
  const log = new LogTail();
  const stop = new AbortController();
  const timers: NodeJS.Timeout[] = [];
  let ending: Ending | undefined;
  let monitor: Duplex | undefined;
  let picture: Promise<Buffer> | undefined;
  let quiet: NodeJS.Timeout | undefined;

  const finish = (): void => {
    picture = screenshot && monitor && takeScreenshot(monitor, launch.cwd, screenshot);
    if (picture) picture.catch(() => {}).finally(() => stop.abort());
    else stop.abort();
  };
  const end = (how: Ending): void => {
    if (ending || signal?.aborted) return;
    ending = how;
    if (how === 'until' && screenshot) timers.push(setTimeout(finish, DRAWING_MS));
    else finish();
  };
  const waitsForQuiet = screenshot && !isLast && seconds === undefined;
  const show = (line: string): void => {
    log.add(line);
    onLine?.(line);
    if (isLast?.(line)) end('until');
  };
  const read = (line: string): void => {
    if (ending) return;
    show(line);
    if (!waitsForQuiet || !line.startsWith('[init')) return;
    if (quiet) quiet.refresh();
    else {
      quiet = setTimeout(end, QUIET_MS, 'screenshot');
      timers.push(quiet, setTimeout(end, BUSY_MS, 'screenshot'));
    }
  };
  if (seconds !== undefined) timers.push(setTimeout(end, seconds * 1000, 'timeout'));
  try {
    const onMonitor = (opened: Duplex): void => {
      monitor = opened;
    };
    const ended = AbortSignal.any([stop.signal, ...(signal ? [signal] : [])]);
    await runMachine(launch, { onLine: read, onLocation: show, onMonitor }, ended);
  } finally {
    for (const timer of timers) clearTimeout(timer);
  }
  signal?.throwIfAborted();
  return { ending: ending ?? 'stopped', log: log.lines(), picture };
}
