// From the words of a command line to an exit status.
import { createRequire } from 'node:module';
import { nearest } from '@eris-depot/core';
import { outputFlags, parseArguments } from './arguments.js';
import { type Command, usageError } from './command.js';
import { COMMAND_NAMES, loadCommand, splitCommand } from './commands.js';
import { Output } from './output/output.js';
import { overview } from './overview.js';
import { runInSession } from './session.js';

/** What Genode's tool/depot calls some commands. */
const CLASSIC_NAMES = new Map([
  ['download', 'fetch'],
  ['dependencies', 'deps'],
  ['extract', 'create'],
  ['publish_current', 'publish'],
]);

async function findCommand(name: string): Promise<Command> {
  const command = await loadCommand(name);
  if (command) return command;
  const similar = nearest(CLASSIC_NAMES.get(name) ?? name, COMMAND_NAMES).map((other) => `"depot ${other}"`);
  const hint = similar.length > 0 ? `did you mean ${similar.join(' or ')}?` : undefined;
  throw usageError(`there is no command "${name}"`, hint);
}

export async function runCommandLine(words: readonly string[]): Promise<number> {
  const { name, rest } = splitCommand(words);
  const flags = outputFlags(rest);
  const output = new Output(flags);
  let help = 'depot --help';
  try {
    if (words[0] === '--complete') {
      output.lines(await (await import('./complete.js')).complete(words.slice(1)));
    } else if (name === '' && flags.version) {
      output.lines([createRequire(import.meta.url)('../package.json').version]);
    } else if (name === '' || name.endsWith(' ')) {
      if (!flags.help) {
        process.stderr.write(`${await overview(name)}\n\n`);
        throw usageError('name a command');
      }
      output.lines([await overview(name)]);
    } else {
      const command = await findCommand(name);
      help = `depot ${name} --help`;
      if (flags.help) output.lines([await (await import('./help.js')).helpOf(name, command)]);
      else await runInSession(command, parseArguments(name, command, rest), output);
    }
  } catch (error) {
    output.failWith(error, help);
  }
  return output.finish();
}
