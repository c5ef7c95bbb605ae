// What programs may rely on, compared with public-surface.txt. A line that goes from that file is a break.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { GLOBAL_OPTIONS, usageOf } from '../../packages/cli/src/command.js';
import { loadCommands } from '../../packages/cli/src/commands.js';
import { newDepot } from '../support/depot.js';
import { PROJECT } from '../support/folders.js';
import { lacks } from '../support/tools.js';

const definitions = await loadCommands();

/** Each file of results/ runs some commands with --json, and gives a `{ command, value }` for each run. */
async function jsonResults() {
  const runs = Object.values(import.meta.glob('./results/*.ts', { eager: true, import: 'default' }));
  return (await Promise.all(runs.map((run) => run()))).flat();
}

/** The names that a file of types exports, with those of the files that it passes on whole. */
function declaredIn(file) {
  const text = readFileSync(file, 'utf8');
  const listed = [...text.matchAll(/^export (?:type )?\{(.*?)\}/gms)].flatMap(([, names]) =>
    names.match(/\w+(?=\s*(,|$))/g),
  );
  const passedOn = [...text.matchAll(/^export \* from '(.*)\.js'/gm)].map(([, path]) =>
    join(file, '..', `${path}.d.ts`),
  );
  return [...listed, ...passedOn.flatMap(declaredIn)];
}

async function exportLines() {
  const { exports } = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'));
  const lines = [];
  for (const [entry, { types, default: code }] of Object.entries(exports).filter(([, files]) => files.types)) {
    const values = await import(pathToFileURL(join(PROJECT, code)).href);
    for (const name of new Set([...Object.keys(values), ...declaredIn(join(PROJECT, types))]))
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
const KEYED = /(\.(roms|children)|^json init \$\.sources)$/;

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
    await expect(`${[...new Set(lines)].sort().join('\n')}\n`).toMatchFileSnapshot('../public-surface.txt');
  },
);

it('the help of each command has an example of it', async () => {
  for (const [name, { examples }] of definitions)
    expect(examples.map(([line]) => line).join(), name).toContain(`depot ${name}`);
  const [[example]] = definitions.get('provider add').examples;
  expect((await newDepot().ok('provider', 'add', '--help')).stdout).toContain(example);
  expect(
    (await newDepot().ok('--help', '--all')).stdout.match(/^ {2}[a-z]+( [a-z]+)?(?= {2})/gm).map((name) => name.trim()),
  ).toEqual([...definitions.keys()]);
});
