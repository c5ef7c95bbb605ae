// Runs a make or a builder with its output in a log, so that stopping it stops all that it started.

import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import type { Detail } from '../errors/error.js';
import { readAt, withFile } from '../host/files.js';
import { signalGroup } from '../host/programs.js';
import { share } from '../host/shared-folders.js';

export interface ProcessOptions {
  readonly log: string;
  readonly env: NodeJS.ProcessEnv;
  readonly cwd?: string | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Gives it a pipe as descriptor 3, which ends when this process does. */
  readonly lifeline?: boolean | undefined;
}

const GRACE_MS = 2000;
const TAIL_BYTES = 8192;
const TAIL_LINES = 20;

/** Returns how the program failed, such as "exit 2", or nothing if it succeeded. */
export async function runLogged(
  program: string,
  args: readonly string[],
  { log, env, cwd, signal, lifeline }: ProcessOptions,
): Promise<string | undefined> {
  signal?.throwIfAborted();
  const output = fs.openSync(log, 'w');
  share(log);
  const child = spawn(program, args, {
    cwd,
    env,
    detached: true,
    stdio: ['ignore', output, output, lifeline ? 'pipe' : 'ignore'],
  });
  fs.closeSync(output);
  let deadline: NodeJS.Timeout | undefined;
  const stop = (): void => {
    signalGroup(child, 'SIGTERM');
    deadline = setTimeout(signalGroup, GRACE_MS, child, 'SIGKILL');
  };
  signal?.addEventListener('abort', stop);
  try {
    const ending = await new Promise<number | string | null>((done, fail) => {
      child.on('error', fail).on('exit', (status, killer) => done(status ?? killer));
    });
    signal?.throwIfAborted();
    if (ending === 0) return undefined;
    return typeof ending === 'number' ? `exit ${ending}` : `killed by ${ending}`;
  } finally {
    signal?.removeEventListener('abort', stop);
    clearTimeout(deadline);
    // What it left running in the background could still write to the folder that is read next.
    signalGroup(child, 'SIGKILL');
    child.stdio[3]?.destroy();
  }
}

/** The end of a log, as the lines below an error. */
export function endOfLog(log: string): Detail[] {
  const bytes = withFile(log, 'r', (descriptor) =>
    readAt(descriptor, Math.max(0, fs.fstatSync(descriptor).size - TAIL_BYTES), TAIL_BYTES),
  );
  return stripVTControlCharacters(bytes.toString())
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== '')
    .slice(-TAIL_LINES)
    .map((line): Detail => ['|', line]);
}
