// One command's help.
import yargs from 'yargs';
import { type Command, GLOBAL_OPTIONS, usageOf } from './command.js';
import { byTopic } from './topics.js';

export async function helpOf(name: string, command: Command): Promise<string> {
  const operands = Object.entries(command.operands).map(
    ([operand, { describe }]) => `\n  ${operand.toUpperCase()}: ${describe}`,
  );
  const parser = yargs()
    .help(false)
    .version(false)
    .locale('en')
    .options({ ...command.options, ...GLOBAL_OPTIONS })
    .usage(
      `Usage: ${usageOf(name, command)}\n\n${command.summary}.${operands.length > 0 ? '\n' : ''}${operands.join('')}`,
    )
    .wrap(Math.min(process.stdout.columns || 110, 110));
  for (const [heading, names] of byTopic(command.options)) parser.group(names, `${heading}:`);
  const help = await parser.group(Object.keys(GLOBAL_OPTIONS), 'In every command:').getHelp();
  // Not through yargs, whose columns would break an example where it cannot be pasted any more.
  const examples = command.examples.map(([line, meaning]) => `  # ${meaning}\n  ${line}`).join('\n');
  return `${help}\n\nExamples:\n${examples}`;
}
