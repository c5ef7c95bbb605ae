// Spans of time as options give them, such as 30d.
import { usageError } from '../errors/error.js';

const UNITS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86400, w: 7 * 86400, y: 365 * 86400 };
const LONGEST_SECONDS = 100 * 365 * 86400;

/** Only 0 may go without a unit. */
export function secondsOf(flag: string, given: string | number): number {
  const [, digits, unit = ''] = /^(\d+)([smhdwy]?)$/.exec(String(given)) ?? [];
  const seconds = Number(digits) === 0 ? 0 : Number(digits) * (UNITS[unit] ?? Number.NaN);
  if (seconds <= LONGEST_SECONDS) return seconds;
  throw usageError(
    `--${flag} takes a time such as 12h, 7d or 1y, of at most 100 years, not "${given}"`,
    'the units are s, m, h, d, w and y',
  );
}

/** The seconds for which clients accept a head: 0 for `never`, and `undefined` if the option is absent. */
export function lifetimeOf(expires: string | undefined): number | undefined {
  if (expires === undefined) return undefined;
  if (expires === 'never') return 0;
  const seconds = secondsOf('expires', expires);
  if (seconds === 0)
    throw usageError('--expires takes a time above 0', 'for a head that does not expire, write --expires never');
  return seconds;
}
