// What "depot --help" prints: the everyday commands on one screen, or all of them.
import { GLOBAL_OPTIONS, GROUPS } from './command.js';
import { COMMAND_NAMES, loadCommand, loadCommands } from './commands.js';

export const PURPOSE = 'A package manager for Genode that keeps archives as ERIS content';

/** In the order in which a newcomer meets them. With the lines around them they fill 24 lines of 80 columns. */
const EVERYDAY = 'search info init install uninstall run test check image outdated update publish device'.split(' ');

/** The summaries of words such as `device`, which several commands begin with. */
const FAMILIES: Readonly<Record<string, string>> = {
  device: "Update a device's disk, show its state, or roll it back",
};
const COLUMNS = 80;

function wrapped(words: readonly string[]): string[] {
  const lines: string[] = [];
  for (const word of words) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && joined.length < COLUMNS) lines[lines.length - 1] = joined;
    else lines.push(`  ${word}`);
  }
  return lines;
}

export async function shortOverview(): Promise<string> {
  const words = new Set(COMMAND_NAMES.map((name) => name.replace(/ .*/, '')));
  const everyday = await Promise.all(
    EVERYDAY.filter((name) => words.has(name)).map(
      async (name) => `  ${name.padEnd(11)}${FAMILIES[name] ?? (await loadCommand(name))?.summary}`,
    ),
  );
  const others = [...words].filter((name) => !EVERYDAY.includes(name));
  return [
    'Usage: depot COMMAND [--store DIR] [--json] [--quiet] [options]',
    `${PURPOSE}.`,
    '',
    ...everyday,
    '',
    ...wrapped(['More:', ...others.join(', ').split(' ')]),
    '',
    'Example: depot init ada/pkg/editor --board linux && depot install && depot run',
    'See "depot COMMAND --help", "depot --help --all", "depot --version", "man depot"',
  ].join('\n');
}

/** The commands whose names start with `prefix`. */
export async function overview(prefix: string): Promise<string> {
  const commands = [...(await loadCommands())].filter(([name]) => name.startsWith(prefix));
  const groups = GROUPS.flatMap((title) => {
    const lines = commands.flatMap(([name, { group, summary }]) =>
      group === title ? `  ${name.padEnd(17)}${summary}` : [],
    );
    return lines.length > 0 ? [`${title}:`, ...lines, ''] : [];
  });
  return [
    'Usage: depot COMMAND [options]',
    '',
    ...groups,
    'Options:',
    ...Object.entries(GLOBAL_OPTIONS).map(([name, { describe }]) => `  --${name.padEnd(15)}${describe}`),
    `  --${'version'.padEnd(15)}Show the version`,
    '',
    '"depot COMMAND --help" has the options and examples of each command.',
  ].join('\n');
}
