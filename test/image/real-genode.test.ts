// Real Genode boots. GENODE_DEPOT names a classic depot with x86_64 binaries, and GENODE_DIR a checkout of its release.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeAll, describe, expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { notBuilt, outsideFolder } from '../support/reference.js';

const BINARIES = outsideFolder('GENODE_DEPOT');
const GENODE = BINARIES && outsideFolder('GENODE_DIR');

const pkg = (name) => `genodelabs/pkg/${name}`;

/** Starts ./core as a user would, and returns its log up to the line with `last`, or of 30 seconds. */
async function bootLog(folder, last) {
  const core = spawn('./core', { cwd: folder, detached: true, stdio: ['ignore', 'pipe', 'inherit'] });
  await once(core, 'spawn');
  const log = [];
  for await (const line of createInterface({ input: core.stdout, signal: AbortSignal.timeout(30_000) })) {
    log.push(line);
    if (line.includes(last)) break;
  }
  process.kill(-core.pid, 'SIGKILL');
  return log;
}

describe.skipIf(!BINARIES)('real Genode', () => {
  let depot;
  beforeAll(async () => {
    depot = newDepot();
    await depot.ok('add', BINARIES);
  });

  test.each([
    ['test-log', 'Test done.'],
    ['test-fs_report', 'child "test-fs_report" exited with exit value 0'],
  ])('%s is published, fetched by URN into another store, and boots', async (name, last) => {
    const [mirror, system] = ['mirror', 'system'].map((folder) => join(scratch(), folder));
    const { urn } = await depot.json('publish', pkg(name), '--board', 'linux', '--binary', '--to', mirror);
    const other = newDepot();
    await other.ok('fetch', urn, '--from', mirror);
    await other.ok('image', urn, '--board', 'linux', '-o', system);
    const log = await bootLog(system, last);
    expect(log.at(-1), log.join('\n')).toContain(last);
  });

  const QUICK = 'callable ds_ownership log mmio new_delete path reconstructible registry report_rom token utf8 xml_node'
    .split(' ')
    .map((name) => `test-${name}`);
  test.skipIf(notBuilt(...QUICK.map((name) => `pkg/${name}`)))('twelve test pkgs pass', async () => {
    expect(await depot.lines('test', ...QUICK.map(pkg), '--board', 'linux')).toContain('12 passed, 0 failed');
  });

  test('a broken test pkg fails', async () => {
    const runtime = `<runtime ram="10M" caps="100" binary="test-log">
      <fail after_seconds="2"/> <succeed>Test undone.</succeed> <content><rom label="test-log"/></content>
    </runtime>`;
    const [{ path }] = await depot.json('ls', pkg('test-log'));
    await depot.ok('add', writeTree({ runtime, archives: `${path}\n` }), '--as', 'ada/pkg/broken/1');
    const { status, stdout, stderr } = await depot.run('test', 'ada/pkg/broken', '--board', 'linux');
    expect(status).toBe(1);
    expect(stderr).toContain('Test done.');
    expect(stdout).toContain('still waiting for "Test undone."');
  });

  test.skipIf(notBuilt('bin/x86_64/fs_rom'))('test-fs_report passes from a ROM store on Linux', async () => {
    await depot.ok('test', pkg('test-fs_report'), '--board', 'linux', '--rom-store', 'eris-tar');
  });

  describe.skipIf(!GENODE || notBuilt('bin/x86_64/base-hw-pc', 'bin/x86_64/cached_fs_rom'))(
    'on base-hw in QEMU',
    () => {
      test.each([
        '--format elf',
        '--format iso',
        '--format iso --uefi',
        '--format disk',
        '--format disk --uefi',
        '--format iso --rom-store eris-tar',
        '--format disk --uefi --rom-store eris-tar',
      ])('test-log passes with %s', async (options) => {
        const args = ['--board', 'pc', '--kernel', 'hw', '--genode', GENODE, ...options.split(' '), '--verbose'];
        expect((await depot.ok('test', pkg('test-log'), ...args)).stderr).toContain('[init -> test-log] Test done.');
      });
    },
  );
});
