// Reads a command's operands and options with yargs's parser. The rest of yargs takes longer to load than most
// commands take to run, so it is loaded only for help.
import { nearest } from '@eris-depot/core/nearest';
import parse from 'yargs-parser';
import { type Command, GLOBAL_OPTIONS, type Option, type Options, UsageError, usageOf } from './command.js';

export type Arguments = Record<string, unknown>;

function parseWords(options: Options, words: readonly string[]): Arguments & { _: unknown[] } {
  const entries = Object.entries(options);
  const namesOf = (has: (option: Option) => boolean): string[] =>
    entries.filter(([, option]) => has(option)).map(([name]) => name);
  return parse([...words], {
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
    if (isNeeded && words.length === 0) throw new UsageError(`"depot ${name}" needs ${operand.toUpperCase()}`, hint);
    values[operand] = count === 'many' || count === 'any' ? words.splice(0) : words.shift();
  }
  if (words.length > 0) throw new UsageError(`"${words[0]}" is one argument too many`, hint);
  return values;
}

function refuseUnknownOption(options: Options, parsed: Arguments): void {
  const known = Object.entries(options).flatMap(([name, { alias }]) => (alias ? [name, alias] : [name]));
  const unknown = Object.keys(parsed).find((name) => name !== '_' && !known.includes(name));
  if (unknown === undefined) return;
  const [meant] = unknown.length > 1 ? nearest(unknown, Object.keys(options)) : [];
  throw new UsageError(
    `there is no option ${unknown.length > 1 ? '--' : '-'}${unknown}`,
    meant && `did you mean --${meant}?`,
  );
}

function checkedValue(name: string, { type, choices }: Option, value: unknown): unknown {
  if (type === 'boolean') return value;
  if (typeof value !== 'string' || value === '') throw new UsageError(`--${name} needs a value`);
  if (choices && !choices.includes(value))
    throw new UsageError(`there is no ${name} "${value}"`, `--${name} takes ${choices.join(', ')}`);
  if (type === 'number' && !Number.isFinite(Number(value)))
    throw new UsageError(`--${name} takes a number, not "${value}"`);
  return type === 'number' ? Number(value) : value;
}

function optionValue(name: string, option: Option, parsed: Arguments): unknown {
  const { array, conflicts, implies, demandOption } = option;
  if (parsed[name] === undefined) {
    if (demandOption) throw new UsageError(`--${name} is required`);
    return option.default;
  }
  if (conflicts && parsed[name] && parsed[conflicts])
    throw new UsageError(`--${name} and --${conflicts} exclude each other`);
  if (implies && parsed[name] && !parsed[implies]) throw new UsageError(`--${name} needs --${implies}`);
  const values = [parsed[name]].flat().map((value) => checkedValue(name, option, value));
  if (!array && new Set(values).size > 1) throw new UsageError(`--${name} is given more than once`);
  return array ? values : values[0];
}

export function parseArguments(name: string, command: Command, words: readonly string[]): Arguments {
  const options: Options = { ...command.options, ...GLOBAL_OPTIONS };
  const parsed = parseWords(options, words);
  refuseUnknownOption(options, parsed);
  const values = Object.entries(options).map(([flag, option]) => [flag, optionValue(flag, option, parsed)]);
  return { ...Object.fromEntries(values), ...operandValues(name, command, parsed._.map(String)) };
}
