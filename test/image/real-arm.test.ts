// Real base-hw on QEMU's 64-bit ARM board. GENODE_DEPOT_ARM names a classic depot with arm_v8a binaries.
import { beforeAll, describe, expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { outsideFolder } from '../support/reference.js';
import { lacks } from '../support/tools.js';

const [BINARIES, GENODE] = [outsideFolder('GENODE_DEPOT_ARM'), outsideFolder('GENODE_DIR')];
const BOARD = ['--board', 'virt_qemu_arm_v8a', '--genode', GENODE];

describe.skipIf(!BINARIES || !GENODE || lacks('qemu-system-aarch64'))('virt_qemu_arm_v8a', () => {
  const depot = newDepot();
  beforeAll(() => depot.ok('add', BINARIES));

  test('test-log passes', async () => {
    expect(await depot.lines('test', 'genodelabs/pkg/test-log', ...BOARD)).toContain('1 passed, 0 failed');
  });

  test("the board's drivers give a network", async () => {
    const [{ path }] = await depot.json('ls', 'genodelabs/src/ping');
    const runtime = `<runtime ram="8M" caps="200" binary="ping">
      <requires><nic/></requires> <config dst_ip="10.0.2.2" period_sec="1" count="1000"/> <content><rom label="ping"/></content>
    </runtime>`;
    await depot.ok('add', writeTree({ runtime, archives: `${path}\n` }), '--as', 'ada/pkg/ping/1');
    const until = ['--until', '64 bytes from 10.0.2.2', '--timeout', '100'];
    expect((await depot.json('run', 'ada/pkg/ping', ...BOARD, '--net', '--strict', ...until)).ending).toBe('until');
  });
});
