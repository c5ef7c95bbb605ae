import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { toolDependencies } from '../../dist/core.js';
import { refused, start, succeeds, toolFolder, toolsFor } from '../support/classic-tools.js';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { noReference, referenceJson, unpackReference } from '../support/reference.js';

const DEPOT = {
  'ada/pkg/top/1/archives': 'ada/pkg/left/1\nada/pkg/right/1\nada/raw/ink/1\n',
  'ada/pkg/left/1/archives': 'ada/pkg/base/1\n',
  'ada/pkg/right/1/archives': '\ufeffada/pkg/base/1\r\n',
  'ada/pkg/base/1/archives': 'bob/src/paint/2\n',
  'ada/raw/ink/1/ink': '',
  'bob/src/paint/2/used_apis': 'os/1\nada/api/shapes/3\n',
  'bob/api/os/1/os.h': '',
  'ada/api/shapes/3/shapes.h': '',
  'bob/bin/x86_64/paint/2/paint': '',
};

describe('the stand-in for dependencies', () => {
  test('prints by type and name, accepts a diamond, and writes nothing', async () => {
    const { lines, depot } = await toolsFor(writeTree(DEPOT));
    const before = snapshot(depot);
    expect(
      await lines('dependencies', 'REPOSITORIES=', '-j', '2', 'ada/pkg/x86_64/top/1', 'DEPOT_TOOL_DIR=/x'),
    ).toEqual([
      ...['base', 'left', 'right', 'top'].map((name) => `ada/pkg/${name}/1`),
      ...['bob/src/paint/2', 'ada/raw/ink/1', 'ada/api/shapes/3', 'bob/api/os/1', 'bob/bin/x86_64/paint/2'],
    ]);
    expect(snapshot(depot)).toEqual(before);
  });

  test('takes ~ for the home folder, as make does where the shell has left it', async () => {
    const { lines } = await toolsFor(scratch(), { env: { HOME: writeTree(DEPOT) } });
    expect(await lines('dependencies', 'ada/raw/ink/1', 'DEPOT_DIR=~/')).toEqual(['ada/raw/ink/1']);
  });

  test('lists what is missing as Goa reads it, and a bin archive only once its src is there', async () => {
    const { call, depot } = await toolsFor(writeTree(DEPOT));
    const missing = (...paths) => ({
      status: 2,
      stderr: '',
      stdout: `Error: incomplete or missing archives:\n${paths.map((path) => `       ${path}\n`).join('')}`,
    });
    expect(await call('dependencies', 'ada/pkg/riscv/top/1', 'ada/index/1', 'DBG=1')).toMatchObject(
      missing('ada/index/1', 'bob/bin/riscv/paint/2', 'bob/dbg/riscv/paint/2'),
    );
    fs.rmSync(join(depot, 'bob/src'), { recursive: true });
    expect(await call('dependencies', 'ada/pkg/riscv/top/1')).toMatchObject(missing('bob/src/paint/2'));
  });

  test.each([
    [['ada/pkg/top'], 'Error: version not specified:\n       ada/pkg/top'],
    [['ada/pgk/top/1'], 'not an archive type'],
    [['clean'], 'not an archive path'],
    [['ada/pkg/../1'], 'starts with a dot'],
    [['ada/pkg/top/1', 'DEPOT_DRI=x'], 'did you mean DEPOT_DIR?'],
    [['ada/pkg/top/1', 'FORCE=1'], 'does not know the variable FORCE'],
    [['ada/pkg/top/1', '-n'], 'does not know the option -n'],
    [['ada/pkg/ring/1'], 'ada/pkg/ring/1 -> ada/pkg/ring/1'],
    [['ada/pkg/slip/1'], 'ada/pkg/slip/1/archives:2: '],
  ])('refuses %s', async (args, message) => {
    const faulty = { 'ada/pkg/ring/1/archives': 'ada/pkg/ring/1', 'ada/pkg/slip/1/archives': '\nada/scr/b/1' };
    const { call } = await toolsFor(writeTree({ ...DEPOT, ...faulty }));
    expect(await refused(call('dependencies', ...args))).toContain(message);
  });

  test('finds the depot folder in the environment, or in the checkout around the working folder', async () => {
    const tool = join(await toolFolder(), 'dependencies');
    const genode = writeTree({ 'tool/depot/mk/content_env.mk': '', 'depot/ada/raw/ink/1/ink': '' });
    for (const options of [
      { env: { DEPOT_DIR: join(genode, 'depot') } },
      { env: { GENODE_DIR: genode } },
      { cwd: join(genode, 'tool') },
    ])
      expect((await succeeds(start(tool, ['ada/raw/ink/1'], options).done)).stdout).toBe('ada/raw/ink/1\n');
    expect(await refused(start(tool, ['ada/raw/ink/1']).done)).toContain('GENODE_DIR=DIR');
    expect((await succeeds(start(tool, []).done)).stdout).toContain('usage: dependencies');
  });

  test.skipIf(noReference).each(['18.11', '25.08', '26.04'])(
    "gives Genode's set for every pkg of %s",
    async (release) => {
      const depotDir = unpackReference('genode', release, 'depot.tar.gz');
      const answers = Object.entries(referenceJson('genode', release, 'dependencies.json'));
      expect(answers.length).toBeGreaterThan(50);
      for (const [pkg, expected] of answers) {
        const { archives, missing } = await toolDependencies([pkg.replace('/pkg/', '/pkg/x86_64/')], { depotDir });
        expect(missing.length > 0 ? { missing } : { archives: archives.toSorted() }, pkg).toEqual(expected);
      }
    },
  );
});

test('"depot tools" overwrites its own files and no others', async () => {
  const [depot, folder] = [newDepot(), scratch()];
  await depot.ok('tools', '--to', folder);
  expect(await depot.lines('tools', '--to', folder)).toEqual(
    ['dependencies', 'download', 'publish', 'extract', 'create', 'depot.inc'].map((name) => join(folder, name)),
  );
  const theirs = writeTree({ publish: '#!/usr/bin/make -f\n' });
  expect(await depot.fails('tools', '--to', theirs)).toContain('publish exists');
  expect(fs.readdirSync(theirs)).toEqual(['publish']);
});
