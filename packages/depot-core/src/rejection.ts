// The failures that work can get past, by another mirror or another way, as opposed to aborts and bugs.
import { ErisError } from '@eris-depot/eris/node';
import { DepotError } from './errors.js';

/** Says that content is wrong or out of reach. */
export type Rejection = DepotError | ErisError;

export const isRejection = (error: unknown): error is Rejection =>
  error instanceof DepotError || error instanceof ErisError;

/** For `.catch()`: what is rejected counts as absent. */
export function ignoreRejection(error: unknown): undefined {
  if (!isRejection(error)) throw error;
}

/** For `.catch()`: a rejection as a value, so that one provider's does not stop the others. */
export function asFailure(error: unknown): DepotError {
  if (!isRejection(error)) throw error;
  return error instanceof DepotError ? error : new DepotError(error.code, error.message, error);
}
