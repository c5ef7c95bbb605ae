// What programs may rely on, compared with public-surface.txt. A line that goes from that file is a break.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { GLOBAL_OPTIONS, usageOf } from '../packages/cli/src/command.js';
import { COMMAND_GROUPS, COMMANDS } from '../packages/cli/src/commands.js';
import { newDepot } from './support/depot.js';
import { PROJECT } from './support/folders.js';
import { jsonResults } from './support/json-results.js';
import { lacks } from './support/tools.js';

const definitions = new Map(await Promise.all(COMMANDS.map(async ({ name, load }) => [name, (await load()).default])));

async function exportLines() {
  const { exports } = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'));
  const lines = [];
  for (const [entry, { types, default: code }] of Object.entries(exports).filter(([, files]) => files.types)) {
    const values = await import(pathToFileURL(join(PROJECT, code)).href);
    const declared = [...readFileSync(join(PROJECT, types), 'utf8').matchAll(/^export (?:type )?\{(.*?)\}/gms)].flatMap(
      ([, names]) => names.match(/\w+(?=\s*(,|$))/g),
    );
    for (const name of new Set([...Object.keys(values), ...declared]))
      lines.push(`export ${join('eris-depot', entry)} ${name in values ? '' : 'type '}${name}`);
  }
  return lines;
}

const flagLines = (name, options) =>
  Object.entries(options).flatMap(([flag, { type, alias, choices, array, demandOption }]) => [
    `flag ${name} --${flag} ${type}${demandOption ? ', required' : ''}`,
    ...[alias && `-${alias}`, array && 'repeatable', ...(choices ?? []).map((choice) => `= ${choice}`)]
      .filter(Boolean)
      .map((more) => `flag ${name} --${flag} ${more}`),
  ]);

/** Objects whose keys are users' names. */
const KEYED = /\.(roms|children)$/;

function fieldsOf(value, path) {
  if (Array.isArray(value)) return [`${path} array`, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (value === null) return [];
  if (typeof value !== 'object') return [`${path} ${typeof value}`];
  return Object.entries(value).flatMap(([key, inner]) => fieldsOf(inner, `${path}.${KEYED.test(path) ? '*' : key}`));
}

it.skipIf(lacks('make', 'patchelf'))(
  'the exports, commands, flags and JSON fields are those that are listed',
  async () => {
    const results = await jsonResults();
    expect([...new Set(results.map(({ command }) => command))].sort()).toEqual([...definitions.keys()].sort());
    const lines = [
      ...(await exportLines()),
      ...flagLines('*', GLOBAL_OPTIONS),
      ...[...definitions].flatMap(([name, command]) => [
        `command ${usageOf(name, command)}`,
        ...flagLines(name, command.options),
      ]),
      ...results.flatMap(({ command, value }) => fieldsOf(value, `json ${value.error ? '*' : command} $`)),
    ];
    await expect(`${[...new Set(lines)].sort().join('\n')}\n`).toMatchFileSnapshot('public-surface.txt');
  },
);

it('the help of each command has an example of it', async () => {
  for (const [name, { examples }] of definitions)
    expect(examples.map(([line]) => line).join(), name).toContain(`depot ${name}`);
  const [[example]] = definitions.get('provider add').examples;
  expect((await newDepot().ok('provider', 'add', '--help')).stdout).toContain(example);
  expect(
    (await newDepot().ok('--help')).stdout.match(/^ {2}[a-z]+( [a-z]+)?(?= {2})/gm).map((name) => name.trim()),
  ).toEqual([...definitions.keys()]);
});

function optionRows(options) {
  const rows = Object.entries(options).map(
    ([flag, { type, alias, describe, choices, array, demandOption, default: usual }]) => {
      const value = { boolean: '', number: ' N', string: ` ${flag.toUpperCase()}` }[type];
      const notes = [
        choices && `One of ${choices.join(', ')}`,
        usual !== undefined && `By default ${usual}`,
        array && 'Repeatable',
        demandOption && 'Required',
      ];
      const text = [describe, ...notes.filter(Boolean)].join('. ').replace(/[|<$*]/g, '\\$&');
      return `| ${alias ? `\`-${alias}\`, ` : ''}\`--${flag}${value}\` | ${text} |\n`;
    },
  );
  return rows.length > 0 ? `| Option | Meaning |\n| --- | --- |\n${rows.join('')}\n` : '';
}

function section({ name, summary }) {
  const command = definitions.get(name);
  const operands = Object.entries(command.operands).map(
    ([operand, { describe }]) => ` \`${operand.toUpperCase()}\`: ${describe.replace(/[<*]/g, '\\$&')}.`,
  );
  const examples = command.examples.map(([line, meaning]) => `# ${meaning}\n${line}\n`).join('');
  return `### ${usageOf(name, command).replace(' [options]', '')}\n\n${summary}.${operands.join('')}\n\n${optionRows(command.options)}\`\`\`sh\n${examples}\`\`\`\n`;
}

it('the command reference says what the help says', async () => {
  const page = join(PROJECT, 'docs/commands.md');
  const [introduction] = readFileSync(page, 'utf8').split(/(?<=## Common options\n)/);
  const groups = Object.entries(COMMAND_GROUPS).map(
    ([title, entries]) => `## ${title}\n\n${entries.map(section).join('\n')}`,
  );
  await expect(`${introduction}\n${optionRows(GLOBAL_OPTIONS)}${groups.join('\n')}`).toMatchFileSnapshot(page);
});
