// Reads a command's operands and options with yargs's parser. The rest of yargs takes longer to load than most
// commands take to run, so it is loaded only for help.
import { nearest } from '@eris-depot/core';
import parse from 'yargs-parser';
import { type Command, GLOBAL_OPTIONS, type Option, type Options, usageError, usageOf } from './command.js';

export type Arguments = Record<string, unknown>;

/** Their values often start with a dash: QEMU's options, and log lines such as `--- finished ---`. */
const VERBATIM = ['--qemu-arg', '--until', '--until-regex'];

/** Whether a word that follows an option of QEMU's is its value, such as `2` or `file=a.img`, and no operand. */
const isForeignValue = (word: string): boolean =>
  !word.startsWith('-') && (/[=,]/.test(word) || !/[/.*]|^urn:/.test(word));

/** Writes `--qemu-arg -smp 2` as `--qemu-arg=-smp --qemu-arg=2`, which is how the parser takes such values. */
function joinVerbatim(words: readonly string[]): string[] {
  const rest = [...words];
  const joined: string[] = [];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--') return [...joined, word, ...rest];
    const value = VERBATIM.includes(word) ? rest.shift() : undefined;
    joined.push(value === undefined ? word : `${word}=${value}`);
    if (word === '--qemu-arg' && /^-\S+$/.test(value ?? '') && isForeignValue(rest[0] ?? '-'))
      joined.push(`${word}=${rest.shift()}`);
  }
  return joined;
}

function parseWords(options: Options, words: readonly string[]): Arguments & { _: unknown[] } {
  const entries = Object.entries(options);
  const namesOf = (has: (option: Option) => boolean): string[] =>
    entries.filter(([, option]) => has(option)).map(([name]) => name);
  return parse(joinVerbatim(words), {
    boolean: namesOf(({ type }) => type === 'boolean'),
    string: namesOf(({ type }) => type !== 'boolean'),
    alias: Object.fromEntries(entries.flatMap(([name, { alias }]) => (alias ? [[name, alias]] : []))),
    configuration: { 'camel-case-expansion': false, 'dot-notation': false, 'parse-positional-numbers': false },
  });
}

function operandValues(name: string, command: Command, words: string[]): Arguments {
  const values: Arguments = {};
  const hint = `usage: ${usageOf(name, command)}`;
  for (const [operand, { count }] of Object.entries(command.operands)) {
    const isNeeded = count !== 'optional' && count !== 'any';
    if (isNeeded && words.length === 0) throw usageError(`"depot ${name}" needs ${operand.toUpperCase()}`, hint);
    values[operand] = count === 'many' || count === 'any' ? words.splice(0) : words.shift();
  }
  if (words.length > 0) throw usageError(`"${words[0]}" is one argument too many`, hint);
  return values;
}

function refuseUnknownOption(options: Options, parsed: Arguments): void {
  const known = Object.entries(options).flatMap(([name, { alias }]) => (alias ? [name, alias] : [name]));
  const unknown = Object.keys(parsed).find((name) => name !== '_' && !known.includes(name));
  if (unknown === undefined) return;
  const [meant] = unknown.length > 1 ? nearest(unknown, Object.keys(options)) : [];
  throw usageError(
    `there is no option ${unknown.length > 1 ? '--' : '-'}${unknown}`,
    meant && `did you mean --${meant}?`,
  );
}

function checkedValue(name: string, { type, choices }: Option, value: unknown): unknown {
  if (type === 'boolean') return value;
  if (typeof value !== 'string' || value === '') throw usageError(`--${name} needs a value`);
  if (choices && !choices.includes(value))
    throw usageError(`there is no ${name} "${value}"`, `--${name} takes ${choices.join(', ')}`);
  if (type === 'number' && !Number.isFinite(Number(value)))
    throw usageError(`--${name} takes a number, not "${value}"`);
  return type === 'number' ? Number(value) : value;
}

function optionValue(name: string, option: Option, parsed: Arguments): unknown {
  const { array, demandOption } = option;
  if (parsed[name] === undefined) {
    if (demandOption) throw usageError(`--${name} is required`);
    return option.default;
  }
  const values = [parsed[name]].flat().map((value) => checkedValue(name, option, value));
  if (!array && new Set(values).size > 1) throw usageError(`--${name} is given more than once`);
  return array ? values : values[0];
}

const camelCase = (flag: string): string => flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

/** The flags that decide what is printed. They are read first, so that they also apply to a usage error. */
export function outputFlags(words: readonly string[]): Record<'json' | 'quiet' | 'help' | 'version', boolean> {
  const parsed = parseWords({ ...GLOBAL_OPTIONS, version: { type: 'boolean', describe: '' } }, words);
  const has = (flag: string): boolean => parsed[flag] === true;
  return { json: has('json'), quiet: has('quiet'), help: has('help'), version: has('version') };
}

/** The command's own operands and options, and the store. */
export function parseArguments(
  name: string,
  command: Command,
  words: readonly string[],
): { args: Arguments; store: string | undefined } {
  const options: Options = { ...command.options, ...GLOBAL_OPTIONS };
  const parsed = parseWords(options, words);
  refuseUnknownOption(options, parsed);
  const values = Object.entries(options).map(([flag, option]) => [camelCase(flag), optionValue(flag, option, parsed)]);
  const { store, json, quiet, help, ...own } = Object.fromEntries(values);
  return { args: { ...own, ...operandValues(name, command, parsed._.map(String)) }, store };
}
