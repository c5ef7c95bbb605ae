// Checks of options that several operations share. A message names an option as the command line spells it.
import { usageError } from '../errors/error.js';

const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Refuses options that would have no effect on `what`. */
export function refuseOptions<T>(options: T, names: readonly (keyof T & string)[], what: string): void {
  const given = names.find((name) => options[name] !== undefined);
  if (given) throw usageError(`${flagOf(given)} does not apply to ${what}`);
}

export function refuseTogether<T>(options: T, one: keyof T & string, other: keyof T & string): void {
  if (options[one] && options[other]) throw usageError(`${flagOf(one)} and ${flagOf(other)} exclude each other`);
}

export function refuseWithout<T>(options: T, names: readonly (keyof T & string)[], needed: keyof T & string): void {
  const given = names.find((name) => options[name]);
  if (given && !options[needed]) throw usageError(`${flagOf(given)} needs ${flagOf(needed)}`);
}

export function requireOption<T, Name extends keyof T & string>(options: T, name: Name): NonNullable<T[Name]> {
  const value = options[name];
  if (value === undefined || value === null || value === '') throw usageError(`${flagOf(name)} is required`);
  return value;
}

/** The command line checks its choices itself. This is for callers of the library in plain JavaScript. */
export function requireChoice(name: string, value: string | undefined, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw usageError(`there is no ${flagOf(name).slice(2)} "${value}"`, `${flagOf(name)} takes ${choices.join(', ')}`);
}

export function requireWholeNumber(name: string, value: number | undefined, least: number, most = Infinity): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least && value <= most)) return;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw usageError(`${flagOf(name)} takes a whole number ${range}`);
}

export function requireTimeout(seconds: number | undefined, longest: number): void {
  if (seconds === undefined || (seconds > 0 && seconds <= longest)) return;
  throw usageError(`--timeout takes a number of seconds above 0 and up to ${longest}`);
}

/** A number of bytes, which may end in K, M, G or T as Genode's sizes do. */
export function bytesOf(name: string, size: string | number | undefined): number | undefined {
  if (size === undefined) return undefined;
  const [, digits, unit = ''] = /^(\d+)([KMGT])?$/.exec(String(size)) ?? [];
  if (!digits) throw usageError(`${flagOf(name)} takes a size such as 4096, 300M or 2G, not "${size}"`);
  return Number(digits) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit);
}

const MOST_JOBS = 1024;

export const requireJobs = (jobs: number | undefined): void => requireWholeNumber('jobs', jobs, 1, MOST_JOBS);
