// Every .sculpt file of the checkout that GENODE_DIR names, against what that checkout's own run tool makes of it.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { baseHw } from '../support/placeholders.js';
import { noReference, outsideFolder, unpackReference } from '../support/reference.js';
import { lacks } from '../support/tools.js';

const genode = outsideFolder('GENODE_DIR');
const repositories = genode ? readdirSync(join(genode, 'repos')).map((name) => join(genode, 'repos', name)) : [];
const below = (path) =>
  repositories
    .map((repository) => join(repository, path))
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
const words = (file) => readFileSync(file, 'utf8').match(/\S+/g) ?? [];

/** The version of each recipe, by `type/name`. */
function recipeVersions() {
  const recipes = ['pkg', 'src', 'raw'].flatMap((type) => below(`recipes/${type}`));
  return new Map(
    recipes
      .filter((recipe) => existsSync(join(recipe, 'hash')))
      .map((recipe) => [
        `${basename(dirname(recipe))}/${basename(recipe)}`,
        { recipe, version: words(join(recipe, 'hash'))[0] },
      ]),
  );
}

/** For a release without a reference depot: real names, versions and lists, and one file in each archive. */
function depotOfRecipes(recipes) {
  const files = {};
  for (const [family, { recipe, version }] of recipes) {
    const [path, name] = [`genodelabs/${family}/${version}`, basename(family)];
    if (family.startsWith('raw/')) files[`${path}/${name}.data`] = path;
    else if (family.startsWith('src/')) {
      files[`${path}/used_apis`] = '';
      files[`genodelabs/bin/x86_64/${name}/${version}/${name}`] = path;
    } else {
      const listed = existsSync(join(recipe, 'archives')) ? words(join(recipe, 'archives')) : [];
      const own = (family) => `genodelabs/${family}/${recipes.get(family)?.version ?? 1}`;
      const lines = listed.map((entry) => `${entry.startsWith('_/') ? own(entry.slice(2)) : entry}\n`);
      files[`${path}/archives`] = lines.join('');
    }
  }
  return writeTree(files);
}

/** The reference depot of the checkout's release if there is one, with stand-ins for other providers' packages. */
function classicDepot() {
  const recipes = recipeVersions();
  const references = noReference
    ? []
    : ['26.04', '25.08'].map((release) => unpackReference('genode', release, 'depot.tar.gz'));
  const fits = (folder) =>
    [...recipes].every(([family, { version }]) => existsSync(join(folder, 'genodelabs', family, version)));
  const folder = references.find(fits) ?? depotOfRecipes(recipes);
  console.warn(`the depot is ${references.includes(folder) ? 'a reference depot' : 'made from the recipes'}`);
  for (const file of ['deploy', 'launcher', 'option'].flatMap((kind) => below(`sculpt/${kind}`))) {
    for (const pkg of readFileSync(file, 'utf8').match(/[\w-]+\/pkg\/[\w-]+\/[\w.-]+/g) ?? [])
      if (!existsSync(join(folder, pkg))) writeTree({ [`${pkg}/archives`]: '', [`${pkg}/README`]: pkg }, folder);
  }
  return folder;
}

/** Runs sculpt.run under expect as `make run/sculpt` does, but neither compiles, nor links, nor reads stand-ins as schemas. */
async function runTool(classic, name, board, kernel, env = {}) {
  const cwd = scratch();
  writeFileSync(join(cwd, 'no-link'), 'proc run_boot_dir modules {}\nproc check_config args {}\n');
  const args = [
    ...[join(genode, 'tool/run/run'), '--genode-dir', genode, '--name', 'sculpt', '--board', board, '--skip-build'],
    ...['--specs', `x86_64 x86 64bit ${kernel}`, '--repositories', repositories.join(' '), '--depot-dir', classic],
    ...[`boot_dir/${kernel}`, join(cwd, 'no-link'), join(genode, 'repos/gems/run/sculpt.run')].flatMap((file) => [
      '--include',
      file,
    ]),
  ];
  const { stdout } = await promisify(execFile)('expect', args, {
    cwd,
    env: { PATH: process.env.PATH, LC_ALL: 'C.UTF-8', SCULPT: name, ...env },
  });
  expect(stdout).toContain('Run script execution successful');
  const modules = join(cwd, 'var/run/sculpt/genode');
  // Some releases leave xmllint's list of the host's schema files among the modules.
  rmSync(join(modules, 'catalog.xml'), { force: true });
  return modules;
}

const MADE_TARS = ['depot.tar', 'model.tar', 'initial_config.tar'];

/** Each boot module's content. The tars count by their members, and build_info without the day of the build. */
function contentOf(folder) {
  const content = {};
  for (const name of readdirSync(folder).filter((name) => !name.startsWith('.'))) {
    content[name] = readFileSync(join(folder, name), 'latin1');
    if (name === 'build_info') content[name] = content[name].replace(/(date\W+)[\d-]{10}/, '$1');
    if (!MADE_TARS.includes(name)) continue;
    const unpacked = scratch();
    execFileSync('tar', ['-xf', join(folder, name), '-C', unpacked]);
    content[name] = snapshot(unpacked);
  }
  return content;
}

describe.skipIf(!genode || lacks('expect', 'tclsh', 'xmllint'))(
  "against Genode's run tool",
  { timeout: 300_000 },
  () => {
    const depot = newDepot();
    let classic;
    beforeAll(async () => {
      classic = classicDepot();
      await depot.ok('add', classic);
    }, 120_000);

    const files = below('sculpt').filter((file) => /-(pc|linux)\.sculpt$/.test(file));
    const cases = [
      ...files.map((file) => [basename(file), file.endsWith('-pc.sculpt') ? 'hw' : 'linux', '']),
      ['default-pc.sculpt', 'nova', 'DEPOT=omit LOG=core'],
    ];

    test.each(cases)(
      '%s on %s %s has the same boot modules, and the same files in its tars',
      async (file, kernel, variables) => {
        const [, name, board] = /^(.*)-(\w+)\.sculpt$/.exec(file);
        const settings = variables.split(' ').filter(Boolean);
        const theirs = await runTool(
          classic,
          name,
          board,
          kernel,
          Object.fromEntries(settings.map((word) => word.split('='))),
        );

        // What the run tool would compile comes as loose modules, which it is given too.
        const text = readFileSync(
          files.find((path) => basename(path) === file),
          'utf8',
        );
        const compiled = [...text.matchAll(/^build:(.*)/gm)].flatMap(
          ([, targets]) => targets.match(/[^\s/]+(?=\s|$)/g) ?? [],
        );
        const loose = writeTree(Object.fromEntries(compiled.map((label) => [label, `compiled ${label}`])));
        for (const label of compiled) writeFileSync(join(theirs, label), `compiled ${label}`);

        const ours = join(scratch(), 'image');
        const flags = [
          ...compiled.flatMap((label) => ['--module', join(loose, label)]),
          ...settings.flatMap((word) => ['--sculpt', word]),
        ];
        await depot.ok('image', file, '--genode', genode, '--kernel', kernel, ...flags, '-o', ours);
        const expected = contentOf(theirs);
        expect(Object.keys(expected)).toEqual(expect.arrayContaining(['config', 'init', 'VERSION']));
        expect(contentOf(ours)).toEqual(expected);
      },
    );

    test.skipIf(lacks('grub-mkimage', 'debugfs'))('an update has the same index of packages', async () => {
      const indexes = join(classic, 'genodelabs/index');
      rmSync(indexes, { recursive: true, force: true });
      await runTool(classic, 'default', 'pc', 'hw', { DEPOT: 'omit' });

      // The depot's kernel is text, which no linker takes.
      const base = `genodelabs/bin/x86_64/base-hw-pc/${recipeVersions().get('src/base-hw-pc').version}`;
      await depot.ok(
        'add',
        join(writeTree(baseHw('pc', 'x86_64')), 'ada/bin/x86_64/base-hw-pc/1'),
        '--as',
        base,
        '--replace',
      );
      const ours = join(scratch(), 'update');
      await depot.ok(
        'image',
        'default-pc.sculpt',
        '--genode',
        genode,
        '--format',
        'sculpt',
        '--sculpt',
        'depot=omit',
        '-o',
        ours,
      );
      expect(readdirSync(indexes)).toHaveLength(1);
      expect(snapshot(join(ours, 'genodelabs/index'))).toEqual(snapshot(indexes));
    });
  },
);
