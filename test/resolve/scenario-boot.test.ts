// Boots scenarios and pinned binaries on real Genode, from the binary archives in GENODE_DEPOT.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { childOf } from '../../packages/depot-core/src/config/node.js';
import { formatConfig, parseConfig } from '../../packages/depot-core/src/config/syntax.js';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { outsideFolder } from '../support/reference.js';
import { scenarioFile } from '../support/scenarios.js';
import { lacks } from '../support/tools.js';

const genodeDepot = outsideFolder('GENODE_DEPOT');
const FS_REPORT_DONE = 'child "test-fs_report" exited with exit value 0';

/** Starts core, which never ends by itself, and stops it once all the texts are in its log. */
async function expectBootLog(folder, texts) {
  const core = spawn('./core', { cwd: folder, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(core, 'close');
  let log = '';
  const complete = new Promise((done) => {
    setTimeout(done, 60_000).unref();
    for (const stream of [core.stdout, core.stderr]) {
      stream.on('data', (chunk) => {
        log += chunk;
        if (texts.every((text) => log.includes(text))) done();
      });
    }
  });
  await Promise.race([complete, closed]);
  if (core.exitCode === null && core.signalCode === null) process.kill(-core.pid, 'SIGKILL');
  await closed;
  for (const text of texts) expect(log).toContain(text);
}

describe.skipIf(!genodeDepot)('on base-linux', () => {
  const depot = newDepot();
  beforeAll(() => depot.ok('add', genodeDepot));
  const imageOf = async (...args) => {
    const folder = join(scratch(), 'image');
    await depot.ok('image', ...args, '--board', 'linux', '-o', folder);
    return folder;
  };

  test('two children load two versions of one library, beside others that need the timer', async () => {
    const vfs = (await depot.lines('deps', 'genodelabs/src/vfs')).find((path) => path.includes('/src/vfs/'));
    const library = (await depot.ok('cat', `${vfs.replace('/src/', '/bin/x86_64/')}/vfs.lib.so`)).bytes;
    // The second version shows itself by looking for plug-ins under another prefix.
    library.write('two_', library.indexOf('vfs_\0'));
    const runtime = `runtime | ram: 4M | caps: 150 | binary: vfs
+ content
  + rom vfs
  + rom vfs.lib.so
+ config | + vfs | + nonesuch
-`;
    await depot.ok(
      'add',
      writeTree({
        'ada/raw/vfs/2/vfs.lib.so': library,
        'ada/pkg/vfs/1/archives': vfs,
        'ada/pkg/vfs/1/runtime': runtime,
        'ada/pkg/vfs/2/archives': `${vfs}\nada/raw/vfs/2`,
        'ada/pkg/vfs/2/runtime': runtime,
      }),
    );
    const file = scenarioFile({
      'deploy.hid': `deploy
+ option tests
+ child old | pkg: ada/pkg/vfs/1
+ child new | pkg: ada/pkg/vfs/2
+ child orphan | pkg: test-log | + connect | + nic | + child absent
-`,
      'option/tests': 'option\n+ child log | pkg: test-log\n+ child report | pkg: test-fs_report\n-',
    });
    await expectBootLog(await imageOf(file), [
      'label="old -> vfs_nonesuch.lib.so"',
      'label="new -> two_nonesuch.lib.so"',
      '[init -> log] Test done.',
      FS_REPORT_DONE,
    ]);
  });

  test('a deploy file in XML with a launcher', async () => {
    const file = scenarioFile({
      'deploy.xml': '<config> <start name="log" pkg="test-log"/> <start name="report"/> </config>',
      'launcher/report':
        '<launcher pkg="test-fs_report"> <route> <any-service> <parent/> </any-service> </route> </launcher>',
    });
    await expectBootLog(await imageOf(file), ['[init -> log] Test done.', FS_REPORT_DONE]);
  });

  test('a hand-written init configuration with imports', async () => {
    const file = scenarioFile({
      'init.config': `\r\nconfig\r\n+ parent-provides\r\n${['ROM', 'PD', 'CPU', 'LOG'].map((name) => `  + service ${name}\r\n`).join('')}
+ start test-log | caps: 100 | ram: 10M | + route | + any-service | + parent\r\n-\r\n`,
    });
    await expectBootLog(await imageOf(file, '--import', 'genodelabs/src/test-log'), ['[init -> test-log] Test done.']);
  });

  test.skipIf(lacks('patchelf'))('pinned binaries find their libraries through the routes', async () => {
    const pinned = join(scratch(), 'pinned');
    await depot.ok('pin', 'genodelabs/pkg/test-fs_report', '--arch', 'x86_64', '--to', pinned);
    const folder = await imageOf('genodelabs/pkg/test-fs_report');
    cpSync(join(pinned, 'rom'), folder, { recursive: true });
    const read = (path) => parseConfig(readFileSync(path, 'utf8'), path);
    const config = read(join(folder, 'config'));
    childOf(config.children.at(-1), 'route').children.unshift(...read(join(pinned, 'routes')).children);
    writeFileSync(join(folder, 'config'), formatConfig(config, 'xml'));
    expect(readFileSync(join(folder, 'vfs'), 'latin1')).toContain('urn:eris:');
    await expectBootLog(folder, [FS_REPORT_DONE]);
  });
});
