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

/** A number of bytes, which may end in K, M, G or T as Genode's sizes do. */
export function bytesOf(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [, digits, unit = ''] = /^(\d+)([KMGT])?$/.exec(text) ?? [];
  if (!digits) throw new UsageError(`--${flag} takes a size such as 4096, 300M or 2G, not "${text}"`);
  return Number(digits) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit);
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
