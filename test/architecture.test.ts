// Imports run one way. The linter refuses cycles between files; this holds the packages and the core's folders in order.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { readOperations } from '../scripts/registries.js';
import { PROJECT } from './support/folders.js';

const FOUNDATIONS = ['errors', 'task', 'text'];
const FORMATS = ['archive', 'config', 'elf'];
const MECHANISMS = [
  'store',
  'resolve',
  'check',
  'image',
  'bill',
  'remote',
  'recipe',
  'project',
  'classic-tools',
  'device',
];

/** What each folder of the core may import, besides the ERIS package and the folders before `config`. */
const CORE = {
  errors: [],
  task: [],
  text: [],
  config: [],
  archive: ['config'],
  elf: [],
  host: [],
  genode: ['host', 'config', 'archive'],
  store: ['host', 'archive'],
  resolve: ['host', 'genode', ...FORMATS],
  check: ['host', 'genode', ...FORMATS, 'resolve'],
  image: ['host', 'genode', ...FORMATS, 'resolve'],
  bill: [...FORMATS, 'resolve', 'image'],
  remote: ['host', 'genode', ...FORMATS, 'store', 'resolve', 'check'],
  recipe: ['host', 'genode', ...FORMATS, 'store', 'resolve'],
  project: ['host', 'genode', ...FORMATS, 'store', 'resolve', 'remote', 'recipe'],
  'classic-tools': ['host', 'genode', ...FORMATS, 'store', 'resolve', 'remote', 'recipe'],
  device: ['host', 'genode', ...FORMATS, 'resolve', 'image', 'remote'],
  request: ['host', 'genode', ...FORMATS, ...MECHANISMS],
  operations: ['host', 'genode', ...FORMATS, ...MECHANISMS, 'request'],
};

/** Every import of a package's source, as `{ file, target }`; a relative target is given from the source folder. */
function importsOf(name) {
  const source = join(PROJECT, 'packages', name, 'src');
  return readdirSync(source, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) =>
      [...readFileSync(join(source, file), 'utf8').matchAll(/\b(?:from |import\(|^import )'([^']+)'/gm)].map(
        ([, target]) => ({
          file,
          target: target.startsWith('.') ? `./${relative(source, join(source, dirname(file), target))}` : target,
        }),
      ),
    );
}

const folderOf = (path) => path.replace(/^\.\//, '').match(/^([^/]+)\//)?.[1];

it.each([
  ['eris', []],
  ['depot-core', ['@eris-depot/eris']],
  ['cli', ['@eris-depot/core']],
])('%s imports only the packages below it', (name, below) => {
  const imports = importsOf(name);
  const packages = new Set(imports.flatMap(({ target }) => target.match(/^@eris-depot\/\w+/) ?? []));
  expect([...packages].sort()).toEqual(below);
  expect(imports.filter(({ target }) => /^\.\/\.\.\/(?!generated\/)/.test(target))).toEqual([]);
});

it("the core's folders import only the ones before them", () => {
  const order = Object.keys(CORE);
  for (const [folder, allowed] of Object.entries(CORE))
    expect(order.slice(0, order.indexOf(folder))).toEqual(expect.arrayContaining(allowed));
  const strays = importsOf('depot-core').filter(({ file, target }) => {
    const [from, to] = [folderOf(file), target.startsWith('./') && folderOf(target)];
    return to && to !== from && file !== 'index.ts' && !(CORE[from] && [...FOUNDATIONS, ...CORE[from]].includes(to));
  });
  expect(strays).toEqual([]);
  const loose = readdirSync(join(PROJECT, 'packages/depot-core/src')).filter((name) => !(name in CORE));
  expect(loose).toEqual(['index.ts']);
});

it('the folders of remote/ import only the ones before them', () => {
  const order = [
    ...['encoding', 'catalog', 'classic', 'v1', 'bundle'].map((folder) => `format/${folder}/`),
    ...['transport/', 'trust/', 'client/'],
    ...['page', 'mirror', 'publish', 'upkeep'].map((folder) => `writer/${folder}/`),
    'serve.',
  ];
  const rankOf = (path) => order.findIndex((folder) => path.replace(/^\.\//, '').startsWith(`remote/${folder}`));
  const imports = importsOf('depot-core').filter(({ file }) => folderOf(file) === 'remote');
  expect(imports.filter(({ file, target }) => rankOf(file) < 0 || rankOf(target) > rankOf(file))).toEqual([]);
  expect(imports.filter(({ file, target }) => file.includes('/writer/') && target.endsWith('client/run.js'))).toEqual(
    [],
  );
  const doesIO = (target) => /^node:|\/(host|store|transport)\//.test(target);
  expect(imports.filter(({ file, target }) => file.endsWith('trust/rules.ts') && doesIO(target))).toEqual([]);
});

it('format 1 is known only to its folder and to the few files that have to call it', () => {
  const remote = join(PROJECT, 'packages/depot-core/src/remote');
  const outside = readdirSync(remote, { recursive: true }).filter((file) => /^(?!format\/v1\/).*\.ts$/.test(file));
  const matching = (pattern) => outside.filter((file) => pattern.test(readFileSync(join(remote, file), 'utf8'))).sort();
  const callers = matching(/\/v1\/|\bformat [=!]== 1\b/);
  expect(callers).toEqual([
    'client/manifest.ts',
    'format/bundle/bundle.ts',
    'format/bundle/manifest.ts',
    'format/catalog/entry.ts',
    'format/catalog/head.ts',
    'writer/mirror/records.ts',
    'writer/mirror/recover.ts',
    'writer/upkeep/copy-closures.ts',
    'writer/upkeep/inventory.ts',
    'writer/upkeep/prune-plan.ts',
  ]);
  // These only name it, in a message or as the reason for what they write.
  expect(matching(/format[ _-]?1/i).filter((file) => !callers.includes(file))).toEqual([
    'writer/mirror/published-catalog.ts',
    'writer/upkeep/copy.ts',
    'writer/upkeep/overview.ts',
  ]);
});

it('the command uses only the public entry of the core, and each of its commands at most one operation', () => {
  const inside = importsOf('cli').filter(({ target }) => target.startsWith('@eris-depot/core/'));
  expect(inside).toEqual([]);
  const operations = readOperations().map(({ name }) => name);
  const folder = join(PROJECT, 'packages/cli/src/commands');
  const calls = readdirSync(folder).map((file) => {
    const source = readFileSync(join(folder, file), 'utf8');
    return [file, operations.filter((name) => source.includes(`${name}(`)).length];
  });
  // The completion script is text that belongs to the command line.
  expect(calls.filter(([, count]) => count !== 1)).toEqual([['completion.ts', 0]]);
});

it('the files of the command form no circle, not even through their types', () => {
  let left = importsOf('cli').map(({ file, target }) => [file, target.replace(/^\.\/(.*)\.js$/, '$1.ts')]);
  // Files that import none of the rest are dropped, until only circles and their importers remain.
  for (let before = Infinity; left.length < before; ) {
    before = left.length;
    const importers = new Set(left.map(([file]) => file));
    left = left.filter(([, target]) => importers.has(target));
  }
  expect(left).toEqual([]);
});

it('no operation imports another, since what they share belongs in request/ or below', () => {
  const between = ({ file, target }) => folderOf(file) === 'operations' && folderOf(target) === 'operations';
  expect(importsOf('depot-core').filter(between)).toEqual([]);
});

it('the foundations and formats do no I/O, and the main entry of the ERIS package nothing of Node', () => {
  const usesNode = ({ target }) => target.startsWith('node:') || target.startsWith('./node/');
  expect(
    importsOf('depot-core').filter(
      (entry) =>
        ['errors', 'task', 'text', 'archive', 'config'].includes(folderOf(entry.file)) &&
        usesNode(entry) &&
        entry.target !== 'node:buffer',
    ),
  ).toEqual([]);
  expect(importsOf('eris').filter((entry) => folderOf(entry.file) !== 'node' && usesNode(entry))).toEqual([]);
});

it('the core never prints or exits', () => {
  const source = join(PROJECT, 'packages/depot-core/src');
  const files = readdirSync(source, { recursive: true }).filter((file) => file.endsWith('.ts'));
  expect(
    files.filter((file) =>
      /\bconsole\.|\bprocess\.(exit|stdout|stderr)\b/.test(readFileSync(join(source, file), 'utf8')),
    ),
  ).toEqual([]);
});

it('no type, function or file has a name that the glossary has replaced', () => {
  const retired =
    /\b(?:interface|type|class|function|const) (?:\w*(?:Wish|Offers?\b|Covered|markOf|Rejection)\w*|Target\b)/g;
  const source = join(PROJECT, 'packages/depot-core/src');
  const files = readdirSync(source, { recursive: true }).filter((file) => file.endsWith('.ts'));
  expect(files.filter((file) => /\b(wish(es)?|offers?|fitness|rejection|utils)\.ts$/.test(file))).toEqual([]);
  expect(files.flatMap((file) => readFileSync(join(source, file), 'utf8').match(retired) ?? [])).toEqual([]);
});
