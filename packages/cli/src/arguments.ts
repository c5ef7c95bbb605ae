// Reads a command's operands and options, and writes its help.
import { nearest } from '@eris-depot/core/nearest';
import yargs, { type Argv } from 'yargs';
import { type Command, GLOBAL_OPTIONS, type Options, UsageError, usageOf } from './command.js';
import type { CommandEntry } from './commands.js';

export type Arguments = Record<string, unknown>;

function parserOf(options: Options): Argv {
  const parser = yargs().help(false).version(false).locale('en').exitProcess(false);
  for (const [name, option] of Object.entries(options))
    parser.option(name, { ...option, requiresArg: option.type !== 'boolean' });
  return parser.parserConfiguration({
    'camel-case-expansion': false,
    'dot-notation': false,
    'greedy-arrays': false,
    'parse-positional-numbers': false,
  });
}

export function helpOf({ name, summary }: CommandEntry, command: Command): Promise<string> {
  const operands = Object.entries(command.operands).map(
    ([operand, { describe }]) => `\n  ${operand.toUpperCase()}: ${describe}`,
  );
  const parser = parserOf({ ...command.options, ...GLOBAL_OPTIONS })
    .usage(`Usage: ${usageOf(name, command)}\n\n${summary}.${operands.length > 0 ? '\n' : ''}${operands.join('')}`)
    .group(Object.keys(command.options), 'Options:')
    .group(Object.keys(GLOBAL_OPTIONS), 'Common options:')
    .wrap(Math.min(process.stdout.columns || 110, 110));
  // Not through yargs, whose columns would break an example where it cannot be pasted any more.
  const examples = command.examples.map(([line, meaning]) => `  # ${meaning}\n  ${line}`).join('\n');
  return parser.getHelp().then((help) => `${help}\n\nExamples:\n${examples}`);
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
  const unknown = Object.keys(parsed).find((name) => !['_', '$0', '--', ...known].includes(name));
  if (unknown === undefined) return;
  const [meant] = unknown.length > 1 ? nearest(unknown, Object.keys(options)) : [];
  throw new UsageError(
    `there is no option ${unknown.length > 1 ? '--' : '-'}${unknown}`,
    meant && `did you mean --${meant}?`,
  );
}

export function parseArguments(name: string, command: Command, words: readonly string[]): Arguments {
  const options: Options = { ...command.options, ...GLOBAL_OPTIONS };
  let failure: string | undefined;
  const parsed = parserOf(options)
    .fail((message) => {
      failure ??= message.replace(/\s*\n\s*/g, ' ');
    })
    .parseSync(words);
  refuseUnknownOption(options, parsed);
  if (failure) throw new UsageError(failure);

  const values = operandValues(name, command, parsed._.map(String));
  for (const [option, { type, array }] of Object.entries(options)) {
    const value = parsed[option];
    if (Array.isArray(value) && !array) throw new UsageError(`--${option} is given more than once`);
    if ([value].flat().includes('')) throw new UsageError(`--${option} is empty`);
    if (type === 'number' && Number.isNaN(value)) throw new UsageError(`--${option} takes a number`);
    values[option] = value;
  }
  return values;
}
