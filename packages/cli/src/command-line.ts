// From the words of a command line to an exit status.
import { createRequire } from 'node:module';
import { nearest } from '@eris-depot/core';
import { outputFlags, parseArguments } from './arguments.js';
import { type Command, GLOBAL_OPTIONS, usageError } from './command.js';
import { COMMAND_NAMES, loadCommand, splitCommand } from './commands.js';
import { Output } from './output/output.js';
import { stderr } from './output/streams.js';
import { overview, shortOverview } from './overview.js';
import { openSession } from './session.js';

/** What Genode's tool/depot and other package managers call some commands. */
const OTHER_NAMES = new Map([
  ['download', ['fetch']],
  ['dependencies', ['deps']],
  ['extract', ['create']],
  ['publish_current', ['publish']],
  ['remove', ['uninstall', 'rm']],
  ['list', ['ls', 'deps']],
  ['upgrade', ['update']],
]);

async function findCommand(name: string): Promise<Command> {
  const command = await loadCommand(name);
  if (command) return command;
  const similar = (OTHER_NAMES.get(name) ?? nearest(name, COMMAND_NAMES)).map((other) => `"depot ${other}"`);
  const hint = similar.length > 0 ? `did you mean ${similar.join(' or ')}?` : undefined;
  throw usageError(`there is no command "${name}"`, hint);
}

const version = (): string => createRequire(import.meta.url)('../package.json').version;

/** As `splitCommand`, but what belongs to another program is put behind `--`, where no option is read. */
async function splitWords(words: readonly string[]): Promise<{ name: string; rest: string[] }> {
  const { name, rest } = splitCommand(words);
  const at = words.findIndex((word, index) => word === name && words[index - 1] !== '--store');
  if (words.slice(0, at).includes('help') || !(await loadCommand(name))?.verbatim) return { name, rest };
  return { name, rest: words.with(at, '--') };
}

export async function runCommandLine(words: readonly string[]): Promise<number> {
  const { name, rest } = await splitWords(words);
  const flags = outputFlags(rest);
  const output = new Output(flags);
  let help = 'depot --help';
  try {
    if (words[0] === '--complete') {
      output.lines(await (await import('./complete.js')).complete(words.slice(1)));
    } else if (words[0] === '--man-pages') {
      output.lines([JSON.stringify(await (await import('./man.js')).manPages(version()))]);
    } else if (name === '' && flags.version) {
      output.lines([version()]);
    } else if (name === '' || name.endsWith(' ')) {
      const text = name === '' && !rest.includes('--all') ? await shortOverview() : await overview(name);
      if (!flags.help) {
        stderr.write(`${text}\n\n`);
        throw usageError('name a command');
      }
      output.lines([text]);
    } else {
      const command = await findCommand(name);
      help = `depot ${name} --help`;
      const keys = command.group === 'Projects' ? ['board', 'kernel', 'arch'] : [];
      output.means = { flags: Object.keys({ ...command.options, ...GLOBAL_OPTIONS }), keys };
      if (flags.help) output.lines([await (await import('./help.js')).helpOf(name, command)]);
      else {
        const { args, store } = parseArguments(name, command, rest);
        await command.run(args as Parameters<Command['run']>[0], openSession(store, output));
      }
    }
  } catch (error) {
    output.failWith(error, help);
  }
  return output.finish();
}
