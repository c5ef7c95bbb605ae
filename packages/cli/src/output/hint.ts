// Fits a hint to the running command. The core does not know which command called it, so its hints name every flag
// that could help. Of a notice's ways out, each that cannot be typed is left out. A plain hint is one way.
import type { Notice } from '@eris-depot/core';

/** What the user of the running command can set. */
export interface Means {
  /** Without their dashes. */
  readonly flags: readonly string[];
  /** The keys of depot.toml that take the place of flags. */
  readonly keys?: readonly string[] | undefined;
}

/** A flag in quotes, or in a command line that is to be copied, belongs to that other command. */
const OTHER_COMMAND = /"[^"]*"|'depot [^']*'|: depot .*/g;
const FLAG = /(?<![\w-])--(?:no-)?([a-z][a-z-]*)(?![\w=-])/g;
const OR = ', or ';

const flagsIn = (text: string): string[] =>
  Array.from(text.replace(OTHER_COMMAND, '').matchAll(FLAG), ([, name = '']) => name);

export function fittedHint(
  { hint, ways }: Pick<Notice, 'hint' | 'ways'>,
  { flags, keys = [] }: Means,
): string | undefined {
  if (hint === undefined) return undefined;
  // A copy of a notice that got another hint may still have the ways of the first.
  const all = ways?.join(OR) === hint ? ways : [hint];
  const usable = all.filter((way) => flagsIn(way).every((name) => flags.includes(name)));
  if (usable.length > 0) return usable.join(OR);
  const settable = [...new Set(flagsIn(hint))].filter((name) => !flags.includes(name) && keys.includes(name));
  return settable.length > 0 ? `check ${settable.map((key) => `"${key}"`).join(' or ')} in depot.toml` : undefined;
}
