// What a shell offers for the last word of an unfinished command line.
import { ARCHES, type ArchivePath } from '@eris-depot/core/archive/path';
import type { Archive } from '@eris-depot/core/archive/reader';
import { KERNELS, knownBoards } from '@eris-depot/core/resolve/boards';
import { readNames } from '@eris-depot/core/store/names';
import { type Command, GLOBAL_OPTIONS, type Options } from './command.js';
import { COMMANDS, splitCommand } from './commands.js';
import { storeFolder } from './session.js';

const ARCHIVE_OPERANDS = ['selection', 'target', 'archive', 'dependency', 'pkg', 'old', 'new', 'pattern', 'content'];

/** Reads the names alone: a key press must not create a store, wait for one, or complain. */
function storedArchives(words: readonly string[]): ReadonlyMap<ArchivePath, Archive> {
  try {
    return readNames(storeFolder(words.find((_, index) => words[index - 1] === '--store'))).archives;
  } catch {
    return new Map();
  }
}

/** Archive paths, one element further than what is typed, as with folders. */
function archiveCandidates(words: readonly string[], typed: string): string[] {
  const paths = [...storedArchives(words).keys()].filter((path) => path.startsWith(typed));
  return paths.map((path) => path.slice(0, path.indexOf('/', typed.length) + 1 || undefined));
}

function candidatesIn(command: Command, before: readonly string[], typed: string): readonly string[] {
  const options: Options = { ...command.options, ...GLOBAL_OPTIONS };
  const [name, option] =
    Object.entries(options).find(([flag, { alias }]) => [`--${flag}`, `-${alias}`].includes(before.at(-1) ?? '')) ?? [];
  if (option && option.type !== 'boolean') {
    if (name === 'arch') return ARCHES;
    if (name === 'kernel') return KERNELS;
    if (name === 'board') return knownBoards({ archives: storedArchives(before) });
    return name === 'base' || name === 'pkg' ? archiveCandidates(before, typed) : (option.choices ?? []);
  }
  if (typed.startsWith('-')) return Object.keys(options).map((flag) => `--${flag}`);
  return Object.keys(command.operands).some((operand) => ARCHIVE_OPERANDS.includes(operand))
    ? archiveCandidates(before, typed)
    : [];
}

/** The next word of each command that starts with `start`. */
function commandWordsAfter(start: string): string[] {
  return COMMANDS.filter(({ name }) => name.startsWith(start)).map(({ name }) =>
    name.slice(start.length).replace(/ .*/, ''),
  );
}

export async function complete(words: readonly string[]): Promise<string[]> {
  const typed = words.at(-1) ?? '';
  const before = words.slice(0, -1);
  if (before.at(-1) === '--store') return [];
  const { name } = splitCommand(before);
  const entry = COMMANDS.find((command) => command.name === name);
  const candidates = entry ? candidatesIn((await entry.load()).default, before, typed) : commandWordsAfter(name);
  return [...new Set(candidates)].filter((candidate) => candidate.startsWith(typed));
}
