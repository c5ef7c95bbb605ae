// The commands for devices, on disks that are made of stand-ins. GRUB and QEMU are real.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { readFiles } from '../../packages/depot-core/src/device/archive.js';
import { openDisk } from '../../packages/depot-core/src/device/disk.js';
import { withMedium } from '../../packages/depot-core/src/device/medium.js';
import { sealFiles, sha256 } from '../../packages/depot-core/src/device/slot.js';
import { depotWith } from '../support/depot.js';
import { copyOfDisk, damageRom, damageSlot, statesOf } from '../support/device.js';
import { scratch, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { baseNova, checkout, devicePc, pkg } from '../support/placeholders.js';
import { rsaKeyFile } from '../support/rsa-key.js';
import { lacks } from '../support/tools.js';

const SHARED = noise(300_000);
const sumOf = (path) => sha256(fs.readFileSync(path)).toString('hex');

describe.skipIf(lacks('grub-mkimage', 'mcopy', 'sgdisk', 'qemu-system-x86_64'))('a disk with two slots', () => {
  let depot;
  let key;
  let signed;
  let plain;
  let updated;
  const image = async (...args) => {
    const path = join(scratch(), 'a b,c.img');
    await depot.ok(
      'image',
      'ada/pkg/one',
      '--board',
      'pc',
      '--rom-store',
      'eris',
      '--size',
      '24M',
      '-o',
      path,
      ...args,
    );
    return path;
  };

  beforeAll(async () => {
    const files = {
      ...baseNova('x86_64'),
      ...devicePc(),
      ...pkg('one', { SHARED }),
      ...pkg('two', { SHARED, more: noise(50_000, 2) }),
    };
    depot = await depotWith(files, { env: { GENODE_DIR: checkout() } });
    key = ['--key', await rsaKeyFile()];
    [signed, plain] = [await image(...key), await image()];
    updated = copyOfDisk(signed);
    expect(await depot.json('device', 'update', updated, 'ada/pkg/two', ...key)).toMatchObject({
      slot: 'B',
      changed: true,
      reused: 11,
    });
  });

  test('has the same bytes for the same input, and a table that sgdisk accepts', async () => {
    expect(sumOf(await image(...key))).toBe(sumOf(signed));
    const report = String(execFileSync('sgdisk', ['--verify', '--print', signed]));
    expect(report).toContain('No problems found');
    expect(report.match(/\w+$/gm).slice(-6)).toEqual(['BIOSBOOT', 'EFI', 'STATE', 'SLOT_A', 'SLOT_B', 'BLOCKS']);
    expect(fs.statSync(signed).size).toBe(24 * 2 ** 20);
  });

  test('status names each closure, and a rollback cancels the try', async () => {
    const disk = copyOfDisk(updated);
    const { slots, free, size } = await depot.json('device', 'status', disk, '--verify');
    expect(slots.map(({ state, damaged }) => [state, damaged])).toEqual([
      ['default', false],
      ['pending', false],
    ]);
    expect(size - free).toBeLessThan(slots[0].bytes + slots[1].bytes - SHARED.length);
    expect(await depot.lines('ls', slots[1].closure)).toContain('ada/pkg/two/1');
    expect(await depot.json('device', 'rollback', disk)).toEqual({
      action: 'cancelled',
      slot: 'A',
      closure: slots[0].closure,
    });
    expect(await depot.fails('device', 'rollback', disk)).toContain('no try is pending');
    damageRom(disk, 'b', 'more');
    expect(await depot.fails('device', 'status', disk, '--verify')).toMatch(/slot B .* is damaged.*\n +ROM +more\n/);
  });

  test('an update file holds only what is new, and leaves the disk alone', async () => {
    const [before, file] = [sumOf(signed), join(scratch(), 'device.update')];
    const { bytes, blocks } = await depot.json('device', 'update', signed, 'ada/pkg/two', ...key, '-o', file);
    expect([bytes, blocks, sumOf(signed)]).toEqual([fs.statSync(file).size, 4, before]);
    expect(bytes).toBeLessThan(SHARED.length);
  });

  test.each([
    ['another board', () => [signed, ...key, '--board', 'linux'], 'is for the board pc'],
    ['no key', () => [signed], 'no key is given'],
    ['another key', async () => [signed, '--key', await rsaKeyFile()], 'the key given is'],
    ['a key that the disk lacks', () => [plain, ...key], 'was made without a key'],
    ['too much', () => [plain, '--module', join(writeTree({ big: noise(12e6) }), 'big')], 'does not fit'],
    ['a judge that is not there', () => [plain, '--judge', 'tow'], 'starts no such child'],
    ['a foreign disk', () => [join(writeTree({ disk: noise(1e5) }), 'disk')], 'is not a disk with two slots'],
  ])('an update with %s is refused before the first write', async (_, words, message) => {
    const [disk, ...options] = await words();
    const before = sumOf(disk);
    expect(await depot.fails('device', 'update', disk, 'ada/pkg/two', ...options)).toContain(message);
    expect(sumOf(disk)).toBe(before);
  });

  test('a disk that another program has locked is refused', async () => {
    const said = await withMedium(plain, 'write', () => depot.fails('device', 'update', plain, 'ada/pkg/two'));
    expect(said).toContain('in use by another program');
  });

  test('the size that a refusal names is enough', async () => {
    const words = ['ada/pkg/one', '--board', 'pc', '--rom-store', 'eris', '--size', '5M', '-o', join(scratch(), 'a')];
    const [, enough] = /at least (\d+M)/.exec(await depot.fails('image', ...words));
    await depot.ok('image', ...words.with(6, enough));
  });

  test('check follows a ROM into the store, and knows the one by which a judge confirms', async () => {
    const services = ['ROM', 'PD', 'CPU', 'LOG'].map((name) => `<service name="${name}"/>`).join('');
    const rules = ['SHARED', 'SHARDE', 'device_confirm'].map(
      (rom) => `<service name="ROM" label="${rom}"><parent/></service>`,
    );
    const config = `<config><parent-provides>${services}</parent-provides><start name="one" caps="100" ram="1M">
      <route>${rules.join('')}<any-service><parent/></any-service></route></start></config>`;
    const file = join(writeTree({ 'init.config': config }), 'init.config');
    const words = [file, '--import', 'ada/raw/one', '--board', 'pc', '--rom-store', 'eris', '--judge', 'one'];
    const { problems, components } = JSON.parse((await depot.run('check', ...words, '--json')).stdout);
    expect(components).toBe(9);
    expect(problems.filter(({ code }) => code === 'missing-rom').map(({ message }) => message)).toEqual([
      expect.stringContaining('"SHARDE"'),
    ]);
  });

  describe('in GRUB', () => {
    /** The stand-in for the kernel confirms nothing. */
    async function statesAfterBoot(disk, ...options) {
      await depot.ok('run', disk, '--until', 'loaded', '--timeout', '100', ...options);
      return statesOf(disk);
    }

    test('a new slot gets one try', async () => {
      const disk = copyOfDisk(updated);
      expect(await statesAfterBoot(disk, '--uefi')).toEqual(['default', 'on-trial']);
      expect(await statesAfterBoot(disk)).toEqual(['default', 'failed']);
    });

    test('a slot with a changed byte is passed over, also without a key', async () => {
      const disk = copyOfDisk(plain);
      await depot.ok('device', 'update', disk, 'ada/pkg/two');
      // The byte is only padding.
      await withMedium(disk, 'write', async (medium) =>
        medium.write(openDisk(medium).partitions.b.start + 1000, Buffer.of(1)),
      );
      expect(await statesAfterBoot(disk)).toEqual(['default', 'failed']);
    });

    test('a changed slot whose sum was made to fit is passed over for its signature', async () => {
      const disk = copyOfDisk(updated);
      await withMedium(disk, 'write', async (medium) => {
        const slot = openDisk(medium).partitions.b;
        const files = new Map(readFiles(medium, slot));
        files.get('image.elf')[1000] ^= 1;
        files.delete('sha256');
        medium.write(slot.start, sealFiles(files));
      });
      await depot.ok('device', 'status', disk);
      expect(await statesAfterBoot(disk)).toEqual(['default', 'failed']);
    });

    test('NOVA gets its hypervisor from the slot', async () => {
      const { log } = await depot.json(
        'run',
        await image('--kernel', 'nova', ...key),
        '--until',
        'loaded',
        '--timeout',
        '100',
      );
      expect(log.filter((line) => line.startsWith('module '))).toEqual([
        expect.stringMatching(/hypervisor .* starts with NOVA/),
        expect.stringMatching(/image\.elf starts with .?ELF/),
      ]);
    });

    test('a damaged default slot gives way to the one that was confirmed before', async () => {
      const disk = copyOfDisk(updated, { default: 'b', other: 'previous' });
      damageSlot(disk, 'b');
      expect(await statesAfterBoot(disk)).toEqual(['default', 'failed']);
    });
  });
});
