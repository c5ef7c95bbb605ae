// One command's help.
import yargs from 'yargs';
import { type Command, GLOBAL_OPTIONS, usageOf } from './command.js';

export async function helpOf(name: string, command: Command): Promise<string> {
  const operands = Object.entries(command.operands).map(
    ([operand, { describe }]) => `\n  ${operand.toUpperCase()}: ${describe}`,
  );
  const help = await yargs()
    .help(false)
    .version(false)
    .locale('en')
    .options({ ...command.options, ...GLOBAL_OPTIONS })
    .usage(
      `Usage: ${usageOf(name, command)}\n\n${command.summary}.${operands.length > 0 ? '\n' : ''}${operands.join('')}`,
    )
    .group(Object.keys(command.options), 'Options:')
    .group(Object.keys(GLOBAL_OPTIONS), 'Common options:')
    .wrap(Math.min(process.stdout.columns || 110, 110))
    .getHelp();
  // Not through yargs, whose columns would break an example where it cannot be pasted any more.
  const examples = command.examples.map(([line, meaning]) => `  # ${meaning}\n  ${line}`).join('\n');
  return `${help}\n\nExamples:\n${examples}`;
}
