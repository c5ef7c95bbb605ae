// What "depot --help" prints.
import { GLOBAL_OPTIONS, GROUPS } from './command.js';
import { loadCommands } from './commands.js';

/** The commands whose names start with `prefix`. */
export async function overview(prefix: string): Promise<string> {
  const commands = [...(await loadCommands())].filter(([name]) => name.startsWith(prefix));
  const groups = GROUPS.flatMap((title) => {
    const lines = commands.flatMap(([name, { group, summary }]) =>
      group === title ? `  ${name.padEnd(15)}${summary}` : [],
    );
    return lines.length > 0 ? [`${title}:`, ...lines, ''] : [];
  });
  return [
    'Usage: depot COMMAND [options]',
    '',
    'Keeps Genode archives as ERIS content: publish them, fetch them by URN, resolve them for a board.',
    '',
    ...groups,
    'Options:',
    ...Object.entries(GLOBAL_OPTIONS).map(([name, { describe }]) => `  --${name.padEnd(13)}${describe}`),
    `  --${'version'.padEnd(13)}Show the version`,
    '',
    'Example:',
    '  depot add ~/genode/depot && depot image genodelabs/pkg/test-log --board linux -o system',
    '',
    '"depot COMMAND --help" has the options and examples of each command.',
  ].join('\n');
}
