// Finds commands by name. The build lists the files of commands/, and each is loaded only when it is needed.
import { COMMAND_FILES } from '../generated/commands.js';
import { type Command, GROUPS } from './command.js';

export const COMMAND_NAMES: readonly string[] = [...COMMAND_FILES.keys()];

export async function loadCommand(name: string): Promise<Command | undefined> {
  return (await COMMAND_FILES.get(name)?.())?.default;
}

/** Every command by its name, in the order of the help. */
export async function loadCommands(): Promise<Map<string, Command>> {
  const all = await Promise.all(
    [...COMMAND_FILES].map(async ([name, load]) => [name, (await load()).default] as const),
  );
  return new Map(all.sort(([, a], [, b]) => GROUPS.indexOf(a.group) - GROUPS.indexOf(b.group)));
}

/** Splits off the command's one or two words. Global options may stand before them. */
export function splitCommand(words: readonly string[]): { name: string; rest: string[] } {
  const rest = [...words];
  const takeWord = (): string | undefined => {
    const index = rest.findIndex((word, at) => !word.startsWith('-') && rest[at - 1] !== '--store');
    return index < 0 ? undefined : rest.splice(index, 1)[0];
  };
  let name = takeWord() ?? '';
  if (name === 'help') {
    name = takeWord() ?? '';
    rest.unshift('--help');
  }
  if (COMMAND_NAMES.some((other) => other.startsWith(`${name} `))) name += ` ${takeWord() ?? ''}`;
  return { name, rest };
}
