// Devices on real base-hw in QEMU, by BIOS and by UEFI. GENODE_DEPOT names a classic depot with x86_64 binaries and
// their apis, and GENODE_DIR a checkout of its release, whose tool chain builds eris_rom.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { readAt } from '../../packages/depot-core/src/host/files.js';
import { readPartitions } from '../../packages/depot-core/src/image/gpt.js';
import { newDepot } from '../support/depot.js';
import { copyOfDisk, damageRom, damageSlot, slotLength, statesOf } from '../support/device.js';
import { scratch, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { notBuilt, outsideFolder } from '../support/reference.js';

const BINARIES = outsideFolder('GENODE_DEPOT');
const GENODE = BINARIES && outsideFolder('GENODE_DIR');
const USED = 'dummy test-log rom_logger part_block vfs fs_rom'.split(' ');
const NEEDED = [...'base-hw-pc acpi pci_decode platform report_rom ahci'.split(' '), ...USED];
const IMPORTS = USED.flatMap((name) => ['--import', `genodelabs/src/${name}`]);
const MIB = 2 ** 20;

const start = (name, binary, content, ram = '2M') =>
  `<start name="${name}" caps="200" ram="${ram}"><binary name="${binary}"/>${content}</start>`;
const server = (name, service, config, [wanted, from]) =>
  start(
    name,
    name,
    `<provides><service name="${service}"/></provides><config>${config}</config>
    <route><service name="${wanted}"><child name="${from}"/></service><any-service><parent/></any-service></route>`,
    '32M',
  );
const says = (text, more = '') => start('app', 'dummy', `<config><log string="${text}"/>${more}</config>`);
const shows = (name, rom) => start(name, 'rom_logger', `<config rom="${rom}"/>`);

/** The disk's seventh partition, as a file and as a ROM. */
const UPDATE_SERVERS = [
  server('part_block', 'Block', '<default-policy partition="7"/>', ['Block', 'board_ahci']),
  server('vfs', 'File_system', '<vfs><block name="device.update" io_buffer="128K"/></vfs><default-policy root="/"/>', [
    'Block',
    'part_block',
  ]),
  server('fs_rom', 'ROM', '', ['File_system', 'vfs']),
];

function scenario(...starts) {
  const services = ['ROM', 'PD', 'CPU', 'LOG'].map((name) => `<service name="${name}"/>`).join('');
  const config = `<config><parent-provides>${services}</parent-provides>
    <default-route><any-service><parent/></any-service></default-route>${starts.join('\n')}</config>`;
  return [join(writeTree({ 'init.config': config }), 'init.config'), ...IMPORTS];
}

/** Makes the disk larger, and adds a partition that holds a file. */
function addPartition(disk, bytes) {
  fs.truncateSync(disk, fs.statSync(disk).size + 16 * MIB);
  execFileSync('sgdisk', ['--move-second-header', '--new', '7:0:+12M', disk]);
  const descriptor = fs.openSync(disk, 'r+');
  const partitions = readPartitions((offset, length) => readAt(descriptor, offset, length));
  fs.writeSync(descriptor, bytes, 0, bytes.length, partitions.get(7).start);
  fs.closeSync(descriptor);
}

/** Counted in whole sectors. */
function changedBytes(one, other) {
  const files = [one, other].map((path) => fs.openSync(path, 'r'));
  let changed = 0;
  for (let at = 0, size = fs.statSync(one).size; at < size; at += MIB) {
    const [a, b] = files.map((file) => readAt(file, at, MIB));
    if (a.equals(b)) continue;
    for (let sector = 0; sector < a.length; sector += 512)
      if (a.compare(b, sector, sector + 512, sector, sector + 512)) changed += 512;
  }
  for (const file of files) fs.closeSync(file);
  return changed;
}

describe.skipIf(!GENODE || notBuilt(...NEEDED.map((name) => `bin/x86_64/${name}`)))(
  'real devices',
  { timeout: 900_000 },
  () => {
    let depot;
    let key;
    beforeAll(async () => {
      depot = newDepot();
      await depot.ok('add', BINARIES);
      const keys = scratch();
      await depot.ok('key', 'generate', 'ada', '--to', keys);
      key = ['--key', join(keys, 'secret.asc')];
    }, 300_000);

    async function image(...words) {
      const disk = join(scratch(), 'disk.img');
      await depot.ok('image', ...words, '--board', 'pc', '--rom-store', 'eris', '--strict', ...key, '-o', disk);
      return disk;
    }
    const update = (disk, ...words) => depot.json('device', 'update', disk, ...words, ...key);
    const addRaw = (path, files) => depot.ok('add', writeTree(files), '--as', path);

    let manyRoms;
    /** The reader gets its program and its ROM after init has asked for test-log. */
    async function diskWithManyRoms() {
      const texts = Array.from({ length: 10_000 }, (_, index) => [`text${index}`, `the text number ${index}`]);
      await addRaw('ada/raw/texts/1', Object.fromEntries(texts));
      return image(
        ...scenario(start('test-log', 'test-log', ''), shows('reader', 'text9999')),
        '--import',
        'ada/raw/texts',
      );
    }

    // The two differ also in where updates come from, and in who confirms them.
    describe.each([
      ['BIOS', [], ['--updates-from', 'vfs']],
      ['UEFI', ['--uefi'], ['--updates-from', 'fs_rom', '--judge', 'judge']],
    ])('by %s', (_, firmware, roles) => {
      /** Boots until each of the texts has been logged. */
      async function boot(disk, ...texts) {
        const { child, done } = depot.start(['run', disk, ...firmware, '--timeout', '200']);
        let log = '';
        child.stdout.on('data', (chunk) => {
          log += chunk;
          if (!child.killed && texts.every((text) => log.includes(text))) child.kill('SIGINT');
        });
        await done;
        for (const text of texts) expect(log).toContain(text);
        return log;
      }

      test('a system with 10,000 ROMs boots, and one changed bit keeps a program from starting', async () => {
        manyRoms ??= await diskWithManyRoms();
        const disk = copyOfDisk(manyRoms);
        const log = await boot(disk, 'Test done', 'the text number 9999');
        expect(Number(/serving (\d+) ROMs/.exec(log)[1])).toBeGreaterThan(10_000);
        damageRom(disk, 'a', 'test-log');
        const denial = 'denied the ROM "test-log": a block is damaged';
        expect(await boot(disk, denial, 'the text number 9999')).not.toContain('[init -> test-log]');
      });

      const hasJudge = roles.includes('--judge');
      const servers = UPDATE_SERVERS.slice(0, hasJudge ? 3 : 2);
      const version = (app, judged = 'device_confirm') =>
        scenario(app, ...servers, hasJudge ? shows('judge', judged) : '');
      const [ONE, TWO] = ['[init -> app] version 1', '[init -> app] version 2'];
      let first;
      let second;
      beforeAll(async () => {
        second = [...version(says('version 2')), '--module', join(writeTree({ more: noise(300_000) }), 'more')];
        first = await image(...version(says('version 1')), ...roles, '--size', '48M');
      }, 300_000);

      function withFile(bytes) {
        const disk = copyOfDisk(first);
        addPartition(disk, bytes);
        return disk;
      }

      test('version 1 is updated to 2 from the host, and rolled back', async () => {
        const disk = withFile(Buffer.from('no update'));
        await update(disk, ...second);
        await boot(disk, TWO, 'confirmed slot B');
        expect(await statesOf(disk)).toEqual(['previous', 'default']);
        await depot.ok('device', 'rollback', disk);
        await boot(disk, ONE, 'refused the update: it is not an update file');
        expect(await statesOf(disk)).toEqual(['default', 'rolled-back']);
      });

      test('version 1 updates itself to 2', async () => {
        const file = join(scratch(), 'device.update');
        await update(first, ...second, '-o', file);
        const disk = withFile(fs.readFileSync(file));
        await boot(disk, ONE, 'applied the update');
        await depot.ok('device', 'status', disk, '--verify');
        await boot(disk, TWO, 'confirmed slot B', 'left the update alone');
        expect(await statesOf(disk)).toEqual(['previous', 'default']);
      });

      test('a version that does not come up, or whose slot has a changed byte, is followed by the old one', async () => {
        const disk = withFile(Buffer.from('no update'));
        const crashing = start('app', 'dummy', '<config><create_log_connections count="1"/></config>');
        const denied = `<route><service name="LOG" label="0"/><any-service><parent/></any-service></route></start>`;
        await update(
          disk,
          ...version(hasJudge ? says('version 2') : crashing.replace('</start>', denied), 'dummy.absent'),
        );
        await boot(disk, hasJudge ? 'denied the ROM "dummy.absent"' : 'the system will not be confirmed');
        expect(await statesOf(disk)).toEqual(['default', 'on-trial']);
        await boot(disk, ONE);
        expect(await statesOf(disk)).toEqual(['default', 'failed']);

        await update(disk, ...second);
        damageSlot(disk, 'b');
        await boot(disk, ONE);
        expect(await statesOf(disk)).toEqual(['default', 'failed']);
      });

      test('after a change to one ROM of a 500 MiB system, an update writes little more than that ROM', async () => {
        large ??= await largeUpdate();
        await boot(copyOfDisk(large), TWO, 'of slot B, which is on trial');
      });
    });

    let large;
    async function largeUpdate() {
      const folder = scratch();
      for (let index = 0; index < 49; index++) fs.writeFileSync(join(folder, `bulk${index}`), noise(10 * MIB, index));
      await depot.ok('add', folder, '--as', 'ada/raw/bulk/1');
      fs.rmSync(folder, { recursive: true });
      const system = (number) => [
        ...scenario(says(`version ${number}`)),
        ...['--import', 'ada/raw/bulk', '--module', join(writeTree({ one: noise(10 * MIB, `one ${number}`) }), 'one')],
      ];
      const disk = await image(...system(1), '--size', '640M');
      const before = copyOfDisk(disk);
      const { bytes, reused, blocks } = await update(disk, ...system(2));
      const { slots } = await depot.json('device', 'status', disk);
      expect(slots[1].bytes).toBeGreaterThan(500 * MIB);
      const allowed = 1.01 * (10 * MIB + slotLength(disk, 'b') + 36 * (blocks + reused));
      expect(bytes).toBeLessThan(allowed);
      expect(changedBytes(before, disk)).toBeLessThanOrEqual(bytes);
      fs.rmSync(before);
      return disk;
    }
  },
);
