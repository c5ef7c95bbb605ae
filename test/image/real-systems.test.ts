// Whole systems on real Genode in QEMU. GENODE_DEPOT names a classic depot with x86_64 binaries, and GENODE_DIR a
// checkout of its release. The network is QEMU's own, and reaches nothing else.
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { newDepot } from '../support/depot.js';
import { noDhall, withDhall } from '../support/dhall.js';
import { scratch, writeTree } from '../support/folders.js';
import { notBuilt, outsideFolder } from '../support/reference.js';

const BINARIES = outsideFolder('GENODE_DEPOT');
const GENODE = BINARIES && outsideFolder('GENODE_DIR');
const USER = 'genodelabs';
const PC = ['--board', 'pc', '--genode', GENODE, '--strict'];
const PCI = 'acpi pci_decode platform report_rom';
const MIB = 2 ** 20;

const without = (names) => notBuilt(...`base-hw-pc ${names}`.split(' ').map((name) => `bin/x86_64/${name}`));

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

describe.skipIf(!GENODE)('real systems', { timeout: 300_000 }, () => {
  let depot;
  beforeAll(async () => {
    depot = newDepot({ env: noDhall ? {} : withDhall() });
    await depot.ok('add', BINARIES);
  });

  test.skipIf(without('nano3d nitpicker boot_fb'))('a GUI pkg is on the screenshot', async () => {
    const file = join(scratch(), 'screen.ppm');
    const { ending } = await depot.json('run', `${USER}/pkg/nano3d`, ...PC, '--at-pointer', '--screenshot', file);
    expect(ending).toBe('screenshot');
    const picture = fs.readFileSync(file);
    const [header, width, height] = /^P6\s(\d+) (\d+)\s255\s/.exec(picture.toString('latin1', 0, 40));
    const colours = new Set();
    for (let at = header.length; at < picture.length; at += 3) colours.add(picture.readUIntBE(at, 3));
    expect(picture.length).toBe(header.length + 3 * width * height);
    // Firmware, the background and the pointer together have a few dozen.
    expect(colours.size).toBeGreaterThan(1000);
  });

  test.skipIf(without(`${PCI} virtio_nic nic_router ping`))(
    "a pkg gets an address, an answer from QEMU's gateway, and a forwarded connection",
    async () => {
      const runtime = `<runtime ram="8M" caps="100" binary="ping"> <requires><nic/></requires>
      <config dst_ip="10.0.2.2" period_sec="1" count="1000" verbose="yes"/> <content><rom label="ping"/></content>
    </runtime>`;
      const [{ path }] = await depot.json('ls', `${USER}/src/ping`);
      await depot.ok('add', writeTree({ runtime, archives: `${path}\n` }), '--as', 'ada/pkg/gateway/1');
      const port = await freePort();
      const until = ['--until-regex', String.raw`gateway\].*> 10\.0\.1\.2 TCP \d+ > 80 `, '--timeout', '200'];
      const { child, done } = depot.start([
        'run',
        'ada/pkg/gateway',
        ...PC,
        '--net',
        '--forward',
        `${port}:80`,
        ...until,
      ]);
      let log = '';
      child.stdout.on('data', (chunk) => {
        log += chunk;
      });
      await vi.waitFor(() => expect(log).toContain('[init -> gateway] 64 bytes from 10.0.2.2'), 200_000);
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      const { status, stderr } = await done;
      socket.destroy();
      expect(status, stderr + log).toBe(0);
    },
  );

  // Twelve programs of 20 MiB run one after the other, on a machine that cannot hold them all.
  describe.skipIf(without(`${PCI} ahci part_block vfs vfs_block cached_fs_rom sequence dummy`))(
    'a ROM store that is larger than the RAM',
    () => {
      const boot = async (from, further) => {
        const program = (await from.ok('cat', `${USER}/bin/x86_64/dummy/dummy`)).bytes;
        const names = Array.from({ length: 12 }, (_, index) => `big${index}`);
        const small = Array.from({ length: further }, (_, index) => `small${index}`);
        const start = (name) => `<start name="${name}"><config><log string="ran"/><exit/></config></start>`;
        const parent = ['ROM', 'PD', 'CPU', 'LOG'].map((name) => `<service name="${name}"/>`).join('');
        const config = `<config><parent-provides>${parent}</parent-provides>
        <default-route><any-service><parent/></any-service></default-route>
        <start name="sequence" caps="300" ram="8M"><config>${[...names, ...small.slice(-1)].map(start).join('')}</config></start></config>`;
        const padded = (name, size) => Buffer.concat([program, Buffer.from(name)], size);
        const files = Object.fromEntries([
          ...names.map((name) => [name, padded(name, 20 * MIB)]),
          ...small.map((name, index) => [name, padded(name, program.length + 200 - index)]),
        ]);
        const rom = Object.fromEntries(Object.keys(files).map((name) => [name, { RomPath: name }]));
        const folder = writeTree({ ...files, 'boot.json': JSON.stringify({ config, rom }) });
        const last = `-> ${small.at(-1) ?? names.at(-1)}] ran`;
        const { log } = await from.json(
          'run',
          join(folder, 'boot.json'),
          '--import',
          `${USER}/src/sequence`,
          ...PC,
          '--rom-store',
          'disk',
          '--memory',
          '192',
          '--until',
          last,
          '--timeout',
          '250',
        );
        expect(log.filter((line) => /-> big\d+\] ran/.test(line))).toHaveLength(12);
        expect(Number(/(\d+) MiB RAM/.exec(log.join('\n'))[1])).toBeLessThan(12 * 20);
        return log.join('\n');
      };

      test('boots from a partition for each ROM, in groups', async () => {
        expect(await boot(depot, 130)).toContain('[init -> rom_group2] GPT Partition 1:');
      });

      test('boots without vfs_block, with the smallest ROMs in a tar', async () => {
        const other = newDepot();
        await other.ok('add', BINARIES);
        await other.ok('rm', '--force', `${USER}/bin/x86_64/vfs_block/*`);
        expect(await boot(other, 30)).not.toContain('rom_group');
      });
    },
  );

  test.skipIf(noDhall || without('report_rom rom_reporter rom_logger'))(
    'a system composed of two Dhall descriptions boots',
    async () => {
      const binary = (name) => `${name} = G.Rom.RomPath "${USER}/bin/x86_64/${name}/${name}"`;
      const folder = writeTree({
        'news.dhall': `let G = env:DEPOT_DHALL
        let policy = G.Policy::{ service = "ROM", client = "reader", resource = Some "motd", attributes = toMap { report = "rom_reporter -> motd" } }
        let server = G.Child::{ name = "report_rom", provides = [ "ROM", "Report" ], policies = [ policy ] }
        let writer = G.Child::{ name = "rom_reporter", content = [ G.Node.leaf "rom" (toMap { label = "motd" }) ], routes = [ G.Route.toChild server.name "Report" ] }
        let rom = toMap { ${binary('report_rom')}, ${binary('rom_reporter')}, motd = G.Rom.RomText "<motd text=\\"hello\\"/>" }
        in { routes = G.Child.routesTo server, system = G.System::{ children = [ server, writer ], rom } }`,
        'log.dhall': (await depot.ok('resolve', `${USER}/pkg/test-log`, '--board', 'pc', '--format', 'dhall')).stdout,
        'both.dhall': `let G = env:DEPOT_DHALL
        let news = ./news.dhall
        let reader = G.System::{ children = [ G.Child::{ name = "rom_logger", attributes = toMap { rom = "motd" } } ], rom = toMap { ${binary('rom_logger')} } }
        let inner = G.nest { name = "inner", routes = news.routes } reader
        let log = G.embed { name = "log", ram = 32 * G.MiB, caps = 1000, routes = [] : List G.Route.Type } ./log.dhall
        in G.boot (G.combine (G.combine news.system inner) log)`,
      });
      const { child, done } = depot.start(['run', join(folder, 'both.dhall'), ...PC, '--timeout', '200']);
      let log = '';
      child.stdout.on('data', (chunk) => {
        log += chunk;
        if (/inner -> rom_logger\].*hello/.test(log) && log.includes('[init -> log -> test-log] Test done.'))
          child.kill('SIGINT');
      });
      const { stderr } = await done;
      expect(log, stderr).toMatch(/\[init -> inner -> rom_logger\].*hello/);
      expect(log).toContain('[init -> log -> test-log] Test done.');
    },
  );
});
