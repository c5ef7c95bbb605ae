import { mapLimited } from '@eris-depot/eris/pipeline';
import type { Notice } from '../errors/error.js';

export interface Progress {
  /** What is being done, such as "adding". A new step starts a new bar. */
  readonly step: string;
  readonly done: number;
  readonly total?: number | undefined;
  /** "bytes", or a plural such as "archives". */
  readonly unit: string;
}

/** How a caller follows and stops a long operation. The core itself never prints or exits. */
export interface Task {
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  readonly onWarning?: ((warning: Notice) => void) | undefined;
  /** A failure after which the operation goes on. The result shows it too, and the command exits with 1. */
  readonly onProblem?: ((problem: Notice) => void) | undefined;
  /** A choice made for the user, such as which version was taken, or what is being waited for. */
  readonly onNote?: ((note: string) => void) | undefined;
}

/** The task alone, without the options that came with it. */
export function taskOf({ signal, onProgress, onWarning, onProblem, onNote }: Task): Task {
  return { signal, onProgress, onWarning, onProblem, onNote };
}

/** Starts a step and returns the function that counts work as done. It throws once the task is aborted. */
export function startStep(task: Task, step: string, unit: string, total?: number): (amount?: number) => void {
  let done = 0;
  task.onProgress?.({ step, done, total, unit });
  return (amount = 1) => {
    task.signal?.throwIfAborted();
    done += amount;
    task.onProgress?.({ step, done, total, unit });
  };
}

export const ARCHIVES_AT_ONCE = 8;

/** Maps all at once, for work that waits for its turn further down. Like `mapConcurrently`, it waits before it throws. */
export const mapAll = <T, R>(items: Iterable<T>, work: (item: T) => Promise<R>): Promise<R[]> =>
  mapConcurrently(items, 256, work);

/**
 * Maps with at most `limit` calls under way. After a failure it starts no more and waits for the rest before it
 * throws, so that the caller can clean up with nothing still writing.
 */
export function mapConcurrently<T, R>(
  items: Iterable<T>,
  limit: number,
  work: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  return mapLimited([...items], limit, work);
}
