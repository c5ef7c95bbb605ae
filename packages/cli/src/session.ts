// What a running command works with: the store, the output, and a task that Ctrl-C aborts.
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { DepotError, type Task } from '@eris-depot/core';
import type { Output } from './output/output.js';

export interface Session {
  /** The store's folder. An operation opens it, and closes it again. */
  readonly store: string;
  /** The store's folder if `--store` or `DEPOT_STORE` names it, and not if it is the default. */
  readonly namedStore: string | undefined;
  readonly output: Output;
  /** Its `settingsFrom` makes operations read the project and the user's configuration, which by default they do not. */
  readonly task: Task & { readonly signal: AbortSignal; readonly settingsFrom: string };
}

export const STOP_SIGNALS = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 } as const;

export function storeFolder(given?: string): string {
  const { DEPOT_STORE, XDG_DATA_HOME = '' } = process.env;
  if (given || DEPOT_STORE) return given || (DEPOT_STORE as string);
  try {
    return join(isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(homedir(), '.local/share'), 'eris-depot');
  } catch (cause) {
    const hint = 'name one with --store or in $DEPOT_STORE, or set $HOME';
    throw new DepotError('usage', 'this user has no home folder, and so no store', { hint, cause });
  }
}

/** A shell can stay in a folder that has been deleted. No project is there. */
function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    return '/';
  }
}

/** For a program on the same terminal that gives Ctrl-C a meaning of its own, as gdb does. */
export function leaveCtrlCToChild(): void {
  process.removeAllListeners('SIGINT').on('SIGINT', () => {});
}

export function openSession(store: string | undefined, output: Output): Session {
  for (const [signal, status] of Object.entries(STOP_SIGNALS)) {
    // Once only: a second signal ends the process without waiting for it to clean up.
    process.once(signal, () => output.stop(status));
  }
  const task = { ...output.task(), settingsFrom: workingFolder() };
  const namedStore = store || process.env.DEPOT_STORE || undefined;
  // A getter, since commands that need no store also work for a user without a home.
  return {
    get store(): string {
      return storeFolder(store);
    },
    namedStore,
    output,
    task,
  };
}
