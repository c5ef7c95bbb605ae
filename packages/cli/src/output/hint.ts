// Fits a hint to the running command. The core does not know which command called it, so its hints name every flag
// that could help. A hint is a list of ways out, joined by "; " or ", or ", and each that cannot be typed is left out.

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
const SEPARATOR = /(; (?:or )?|, or )(?=(?:[^"]*"[^"]*")*[^"]*$)/;

const flagsIn = (text: string): string[] =>
  Array.from(text.replace(OTHER_COMMAND, '').matchAll(FLAG), ([, name = '']) => name);

export function fittedHint(hint: string | undefined, { flags, keys = [] }: Means): string | undefined {
  const absent = flagsIn(hint ?? '').filter((name) => !flags.includes(name));
  if (hint === undefined || absent.length === 0) return hint;
  // Of "--arch or --board", the one that the command has is still a way out.
  const narrowed = hint.replace(/--([a-z-]+) or --([a-z-]+)/g, (both, one, other) =>
    flags.includes(one) === flags.includes(other) ? both : `--${flags.includes(one) ? one : other}`,
  );
  const parts = ['', ...narrowed.split(SEPARATOR)];
  const kept = parts.flatMap((way, at) =>
    at % 2 === 1 && flagsIn(way).every((name) => flags.includes(name)) ? [parts[at - 1], way] : [],
  );
  const settable = [...new Set(absent)].filter((name) => keys.includes(name)).map((key) => `"${key}"`);
  return kept.slice(1).join('') || (settable.length > 0 ? `check ${settable.join(' or ')} in depot.toml` : undefined);
}
