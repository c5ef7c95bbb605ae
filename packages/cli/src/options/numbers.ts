// The ranges of options that take a number.
import { type Option, UsageError } from '../command.js';

export function requireWholeNumber(flag: string, value: number | undefined, least: number, most = Infinity): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least && value <= most)) return;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new UsageError(`--${flag} takes a whole number ${range}`);
}

export function requireTimeout(seconds: number | undefined, longest: number): void {
  if (seconds === undefined || (seconds > 0 && seconds <= longest)) return;
  throw new UsageError(`--timeout takes a number of seconds above 0 and up to ${longest}`);
}

const MOST_JOBS = 1024;

export const JOBS_OPTION = {
  type: 'number',
  alias: 'j',
  describe: 'How many to run at once; by default one for each core',
} as const satisfies Option;

export function jobsOf({ jobs }: { readonly jobs: number | undefined }): number | undefined {
  requireWholeNumber('jobs', jobs, 1, MOST_JOBS);
  return jobs;
}
