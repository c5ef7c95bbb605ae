// Reads a command line as make does: goals, NAME=VALUE and options, in any order.
import { homedir } from 'node:os';
import { nearest } from '@eris-depot/core';
import { usageError } from '../command.js';

export interface MakeLine {
  readonly goals: readonly string[];
  /** The tool's variables, from the command line or else from the environment. */
  readonly variables: Readonly<Record<string, string | undefined>>;
  readonly jobs: number | undefined;
}

/** Options that make `make` silent or keep it going after a failure. The stand-ins always behave so. */
const IDLE_OPTIONS = ['-s', '--silent', '--quiet', '--no-print-directory', '-k', '--keep-going'];

/** zsh and dash leave the `~` of DEPOT_DIR=~/depot as it is, and make takes it for the home folder. */
const withHome = (value: string | undefined): string | undefined =>
  value?.replace(/(?<!\S)~(?=\/|$)/g, () => homedir());

export function parseMakeLine(tool: string, known: readonly string[], line: readonly string[]): MakeLine {
  const goals: string[] = [];
  const variables = Object.fromEntries(known.map((name) => [name, process.env[name]]));
  let jobs: number | undefined;
  for (const words = [...line]; words.length > 0; ) {
    const word = words.shift() ?? '';
    const [isJobs, count] = /^(?:-j|--jobs=?)(\d*)$/.exec(word) ?? [];
    const [, name, value] = /^([^-/=][^/=]*?):?=(.*)$/s.exec(word) ?? [];
    if (isJobs) {
      const number = count || (/^\d+$/.test(words[0] ?? '') ? words.shift() : undefined);
      jobs = number === undefined ? undefined : Number(number);
    } else if (name !== undefined) {
      const [meant] = known.includes(name) ? [] : nearest(name, known);
      const hint = meant ? `did you mean ${meant}?` : `it takes ${known.join(', ')}`;
      if (!known.includes(name)) throw usageError(`${tool} does not know the variable ${name}`, hint);
      variables[name] = withHome(value);
    } else if (!word.startsWith('-')) goals.push(word);
    else if (!IDLE_OPTIONS.includes(word)) throw usageError(`${tool} does not know the option ${word}`, 'it takes -jN');
  }
  return { goals, variables, jobs };
}
