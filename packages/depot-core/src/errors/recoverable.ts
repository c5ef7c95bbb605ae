// The failures that work can get past, by another mirror or another way, as opposed to aborts and bugs.
import { ErisError } from '@eris-depot/eris/node';
import { DepotError } from './error.js';

/** An expected failure: content is wrong or out of reach. */
export type RecoverableError = DepotError | ErisError;

export const isRecoverable = (error: unknown): error is RecoverableError =>
  error instanceof DepotError || error instanceof ErisError;

/** For `.catch()`: what cannot be had counts as absent. */
export function ignoreRecoverable(error: unknown): undefined {
  if (!isRecoverable(error)) throw error;
}

/** As `ignoreRecoverable`, for work that does not wait, such as parsing. */
export function unlessFaulty<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    return ignoreRecoverable(error);
  }
}

/** For `.catch()`: the error as a value, so that one provider's failure does not stop the others. */
export function asFailure(error: unknown): DepotError {
  if (!isRecoverable(error)) throw error;
  return error instanceof DepotError ? error : new DepotError(error.code, error.message, error);
}
