// Imports run one way. The linter refuses cycles between files; this holds the packages and the core's folders in order.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT } from './support/folders.js';

/** What each folder of the core may import, besides the ERIS package and the files at the core's top. */
const CORE = {
  archive: [],
  config: [],
  elf: [],
  store: ['archive'],
  resolve: ['archive', 'config', 'elf'],
  check: ['archive', 'config', 'elf', 'resolve'],
  image: ['archive', 'config', 'elf', 'resolve'],
  remote: ['archive', 'config', 'store', 'resolve', 'check'],
  recipe: ['archive', 'config', 'store', 'resolve'],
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
  ['cli', ['@eris-depot/core', '@eris-depot/eris']],
])('%s imports only the packages below it', (name, below) => {
  const imports = importsOf(name);
  const packages = new Set(imports.flatMap(({ target }) => target.match(/^@eris-depot\/\w+/) ?? []));
  expect([...packages].sort()).toEqual(below);
  expect(imports.filter(({ target }) => target.startsWith('./../'))).toEqual([]);
});

it("the core's folders import only the ones before them", () => {
  const order = Object.keys(CORE);
  for (const [folder, allowed] of Object.entries(CORE))
    expect(order.slice(0, order.indexOf(folder))).toEqual(expect.arrayContaining(allowed));
  const strays = importsOf('depot-core').filter(({ file, target }) => {
    const [from, to] = [folderOf(file), target.startsWith('./') && folderOf(target)];
    return to && to !== from && file !== 'index.ts' && !CORE[from]?.includes(to);
  });
  expect(strays).toEqual([]);
});

it('archive and config do no I/O, and the main entry of the ERIS package nothing of Node', () => {
  const usesNode = ({ target }) => target.startsWith('node:') || target.startsWith('./node/');
  expect(
    importsOf('depot-core').filter((entry) => ['archive', 'config'].includes(folderOf(entry.file)) && usesNode(entry)),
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
