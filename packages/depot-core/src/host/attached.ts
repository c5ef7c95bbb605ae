// Runs a program that the user would otherwise have run by hand, on the user's own terminal.
import { spawn } from 'node:child_process';
import { constants } from 'node:os';

interface AttachedOptions {
  readonly env?: NodeJS.ProcessEnv | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Sends all that it prints to standard error. */
  readonly toStderr?: boolean | undefined;
}

/** Returns the exit status as a shell would. An abort asks the program to end, and waits until it has. */
export async function runAttached(
  program: string,
  args: readonly string[],
  { env, signal, toStderr }: AttachedOptions,
): Promise<number> {
  signal?.throwIfAborted();
  const child = spawn(program, args, { env, stdio: [0, toStderr ? 2 : 1, 2] });
  const stop = (): void => void child.kill('SIGTERM');
  signal?.addEventListener('abort', stop);
  try {
    const status = await new Promise<number>((done, fail) => {
      child.on('error', fail).on('exit', (code, killer) => done(code ?? 128 + constants.signals[killer ?? 'SIGTERM']));
    });
    signal?.throwIfAborted();
    return status;
  } finally {
    signal?.removeEventListener('abort', stop);
  }
}
