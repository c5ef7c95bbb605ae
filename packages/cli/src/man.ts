// The man pages, in roff, from the same descriptions as the help. The build writes them to dist/man/.
import { type Command, GLOBAL_OPTIONS, GROUPS, type Option, type Options, usageOf } from './command.js';
import { loadCommands } from './commands.js';
import { PURPOSE } from './overview.js';
import { byTopic } from './topics.js';

type Entry = readonly [term: string, meaning: string];

const VARIABLES: readonly Entry[] = [
  ['DEPOT_STORE', 'The store'],
  ['DEPOT_BOARD, GENODE_DIR', 'The defaults of --board and --genode'],
  ['DEPOT_KEY, DEPOT_TARGET, DEPOT_URL, DEPOT_COMPACT', "The defaults of publish's --key, --to, --url and --compact"],
  ['DEPOT_KEY_PASSPHRASE', 'The passphrase of the secret key'],
  ['DEPOT_DEBUG', 'If set, requests, locks and stack traces are logged'],
];

const FILES: readonly Entry[] = [
  ['depot.toml', "A project's board, packages and providers, in the working folder or above it"],
  ['depot.lock', 'The exact archives of that project'],
  ['$XDG_CONFIG_HOME/eris-depot/config.toml', 'Your defaults. Flag beats variable beats project beats this file'],
  ['$XDG_DATA_HOME/eris-depot', 'The store'],
];

const STATUSES: readonly Entry[] = [
  ['0', 'Success'],
  ['1', 'A failure, or a problem that was found'],
  ['2', 'A command line that cannot be used'],
];

/** Text that roff prints as it is, so that options and examples can be copied. */
const plain = (text: string): string =>
  text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replaceAll("'", '\\(aq')
    .replaceAll('~', '\\(ti')
    .replaceAll('`', '\\(ga')
    .replace(/[^ -~]/gu, (symbol) => `\\[u${symbol.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}]`)
    .replace(/^\./, '\\&.');

const pageName = (name: string): string => ['depot', ...name.split(' ')].join('-');

function section(title: string, entries: readonly Entry[], heading = '.SH'): string[] {
  const items = entries.flatMap(([term, meaning]) => ['.TP', `\\fB${plain(term)}\\fR`, plain(meaning)]);
  return items.length > 0 ? [`${heading} "${title}"`, ...items] : [];
}

function optionEntry([name, option]: [string, Option]): Entry {
  const { alias, type, choices, describe, array, demandOption } = option;
  const value = type === 'boolean' ? '' : ` ${choices?.join('|') ?? (type === 'number' ? 'N' : 'VALUE')}`;
  const remarks = [
    describe,
    demandOption && 'Required',
    array && 'May be repeated',
    option.default !== undefined && `By default ${option.default}`,
  ];
  return [`${alias ? `-${alias}, ` : ''}--${name}${value}`, `${remarks.filter(Boolean).join('. ')}.`];
}

const optionEntries = (options: Options, names = Object.keys(options)): Entry[] =>
  Object.entries(options)
    .filter(([name]) => names.includes(name))
    .map(optionEntry);

function page(name: string, summary: string, usage: string, version: string, body: readonly string[]): string {
  const title = `.TH ${plain(name.toUpperCase())} 1 "" "eris\\-depot ${version}" "User Commands"`;
  const top = [title, '.nh', '.ad l', '.SH NAME', `${plain(name)} \\- ${plain(summary)}`, '.SH SYNOPSIS', plain(usage)];
  return `${[...top, ...body].join('\n')}\n`;
}

function commandPage(name: string, command: Command, version: string): string {
  const operands = Object.entries(command.operands).map(
    ([word, { describe }]): Entry => [word.toUpperCase(), describe],
  );
  return page(pageName(name), command.summary, usageOf(name, command), version, [
    ...section('OPERANDS', operands),
    ...byTopic(command.options).flatMap(([heading, names]) =>
      section(heading.toUpperCase(), optionEntries(command.options, names)),
    ),
    ...section('IN EVERY COMMAND', optionEntries(GLOBAL_OPTIONS)),
    ...section('EXAMPLES', command.examples),
    '.SH "SEE ALSO"',
    '.BR depot (1)',
  ]);
}

/** Each page by the name of its file. */
export async function manPages(version: string): Promise<Record<string, string>> {
  const commands = [...(await loadCommands())];
  const groups = GROUPS.flatMap((title) => {
    const own = commands.filter(([, { group }]) => group === title);
    const entries = own.map(([name, { summary }]): Entry => [`${pageName(name)}(1)`, summary]);
    return section(title, entries, '.SS');
  });
  const front = page('depot', PURPOSE, 'depot COMMAND [options]', version, [
    '.SH COMMANDS',
    ...groups,
    ...section('OPTIONS', [...optionEntries(GLOBAL_OPTIONS), ['--version', 'Show the version.']]),
    ...section('ENVIRONMENT', VARIABLES),
    ...section('FILES', FILES),
    ...section('EXIT STATUS', STATUSES),
    '.SH "SEE ALSO"',
    'The manual, in the folder docs/ of the package.',
  ]);
  const pages = commands.map(([name, command]) => [`${pageName(name)}.1`, commandPage(name, command, version)]);
  return { 'depot.1': front, ...Object.fromEntries(pages) };
}
