// Genode's real run tool and builder. All archives are ada's, for whom no checkout has an address.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { provider, start, succeeds, toolFolder } from '../support/classic-tools.js';
import { depotWith } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { outsideFolder } from '../support/reference.js';
import { rule } from '../support/small-checkout.js';
import { lacks } from '../support/tools.js';

const GENODE_DIR = outsideFolder('GENODE_DIR');
const GENODE_DEPOT = outsideFolder('GENODE_DEPOT');

const newest = (family) =>
  fs
    .readdirSync(join(GENODE_DEPOT, 'genodelabs', family))
    .filter((name) => !/\.(hash|build)$/.test(name))
    .sort()
    .at(-1);

/** Runs a script as `make run/…` does. `repository` is the only one, so that no real provider is looked for first. */
async function runScript(script, repository, ...options) {
  const [cwd, depot] = [writeTree({ 'script.run': script }), join(scratch(), 'depot')];
  const args = [
    ...['--genode-dir', GENODE_DIR, '--name', 'script', '--specs', 'x86_64 x86 64bit linux', '--board', 'linux'],
    ...[
      '--repositories',
      `${repository} ${GENODE_DIR}/repos/base ${GENODE_DIR}/repos/os`,
      '--cross-dev-prefix',
      '/usr/bin/',
    ],
    ...['--qemu-args', '', '--make', 'make', '--depot-dir', depot, '--depot-user', 'ada', ...options],
    ...[
      'power_on/linux',
      'log/linux',
      'boot_dir/linux',
      join(await toolFolder(), 'depot.inc'),
      join(cwd, 'script.run'),
    ].flatMap((name) => ['--include', name]),
  ];
  return { ...(await start(join(GENODE_DIR, 'tool/run/run'), args, { cwd }).done), cwd, depot };
}

describe.skipIf(!GENODE_DIR || lacks('expect', 'make'))("under Genode's run tool", () => {
  describe.skipIf(!GENODE_DEPOT)('with real binaries', () => {
    let repository: string;
    const NAMES = ['base-linux', 'init', 'test-log'];
    beforeAll(async () => {
      const files = {};
      for (const name of NAMES) {
        const bin = join(GENODE_DEPOT, 'genodelabs/bin/x86_64', name, newest(`bin/x86_64/${name}`));
        for (const file of fs.readdirSync(bin))
          files[`ada/bin/x86_64/${name}/1/${file}`] = { executable: fs.readFileSync(join(bin, file)) };
        files[`ada/src/${name}/1/used_apis`] = 'base/1\n';
      }
      const archives = { ...files, 'ada/api/base/1/base.h': '', 'ada/pkg/test-log/1/archives': 'ada/src/test-log/1\n' };
      const words = ['ada/pkg/test-log/1', 'ada/src/base-linux/1', 'ada/src/init/1', '--arch', 'x86_64'];
      const ada = await provider(archives, words);
      repository = writeTree({ 'recipes/src/init/hash': '1 0\n' });
      writeTree(ada.files, join(repository, 'sculpt/depot'));
    }, 120_000);

    test('a script that only imports boots on base-linux from an empty depot folder', async () => {
      const script = `create_boot_directory
import_from_depot ada/src/base-linux/1 [depot_user]/src/init ada/pkg/test-log/1
install_config {
config
+ parent-provides
  + service LOG
  + service PD
  + service CPU
  + service ROM
+ default-route
  + any-service
    + parent
+ start test-log | caps: 100 | ram: 10M
-
}
build_boot_image {}
run_genode_until {Test done.*\\n} 30
`;
      const { stdout } = await succeeds(runScript(script, repository));
      expect(stdout).toContain('download ada/bin/x86_64/base-linux/1.tar.xz');
      expect(stdout).toMatch(/\[init -> test-log\].*Test done/);
    }, 120_000);

    test("what no provider has is left to the run tool's own report", async () => {
      const { status, said } = await runScript(
        'import_from_depot ada/raw/absent/1\ncheck_for_missing_depot_archives\n',
        repository,
      );
      expect([status, said]).toEqual([1, expect.stringMatching(/missing depot archives:\s+ada\/raw\/absent\/1/)]);
    });
  });

  test('--depot-auto-update creates through depot', async () => {
    const repository = writeTree({ 'recipes/raw/motd/content.mk': rule('echo hello > motd') });
    const script = `set ::env(REPOSITORIES) $repositories\nfile mkdir [run_dir]/genode\nimport_from_depot ada/raw/motd\n`;
    const { stdout, cwd, depot } = await succeeds(runScript(script, repository, '--depot-auto-update'));
    expect(stdout).toMatch(/created ada\/raw\/motd\/.* \(new version\)/);
    expect(fs.readFileSync(join(cwd, 'var/run/script/genode/motd'), 'utf8')).toBe('hello\n');
    expect(fs.existsSync(join(depot, '.store'))).toBe(true);
  });

  test('tool/depot/build takes the binaries of an exported folder for up to date', async () => {
    const lists = {
      none: '',
      short: 'base/1\nos/1\n',
      long: 'bob/api/gui/1\nbase/1\n',
      last: 'base/1\nbob/api/gui/1\n',
    };
    const files = Object.entries(lists).flatMap(([name, list]) => [
      [`ada/src/${name}/1/used_apis`, list],
      [`ada/bin/x86_64/${name}/1/${name}`, name],
    ]);
    const apis = {
      'ada/api/base/1/a': 'a',
      'ada/api/os/1/b': 'b',
      'bob/api/gui/1/c': 'c',
      'ada/src/short/1/api': 'os/1\n',
    };
    const bins = Object.keys(lists).map((name) => `ada/bin/x86_64/${name}/1`);
    const folder = scratch();
    await (await depotWith({ ...Object.fromEntries(files), ...apis })).ok('export', ...bins, '--to', folder);
    const build = () => start(join(GENODE_DIR, 'tool/depot/build'), [...bins, `DEPOT_DIR=${folder}`]).done;
    await succeeds(build());
    fs.writeFileSync(join(folder, 'ada/api/os/1.hash'), 'changed\n');
    expect((await build()).said).toMatch(/do not match their src and apis:\s+ada\/bin\/x86_64\/short\/1\s+You/);
  });
});
