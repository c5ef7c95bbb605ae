// The reference pages are made from the source. `npm run reference` writes them again.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { GLOBAL_OPTIONS, GROUPS, usageOf } from '../../packages/cli/src/command.js';
import { loadCommands } from '../../packages/cli/src/commands.js';
import { ERROR_TABLE } from '../../packages/depot-core/src/errors/codes.js';
import { readOperations } from '../../scripts/registries.js';
import { PROJECT, writeTree } from '../support/folders.js';
import { typeErrors, userProject } from '../support/library.js';

const GENERATED = '<!-- The rest of this page is generated. -->\n';

/** Compares what follows the page's own introduction. */
async function expectPage(name, sections) {
  const page = join(PROJECT, 'docs/reference', name);
  const [introduction] = readFileSync(page, 'utf8').split(GENERATED);
  await expect(`${introduction}${GENERATED}\n${sections.join('\n\n')}\n`).toMatchFileSnapshot(page);
}

const table = (head, rows) => [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
const escaped = (text) => text.replace(/[|<$*]/g, '\\$&');

function optionTable(options) {
  const rows = options.map(([flag, { type, alias, describe, choices, array, demandOption, default: usual }]) => {
    const value = { boolean: '', number: ' N', string: ` ${flag.toUpperCase()}` }[type];
    const notes = [
      choices && `One of ${choices.join(', ')}`,
      usual !== undefined && `By default ${usual}`,
      array && 'Repeatable',
      demandOption && 'Required',
    ];
    const spelling = `${alias ? `\`-${alias}\`, ` : ''}\`--${flag}${value}\``;
    return [spelling, escaped([describe, ...notes.filter(Boolean)].join('. '))];
  });
  return rows.length > 0 ? [table(['Option', 'Meaning'], rows)] : [];
}

/** The sets of options that commands share, such as BOARD_OPTIONS, each without those of the smaller sets in it. */
function sharedSets(commands) {
  const modules = Object.values(import.meta.glob('../../packages/cli/src/options/*.ts', { eager: true }));
  const taken = new Set();
  return modules
    .flatMap((exports) => Object.entries(exports).filter(([name]) => name.endsWith('_OPTIONS')))
    .sort(([, a], [, b]) => Object.keys(a).length - Object.keys(b).length)
    .map(([name, all]) => {
      const options = Object.entries(all).filter(([, option]) => !taken.has(option));
      for (const [, option] of options) taken.add(option);
      const users = [...commands.values()].filter((command) =>
        options.every(([flag, option]) => command.options[flag] === option),
      );
      return { title: name.replace('_OPTIONS', '').replaceAll('_', ' ').toLowerCase(), options, users };
    })
    .filter(({ options, users }) => options.length > 0 && users.length > 1);
}

function commandSection(name, command, sets) {
  const shared = sets.filter(({ users }) => users.includes(command));
  const isShared = ([, option]) => shared.some(({ options }) => options.some(([, other]) => other === option));
  const links = shared.map(({ title }) => `[${title}](#${title.replaceAll(' ', '-')}-options)`);
  const operands = Object.entries(command.operands).map(
    ([operand, { describe }]) => ` \`${operand.toUpperCase()}\`: ${escaped(describe)}.`,
  );
  return [
    `### ${usageOf(name, command).replace(' [options]', '')}`,
    `${command.summary}.${operands.join('')}${links.length > 0 ? ` Shared options: ${links.join(', ')}.` : ''}`,
    ...optionTable(Object.entries(command.options).filter((entry) => !isShared(entry))),
    `\`\`\`sh\n${command.examples.map(([line, meaning]) => `# ${meaning}\n${line}\n`).join('')}\`\`\``,
  ];
}

it('commands.md says what the help says, and shared options once', async () => {
  const commands = await loadCommands();
  const sets = sharedSets(commands);
  const groups = GROUPS.map((title) => [title, [...commands].filter(([, { group }]) => group === title)]);
  await expectPage('commands.md', [
    '## Shared options\n\nEvery command takes these:',
    ...optionTable(Object.entries(GLOBAL_OPTIONS)),
    ...sets.flatMap(({ title, options }) => [
      `### ${title[0].toUpperCase()}${title.slice(1)} options`,
      ...optionTable(options),
    ]),
    ...groups
      .filter(([, members]) => members.length > 0)
      .flatMap(([title, members]) => [`## ${title}`, ...members.flatMap((entry) => commandSection(...entry, sets))]),
  ]);
});

const codes = ERROR_TABLE.flatMap((section) => Object.keys(section.codes));

it('errors.md has every code', async () => {
  const rowsOf = (section) => Object.entries(section.codes).map(([code, meaning]) => [`\`${code}\``, meaning]);
  await expectPage(
    'errors.md',
    ERROR_TABLE.flatMap((section) => [`## ${section.title}`, table(['Code', 'Meaning'], rowsOf(section))]),
  );
});

it('each code stands in the table once, and is in use', () => {
  expect(codes.filter((code, index) => codes.indexOf(code) !== index)).toEqual([]);
  const source = ['depot-core', 'eris', 'cli']
    .map((name) => join(PROJECT, 'packages', name, 'src'))
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
    .filter((file) => file.endsWith('.ts') && !file.includes('/errors/codes/'))
    .map((file) => readFileSync(file, 'utf8'))
    .join('');
  // Some are put together, as in `unknown-${what}`.
  const isUsed = (code) => source.includes(`'${code}'`) || source.includes(`\`${code.replace(/[^-]+$/, '${')}`);
  expect(codes.filter((code) => !isUsed(code))).toEqual([]);
});

it('operations.md has every operation, with an example that its types allow', async () => {
  const operations = readOperations();
  const commands = await loadCommands();
  await expectPage(
    'operations.md',
    operations.flatMap(({ file, name, description, example }) => {
      const command = file.replace('-', ' ');
      const like = commands.has(command) ? ` It is \`depot ${command}\`.` : '';
      return [`## ${name}`, `${description}${like}`, `\`\`\`js\n${example}\n\`\`\``];
    }),
  );
  const imports = `import { ${operations.map(({ name }) => name).join(', ')} } from 'eris-depot/core';`;
  const programs = Object.fromEntries(operations.map(({ file, example }) => [`${file}.ts`, `${imports}\n${example}`]));
  expect(typeErrors(writeTree(programs, userProject()), ...Object.keys(programs))).toBe('');
});
