// What a shell offers for the last word of an unfinished command line.
import { type ChoiceKind, listChoices } from '@eris-depot/core';
import { type Command, GLOBAL_OPTIONS, type Options } from './command.js';
import { COMMAND_NAMES, loadCommand, splitCommand } from './commands.js';
import { storeFolder } from './session.js';

const ARCHIVE_OPERANDS = ['selection', 'target', 'archive', 'dependency', 'pkg', 'old', 'new', 'pattern', 'content'];

function choices(words: readonly string[], kind: ChoiceKind): Promise<readonly string[]> {
  return listChoices(storeFolder(words.find((_, index) => words[index - 1] === '--store')), kind);
}

/** Archive paths, one element further than what is typed, as with folders. */
async function archiveCandidates(words: readonly string[], typed: string): Promise<string[]> {
  const paths = (await choices(words, 'archive')).filter((path) => path.startsWith(typed));
  return paths.map((path) => path.slice(0, path.indexOf('/', typed.length) + 1 || undefined));
}

async function candidatesIn(command: Command, before: readonly string[], typed: string): Promise<readonly string[]> {
  const options: Options = { ...command.options, ...GLOBAL_OPTIONS };
  const [name, option] =
    Object.entries(options).find(([flag, { alias }]) => [`--${flag}`, `-${alias}`].includes(before.at(-1) ?? '')) ?? [];
  if (option && option.type !== 'boolean') {
    if (name === 'arch' || name === 'kernel' || name === 'board') return choices(before, name);
    return name === 'base' || name === 'pkg' ? archiveCandidates(before, typed) : (option.choices ?? []);
  }
  if (typed.startsWith('-')) return Object.keys(options).map((flag) => `--${flag}`);
  return Object.keys(command.operands).some((operand) => ARCHIVE_OPERANDS.includes(operand))
    ? archiveCandidates(before, typed)
    : [];
}

/** The next word of each command that starts with `start`. */
function commandWordsAfter(start: string): string[] {
  return COMMAND_NAMES.filter((name) => name.startsWith(start)).map((name) =>
    name.slice(start.length).replace(/ .*/, ''),
  );
}

export async function complete(words: readonly string[]): Promise<string[]> {
  const typed = words.at(-1) ?? '';
  const before = words.slice(0, -1);
  if (before.at(-1) === '--store') return [];
  const { name } = splitCommand(before);
  const command = await loadCommand(name);
  const candidates = command ? await candidatesIn(command, before, typed) : commandWordsAfter(name);
  return [...new Set(candidates)].filter((candidate) => candidate.startsWith(typed));
}
