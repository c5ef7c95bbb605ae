// From the words of a command line to an exit status.
import { createRequire } from 'node:module';
import { nearest } from '@eris-depot/core/nearest';
import { parseArguments } from './arguments.js';
import { GLOBAL_OPTIONS, UsageError } from './command.js';
import { COMMAND_GROUPS, COMMANDS, type CommandEntry, splitCommand } from './commands.js';
import { Output } from './output/output.js';
import { runInSession } from './session.js';

function overview(prefix: string): string {
  const groups = Object.entries(COMMAND_GROUPS).flatMap(([title, entries]) => {
    const shown = entries.filter(({ name }) => name.startsWith(prefix));
    return shown.length > 0
      ? [`${title}:`, ...shown.map(({ name, summary }) => `  ${name.padEnd(14)}${summary}`), '']
      : [];
  });
  return [
    'Usage: depot COMMAND [options]',
    '',
    'Keeps Genode archives as ERIS content: publish them, fetch them by URN, resolve them for a board.',
    '',
    ...groups,
    'Options:',
    ...Object.entries(GLOBAL_OPTIONS).map(([name, { describe }]) => `  --${name.padEnd(12)}${describe}`),
    `  --${'version'.padEnd(12)}Show the version`,
    '',
    'Example:',
    '  depot add ~/genode/depot && depot image genodelabs/pkg/test-log --board linux -o system',
    '',
    '"depot COMMAND --help" has the options and examples of each command.',
  ].join('\n');
}

/** What Genode's tool/depot calls some commands. */
const CLASSIC_NAMES = new Map([
  ['download', 'fetch'],
  ['dependencies', 'deps'],
  ['extract', 'create'],
  ['publish_current', 'publish'],
]);

function findCommand(name: string): CommandEntry {
  const entry = COMMANDS.find((candidate) => candidate.name === name);
  if (entry) return entry;
  const similar = nearest(
    CLASSIC_NAMES.get(name) ?? name,
    COMMANDS.map((candidate) => candidate.name),
  ).map((other) => `"depot ${other}"`);
  throw new UsageError(
    `there is no command "${name}"`,
    similar.length > 0 ? `did you mean ${similar.join(' or ')}?` : undefined,
  );
}

export async function runCommandLine(words: readonly string[]): Promise<number> {
  const { name, rest } = splitCommand(words);
  const flags = rest.includes('--') ? rest.slice(0, rest.indexOf('--')) : rest;
  const has = (...spellings: string[]): boolean =>
    spellings.some((flag) => flags.includes(flag) || flags.includes(`${flag}=true`));
  const output = new Output({ json: has('--json'), quiet: has('--quiet', '-q') });
  let help = 'depot --help';
  try {
    if (words[0] === '--complete') {
      output.lines(await (await import('./complete.js')).complete(words.slice(1)));
    } else if (name === '' && has('--version')) {
      output.lines([createRequire(import.meta.url)('../package.json').version]);
    } else if (name === '' || name.endsWith(' ')) {
      if (!has('--help', '-h')) {
        process.stderr.write(`${overview(name)}\n\n`);
        throw new UsageError('name a command');
      }
      output.lines([overview(name)]);
    } else {
      const entry = findCommand(name);
      help = `depot ${name} --help`;
      if (has('--help', '-h')) {
        const [{ default: command }, { helpOf }] = await Promise.all([entry.load(), import('./help.js')]);
        output.lines([await helpOf(entry, command)]);
      } else {
        const { default: command } = await entry.load();
        await runInSession(command, parseArguments(name, command, rest), output);
      }
    }
  } catch (error) {
    output.failWith(error, help);
  }
  return output.finish();
}
