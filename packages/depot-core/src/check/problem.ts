// What a check finds, and the list that keeps each finding once.
import { clipped, DepotError, formatPlace, type Notice } from '../errors/error.js';
import { remembered } from '../task/memo.js';
import { listUnchecked, type Unchecked, type UncheckedReason } from './unchecked.js';

/** An error is certain to keep a part of the system from running. What only a boot can decide is a warning. */
export type Severity = 'error' | 'warning';

export interface Problem extends Notice {
  readonly severity: Severity;
}

/** For `.catch()`: a refusal gives `undefined`. Anything else, such as an abort, is passed on. */
export function unlessRefused(error: unknown): undefined {
  if (!(error instanceof DepotError)) throw error;
}

export class Findings {
  readonly #problems = new Map<string, Problem>();
  readonly #skipped = new Map<UncheckedReason, Set<string>>();

  /** Problems with one code, place and `subject` have one cause. The first is kept, unless a graver one follows. */
  add(severity: Severity, notice: Notice, subject = notice.message): void {
    const { code, message, place, details, hint, ways } = notice;
    const key = [code, place && formatPlace(place), subject].join('\n');
    const known = this.#problems.get(key);
    if (known && (known.severity === 'error' || severity === 'warning')) return;
    this.#problems.set(key, clipped({ severity, code, message, place, details, hint, ways }));
  }

  /** For `.catch()`: a refusal becomes a problem in the list. */
  readonly addRefusal = (error: unknown, severity: Severity = 'error'): undefined => {
    if (!(error instanceof DepotError)) throw error;
    this.add(severity, error);
  };

  /** Notes a component or a file that could not be checked. */
  skip(reason: UncheckedReason, subject: string): void {
    remembered(this.#skipped, reason, () => new Set()).add(subject);
  }

  unchecked(): Unchecked[] {
    return listUnchecked(this.#skipped);
  }

  /** Errors first, and otherwise in the order found. */
  list(): Problem[] {
    const all = [...this.#problems.values()];
    return ['error', 'warning'].flatMap((wanted) => all.filter(({ severity }) => severity === wanted));
  }
}
