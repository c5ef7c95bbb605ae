// --display, --net and --rom-store disk, on stand-ins. real-systems.test.ts boots them.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { ruleMatches } from '../../packages/depot-core/src/config/labels.js';
import { childOf, childrenOf } from '../../packages/depot-core/src/config/node.js';
import { parseConfig } from '../../packages/depot-core/src/config/syntax.js';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import { depotWith } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { archive, baseHw, checkout, LINUX, pkg } from '../support/placeholders.js';
import { lacks } from '../support/tools.js';

const binaries = (names) =>
  Object.fromEntries(names.split(' ').map((name) => [`ada/bin/x86_64/${name}/1/${name}`, `the ${name}`]));
const requiring = (name, ...words) => pkg(name, {}, `+ requires\n${words.map((word) => `  + ${word}\n`).join('')}`);
const MANY = Object.fromEntries(
  Array.from({ length: 40 }, (_, index) => [`rom${index}`, `${index}`.repeat(100 * index)]),
);
const PKGS = {
  ...requiring('desk', 'gui', 'nic', 'rtc', 'file_system', 'report | label: clipboard', 'rom | label: clipboard'),
  ...requiring('window', 'gui', 'audio_out'),
  ...requiring('client', 'nic'),
  ...pkg('router', {}, '+ provides | + uplink\n'),
  ...pkg('tunnel', {}, '+ provides | + uplink\n+ requires | + nic\n'),
  ...pkg('plain', { data: 'some data', hollow: '' }),
  ...pkg('many', MANY),
};
const DRIVERS = {
  ...binaries(
    'acpi pci_decode platform report_rom nitpicker boot_fb ps2 nic_router pc_rtc ahci part_block vfs cached_fs_rom',
  ),
  'ada/bin/x86_64/vfs/1/vfs.lib.so': 'library',
  'ada/bin/x86_64/virtio_nic/1/virtio_pci_nic': 'driver',
  'ada/pkg/drivers_interactive-linux/1/archives': 'ada/raw/sdl/1\n',
  ...archive('ada/raw/sdl/1', { 'drivers.config': '<config/>', fb_sdl: 'driver' }),
};
const PC = ['--board', 'pc'];
const TOOLS = ['x86_64-linux-gnu-ld', 'xorriso', 'grub-mkimage', 'mcopy', 'debugfs', 'sgdisk'];

const startOf = (config, name) => childrenOf(config, 'start').find(({ attributes }) => attributes.name === name);
const binariesOf = (config) => childrenOf(config, 'start').map((start) => childOf(start, 'binary')?.attributes.name);

/** The target of the first rule that a request meets. */
function targetOf(config, child, service, label = '') {
  const route = childOf(startOf(config, child), 'route') ?? childOf(config, 'default-route');
  return route.children.find((rule) => ruleMatches(rule, child, service, `${child} -> ${label}`))?.children[0];
}

function serverOf(config, ...request) {
  const target = targetOf(config, ...request);
  const name = target?.attributes.name;
  return target?.type === 'child' ? (childOf(startOf(config, name), 'binary')?.attributes.name ?? name) : target?.type;
}

describe.skipIf(lacks(...TOOLS))('drivers and servers from the depot', () => {
  let depot;
  let base;
  let genode;
  beforeAll(async () => {
    base = { ...LINUX, ...baseHw('pc', 'x86_64'), 'ada/bin/x86_64/base-hw-pc/1/timer': 'timer' };
    depot = await depotWith({ ...base, ...PKGS, ...DRIVERS });
    genode = ['--genode', checkout()];
  });
  const configOf = async (...args) =>
    parseConfig((await depot.ok('resolve', ...args, '--format', 'init')).stdout, 'config');

  test('each requirement gets its server, and the closure records their archives', async () => {
    const args = ['ada/pkg/desk', ...PC, '--display', '--net'];
    const config = await configOf(...args);
    const servers = ['Gui', 'Nic', 'Rtc', 'File_system', 'Report', 'Capture', 'Platform'].map((service) =>
      serverOf(config, 'desk', service),
    );
    expect(servers).toEqual(['nitpicker', 'nic_router', 'pc_rtc', 'vfs', 'report_rom', 'nitpicker', 'parent']);
    expect(['clipboard', 'other'].map((label) => serverOf(config, 'desk', 'ROM', label))).toEqual([
      'report_rom',
      'parent',
    ]);
    expect(binariesOf(config).filter((name) => name === 'platform')).toHaveLength(1);

    const { stdout, stderr } = await depot.ok('resolve', ...args, '--json');
    expect(stderr).not.toContain('warning');
    expect(await depot.lines('ls', JSON.parse(stdout).closure)).toContainEqual(
      expect.stringContaining('ada/bin/x86_64/boot_fb/1'),
    );
    expect((await depot.json('check', ...args)).problems.filter(({ severity }) => severity === 'error')).toEqual([]);
  });

  test('GUI clients are in the corner, or with --at-pointer at the pointer', async () => {
    const originWith = async (option) => {
      const gui = childrenOf(await configOf('ada/pkg/window', ...PC, option), 'start').find(
        ({ attributes }) => attributes.name === 'board_gui',
      );
      const domains = childrenOf(childOf(gui, 'config'), 'domain');
      return domains.find(({ attributes }) => attributes.name === 'default').attributes.origin;
    };
    expect([await originWith('--display'), await originWith('--at-pointer')]).toEqual([undefined, 'pointer']);
  });

  test('the check finds nothing in the routes that were added', async () => {
    const text = `<config><parent-provides>${['ROM', 'PD', 'CPU', 'LOG'].map((name) => `<service name="${name}"/>`).join('')}</parent-provides>
      <default-route><any-service><parent/><any-child/></any-service></default-route>
      <start name="plain" caps="100" ram="2M"/></config>`;
    const file = join(writeTree({ 'init.xml': text }), 'init.xml');
    for (const target of [['ada/pkg/desk'], [file, '--import', 'ada/raw/plain']]) {
      const { problems } = await depot.json('check', ...target, ...PC, '--display', '--net');
      expect(problems.filter(({ code }) => ['server-cycle', 'no-route'].includes(code))).toEqual([]);
    }
  });

  test.skipIf(fs.existsSync('/sys/class/net/tap0'))('a network on Linux says that it needs tap0', async () => {
    const drivers = {
      'ada/pkg/drivers_nic-linux/1/archives': 'ada/raw/tap/1\n',
      ...archive('ada/raw/tap/1', { 'drivers.config': '<config/>' }),
    };
    const { run } = await depotWith({ ...LINUX, ...PKGS, ...binaries('nic_router'), ...drivers });
    const { stderr } = await run('run', 'ada/pkg/client', '--board', 'linux', '--net', '--timeout', '1');
    expect(stderr).toContain('needs the interface tap0');
  });

  test("a board's driver gets at least 1 MiB, whichever way its quota is written", async () => {
    const starts =
      '<start name="a" ram="640K"/><start name="b"><resource name="RAM" quantum="9K"/></start><start name="c" ram="5M"/>';
    const drivers = {
      'ada/pkg/drivers_nic-linux/1/archives': 'ada/raw/tap/1\n',
      ...archive('ada/raw/tap/1', { 'drivers.config': `<config>${starts}</config>` }),
    };
    const { ok } = await depotWith({ ...LINUX, ...PKGS, ...binaries('nic_router'), ...drivers });
    const { stdout } = await ok(
      'resolve',
      'ada/pkg/client',
      '--board',
      'linux',
      '--net',
      '--format',
      'init',
      '--syntax',
      'xml',
    );
    expect(stdout.replace(/>\s+</g, '><')).toContain(starts.replace(/\d+K/g, '1M'));
  });

  test('only what is required is started, and what stays unserved is said', async () => {
    const { stdout, stderr } = await depot.ok('resolve', 'ada/pkg/window', ...PC, '--display', '--net', '--json');
    expect(Object.keys(JSON.parse(stdout).roms).filter((label) => /nic|vfs|rtc|fb/.test(label))).toEqual(['boot_fb']);
    expect(stderr).toContain('requires no Nic session');
    expect(stderr).toContain('requires a Audio_out session');
    expect((await depot.ok('resolve', 'ada/pkg/client', ...PC)).stderr).toContain('add --net');
  });

  test("a configuration's own servers keep their clients", async () => {
    const text = `<config><parent-provides><service name="ROM"/><service name="PD"/></parent-provides>
      <default-route><any-service><parent/><any-child/></any-service></default-route>
      <start name="wm"><binary name="data"/><provides><service name="Gui"/><service name="Report"/></provides>
        <route><service name="Gui"><parent/></service><any-service><parent/></any-service></route></start>
      <start name="plain"/>
      <start name="shut"><binary name="plain"/><route><service name="ROM"><parent/></service></route></start></config>`;
    const file = join(writeTree({ 'init.xml': text }), 'init.xml');
    const config = await configOf(file, '--import', 'ada/raw/plain', ...PC, '--display', '--net');
    const asked = ['wm Gui', 'plain Gui', 'plain Report', 'plain Nic', 'plain Platform', 'shut Nic'];
    expect(asked.map((request) => serverOf(config, ...request.split(' ')))).toEqual([
      'nitpicker',
      'data',
      'data',
      'nic_router',
      undefined,
      undefined,
    ]);
  });

  test('a pkg that is a router gets only the driver, unless it needs a router itself', async () => {
    const [router, tunnel] = await Promise.all(
      ['router', 'tunnel'].map((name) => configOf(`ada/pkg/${name}`, ...PC, '--net')),
    );
    expect([router, tunnel].map((config) => serverOf(config, 'board_nic', 'Uplink'))).toEqual(['router', 'nic_router']);
  });

  test("another board's drivers are those of its pkg", async () => {
    const { roms } = await depot.json('resolve', 'ada/pkg/window', '--board', 'linux', '--display');
    expect(Object.keys(roms)).toEqual(expect.arrayContaining(['fb_sdl', 'nitpicker', 'board_screen.config']));
    expect(await depot.fails('resolve', 'ada/pkg/client', '--board', 'linux', '--net')).toContain(
      'depot fetch ada/pkg/drivers_nic-linux',
    );
  });

  test('what the store lacks is named with the packages to fetch', async () => {
    const { fails } = await depotWith({ ...base, ...PKGS, ...binaries('nitpicker report_rom') });
    const image = (...args) => fails('image', ...args, ...PC, '-o', join(scratch(), 'out'));
    expect(await image('ada/pkg/window', '--display')).toMatch(
      /ada\/pkg\/window\/1 .*Gui.*depot fetch ada\/src\/boot_fb --arch x86_64/s,
    );
    expect(await image('ada/pkg/client', '--net')).toContain(
      'fetch ada/src/nic_router ada/src/acpi ada/src/pci_decode ada/src/platform ada/src/virtio_nic ',
    );
    expect(await image('ada/pkg/plain', '--rom-store', 'disk')).toContain(
      'ada/src/ahci ada/src/part_block ada/src/vfs',
    );
  });

  test("QEMU's network is closed but for forwarded ports, and its arguments are read as people type them", async () => {
    const qemu = writeTree({ 'qemu-system-x86_64': { executable: '#!/bin/sh\nprintf "%s\\n" "$@"\n' } });
    const env = { PATH: `${qemu}${delimiter}${process.env.PATH}` };
    const argsOf = async (...more) =>
      (await depot.start(['run', ...more, ...PC, ...genode], { env }).done).stdout.trim().split('\n');
    const typed = ['-smp', '-m', '-hda'].flatMap((option) => ['--qemu-arg', option, '2']);
    const more = [
      '--qemu-arg',
      '-cpu max -name a b',
      '--qemu-arg=-S',
      '--qemu-arg',
      '-append',
      '--qemu-arg',
      'a -b',
      '--qemu-arg',
      '-enable-kvm',
    ];
    const closed = await argsOf(...typed, ...more, 'ada/pkg/plain');
    expect(closed.slice(-14).join('|')).toBe('-smp|2|-m|2|-hda|2|-cpu|max|-name|a b|-S|-append|a -b|-enable-kvm');
    expect(closed.join(' ')).toContain('-display none -nic none');
    expect(await argsOf('ada/pkg/client', '--net')).toContain('user,id=net,restrict=on,ipv6=off');
    expect(await argsOf('ada/pkg/client', '--forward', '8080:80')).toContain(
      'user,id=net,restrict=on,ipv6=off,hostfwd=tcp:127.0.0.1:8080-:80',
    );
  });

  test.each([
    ['run ada/pkg/client --board pc --forward 80,restrict=off', '--forward takes'],
    ['run ada/pkg/client --board pc --forward 70000', '--forward takes'],
    ['run ada/pkg/window --board linux --screenshot a.png', 'needs QEMU'],
    ['image ada/pkg/plain --board pc --rom-store disk --format iso -o a', 'part of the format disk'],
  ])('"%s" is refused', async (line, message) => {
    const { status, stderr } = await depot.start(line.split(' '), { cwd: scratch() }).done;
    expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  });

  describe('a ROM store on disk', () => {
    const sgdisk = (...args) => execFileSync(findProgram('sgdisk'), args, { encoding: 'utf8' });
    const build = async (from, name) => {
      const path = join(scratch(), 'disk.img');
      await from.ok('image', `ada/pkg/${name}`, ...PC, ...genode, '--rom-store', 'disk', '-o', path);
      return path;
    };
    /** The content of each partition, without the zeros that fill it, by its GUID. */
    function partitionsOf(path, first) {
      const bytes = fs.readFileSync(path);
      const count = sgdisk('--print', path).match(/^ +\d+ +\d+ +\d+/gm).length;
      const infos = Array.from({ length: count - first + 1 }, (_, index) => `--info=${first + index}`);
      const rows = sgdisk(...infos, path).matchAll(/unique GUID: (\S+)\nFirst sector: (\d+).*\nLast sector: (\d+)/g);
      return new Map([...rows].map(([, guid, from, to]) => [guid, bytes.subarray(512 * from, 512 * to + 512)]));
    }
    const texts = (partitions) => [...partitions.values()].map((bytes) => bytes.toString().replace(/\0+$/, ''));

    test('has a partition for each ROM, whose GUID follows from that content alone', async () => {
      const disk = await build(depot, 'plain');
      expect(sgdisk('--verify', disk)).toContain('No problems found');
      const partitions = partitionsOf(disk, 4);
      expect(texts(partitions)).toEqual(['the program plain', 'some data', '']);
      expect(fs.readFileSync(await build(depot, 'plain')).equals(fs.readFileSync(disk))).toBe(true);
      expect(fs.readFileSync(disk, 'latin1').split('some data')).toHaveLength(2);

      const other = await depotWith({ ...base, ...DRIVERS, ...pkg('other', { renamed: 'some data' }) });
      const shared = [...partitionsOf(await build(other, 'other'), 4)].filter(([guid]) => partitions.has(guid));
      expect(texts(new Map(shared))).toEqual(['some data']);
    });

    test('keeps within the sessions of the driver: by groups with vfs_block, and else by a tar', async () => {
      const withTar = texts(partitionsOf(await build(depot, 'many'), 4));
      expect(withTar).toHaveLength(30);
      expect([withTar[0], withTar.at(-1)]).toEqual([MANY.rom39, expect.stringContaining('the program many')]);

      const relayed = await depotWith({ ...base, ...DRIVERS, ...pkg('many', MANY), ...binaries('vfs_block') });
      const [group, ...others] = partitionsOf(await build(relayed, 'many'), 4).values();
      const table = join(writeTree({ group }), 'group');
      expect([others, sgdisk('--verify', table)]).toEqual([[], expect.stringContaining('No problems found')]);
      expect(texts(partitionsOf(table, 1)).sort()).toEqual([...Object.values(MANY), 'the program many'].sort());
    });

    test('says how many ROMs are read at boot, and what would help', async () => {
      const notesOf = async (from, name) => {
        const line = ['image', `ada/pkg/${name}`, ...PC, ...genode, '--rom-store', 'disk', '--no-check'];
        return (await from.start([...line, '-o', join(scratch(), 'disk.img')]).done).stderr;
      };
      expect(await notesOf(depot, 'many')).toMatch(/\n12 ROMs .* at boot.*with ada\/src\/vfs_block in the store/);
      const roms = Object.fromEntries(Array.from({ length: 2903 }, (_, index) => [`rom${index}`, `${index}`]));
      const relayed = await depotWith({ ...base, ...DRIVERS, ...pkg('most', roms), ...binaries('vfs_block') });
      expect(await notesOf(relayed, 'most')).toMatch(/\n4 ROMs .* at boot, not on demand; a disk has room for 2900/);
    });
  });
});
