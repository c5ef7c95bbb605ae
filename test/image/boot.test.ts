// The formats that boot, made from stand-ins and read by other people's programs.

import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import { depotWith } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { archive, BINUTILS, baseHw, baseNova, checkout, LINK_ADDRESSES, LINUX, pkg } from '../support/placeholders.js';
import { lacks } from '../support/tools.js';

const DATA = randomBytes(10_000);
const ODD = 'größe";.error\\x';
const LONG = 'l'.repeat(64);
const HW = [
  ['pc', 'x86_64', 'X86-64'],
  ['pbxa9', 'arm_v7a', 'ARM'],
  ['virt_qemu_arm_v8a', 'arm_v8a', 'AArch64'],
  ['virt_qemu_riscv', 'riscv', 'RISC-V'],
];
const TOOLS = [
  'readelf',
  'xorriso',
  'grub-mkimage',
  'mcopy',
  'sgdisk',
  'debugfs',
  ...Object.values(BINUTILS).map(({ prefix }) => `${prefix}ld`),
];

const tool = (program, ...args) => execFileSync(findProgram(program), args, { encoding: 'utf8', stdio: 'pipe' });

/** The boot modules of a stand-in kernel, as it would find them in memory. */
function modulesIn(path, word) {
  const bytes = fs.readFileSync(path);
  const loads = [...tool('readelf', '-lW', path).matchAll(/LOAD +(\S+) (\S+) \S+ (\S+)/g)].map((row) =>
    row.slice(1).map(BigInt),
  );
  const at = (address) => {
    const [offset, start] = loads.find(([, start, size]) => address >= start && address < start + size);
    return bytes.subarray(Number(offset + address - start));
  };
  const wordAt = (address) => (word === 8 ? at(address).readBigUInt64LE() : BigInt(at(address).readUInt32LE()));
  const entry = BigInt(/Entry point address: +(\S+)/.exec(tool('readelf', '-h', path))[1]);
  const step = BigInt(word);
  const modules = {};
  for (let header = wordAt(entry); header < wordAt(entry + step); header += 3n * step) {
    const [name, address, size] = [0n, 1n, 2n].map((field) => wordAt(header + field * step));
    expect(address % 4096n).toBe(0n);
    modules[at(name).subarray(0, at(name).indexOf(0)).toString()] = at(address).subarray(0, Number(size));
  }
  return { entry, modules };
}

const innerCore = (path, word) => {
  const { modules } = modulesIn(path, word);
  expect(Object.keys(modules)).toEqual(['core.elf']);
  return modulesIn(join(writeTree(modules), 'core.elf'), word);
};

describe.skipIf(lacks(...TOOLS))('images that boot', () => {
  let files;
  let depot;
  let genode;
  let pc;
  beforeAll(async () => {
    files = Object.assign(
      { ...LINUX, ...baseNova('x86_64'), ...baseNova('x86_32') },
      ...HW.map(([board, arch]) => baseHw(board, arch)),
      pkg('app', { data: DATA, [ODD]: 'odd' }),
      pkg('long', { [LONG]: 'long' }),
      pkg('large', { bulk: Buffer.alloc(6 * 2 ** 20) }),
      pkg('hollow', { nothing: '' }),
      archive('ada/bin/x86_64/vfs/1', { vfs: 'vfs', 'vfs.lib.so': 'vfs library' }),
      archive('ada/bin/x86_64/cached_fs_rom/1', { cached_fs_rom: 'server' }),
    );
    depot = await depotWith(files);
    genode = ['--genode', checkout()];
    pc = ['--board', 'pc', ...genode];
  });

  const built = new Map();
  /** Each image is built once, into a folder whose name many tools would misread. */
  async function image(format, ...args) {
    const key = [format, ...args].join();
    if (!built.has(key)) {
      built.set(key, join(scratch(), 'a b,c?@@1/image'));
      await depot.ok('image', ...args, '--format', format, '-o', built.get(key));
    }
    return built.get(key);
  }
  const refusal = (format, ...args) =>
    depot.fails('image', ...args, '--format', format, '-o', join(scratch(), 'image'));

  function expectApp({ modules }) {
    expect(Object.keys(modules)).toEqual(['app', 'config', 'data', ODD, 'init', 'ld.lib.so']);
    expect(modules.data.equals(DATA)).toBe(true);
    expect(modules.config.toString()).toContain('+ start app');
  }

  test.each(HW)('elf for base-hw on %s has core in bootstrap, and the ROMs in core', async (board, arch, machine) => {
    const { prefix, word } = BINUTILS[arch];
    const path = await image(
      'elf',
      'ada/pkg/app',
      '--board',
      board,
      ...genode,
      ...(board === 'pc' ? [] : ['--cross-prefix', prefix]),
    );
    expect(tool('readelf', '-h', path)).toMatch(new RegExp(`Machine:.*${machine}`));
    expect(modulesIn(path, word).entry).toBe(BigInt(LINK_ADDRESSES[board]));
    const core = innerCore(path, word);
    expect(core.entry).toBe(word === 8 ? 0xffffffc000000000n : 0x80000000n);
    expectApp(core);
  });

  test.each(['x86_64', 'x86_32'])('elf for NOVA on %s is core alone, linked with both scripts', async (arch) => {
    const path = await image('elf', 'ada/pkg/app', ...pc, '--kernel', 'nova', '--arch', arch);
    const core = modulesIn(path, BINUTILS[arch].word);
    expect(core.entry).toBe(0x100000n);
    expectApp(core);
    expect(tool('readelf', '-S', path)).toContain('.nova');
  });

  test('iso has boot entries for BIOS and UEFI, and the ELF file', async () => {
    const iso = await image('iso', 'ada/pkg/app', ...pc);
    expect(tool('xorriso', '-indev', iso, '-report_el_torito', 'plain')).toMatch(
      /boot img : +1 +BIOS[\s\S]*boot img : +2 +UEFI/,
    );
    const elf = join(scratch(), 'elf');
    tool('xorriso', '-osirrox', 'on', '-indev', iso, '-extract', '/boot/image.elf', elf);
    expect(fs.readFileSync(elf).equals(fs.readFileSync(await image('elf', 'ada/pkg/app', ...pc)))).toBe(true);
  });

  test('a core that would reach into the memory of UEFI firmware is loaded above it, and bootstrap stays', async () => {
    const elf = join(scratch(), 'elf');
    tool(
      'xorriso',
      '-osirrox',
      'on',
      '-indev',
      await image('iso', 'ada/pkg/large', ...pc),
      '-extract',
      '/boot/image.elf',
      elf,
    );
    expect(modulesIn(elf, 8).entry).toBe(0x200000n);
    expect(tool('readelf', '-lW', elf)).toMatch(/LOAD +\S+ 0x0+1000000 /);
    expect(innerCore(elf, 8).modules.bulk).toHaveLength(6 * 2 ** 20);
  });

  test('disk has a sound GPT, EFI system partition and Genode partition, with GUIDs of its own', async () => {
    const disk = join(scratch(), 'disk');
    fs.copyFileSync(await image('disk', 'ada/pkg/app', ...pc), disk);
    expect(tool('sgdisk', '--verify', disk)).toContain('No problems found');
    const table = tool('sgdisk', '--print', disk);
    const offsetOf = (code) => 512 * new RegExp(`^ +\\d +(\\d+) .* ${code}$`, 'm').exec(table)[1];
    expect(tool('mdir', '-b', '-i', `${disk}@@${offsetOf('EF00  EFI')}`, '::EFI/BOOT')).toContain('BOOTX64.EFI');
    const partition = `${disk}?offset=${offsetOf('8300  GENODE')}`;
    tool('e2fsck', '-fn', partition);
    tool('debugfs', '-R', `dump boot/image.elf ${disk}.elf`, partition);
    expectApp(innerCore(`${disk}.elf`, 8));
    const guid = (text) => /\(GUID\): (\S+)/.exec(text)[1];
    expect(guid(tool('sgdisk', '--print', await image('disk', 'ada/pkg/hollow', ...pc)))).not.toBe(guid(table));
  });

  test('every format records the closure, and is the same from another store, folder, time zone and umask', async () => {
    const formats = ['depot-tar', 'eris-tar', 'eris-iso', 'elf', 'iso', 'disk'];
    const first = [];
    for (const format of formats) first.push(fs.readFileSync(await image(format, 'ada/pkg/app', ...pc)));
    const { urn } = await depot.json('lock', 'ada/pkg/app', '--board', 'pc', '--binary');
    const other = await depotWith(files, {
      env: { TZ: 'Asia/Tokyo', SOURCE_DATE_EPOCH: '1', LC_ALL: 'C', GENODE_DIR: checkout() },
    });
    const folder = scratch();
    const umask = ['--import', 'data:text/javascript,process.umask(0o077)'];
    // In reverse, so that seconds lie between the two builds of each.
    for (const [index, format] of [...formats.entries()].reverse()) {
      await other.start(['image', 'ada/pkg/app', '--board', 'pc', '--format', format, '-o', format], {
        cwd: folder,
        node: umask,
      }).done;
      expect(fs.readFileSync(join(folder, format)).equals(first[index]), format).toBe(true);
      expect(first[index].includes(urn), format).toBe(true);
    }
    expect(fs.readdirSync(folder).sort()).toEqual(formats.toSorted());
  });

  test('--rom-store keeps the base system and the servers as modules, and the rest by URN in a tar', async () => {
    const { modules } = innerCore(await image('elf', 'ada/pkg/long', ...pc, '--rom-store', 'eris-tar'), 8);
    expect(Object.keys(modules)).toEqual([
      'cached_fs_rom',
      'config',
      'init',
      'ld.lib.so',
      'rom-store.tar',
      'vfs',
      'vfs.lib.so',
    ]);
    const [, urn] = new RegExp(`label_last: ${LONG}\\W+child rom_store \\| label: (\\S+)`).exec(
      modules.config.toString(),
    );
    expect(execFileSync('tar', ['-xOf', '-', urn], { input: modules['rom-store.tar'], encoding: 'utf8' })).toBe('long');
    expect(await refusal('dir', 'ada/pkg/app', '--board', 'linux', '--rom-store', 'eris-tar')).toContain(
      'ada/src/fs_rom',
    );
  });

  test('says what core would pass over in silence', async () => {
    expect(await refusal('elf', 'ada/pkg/long', ...pc)).toContain('longer than the 63 bytes');
    const { stderr } = await depot.ok(
      'image',
      'ada/pkg/hollow',
      ...pc,
      '--format',
      'elf',
      '-o',
      join(scratch(), 'image'),
    );
    expect(stderr).toContain('the boot module "nothing" is empty');
  });

  test('refuses what cannot be built before it starts', async () => {
    const app = ['ada/pkg/app', '--board'];
    expect(await refusal('iso', ...app, 'pc', '--genode', scratch())).toContain('is not a Genode checkout');
    expect(await refusal('iso', ...app, 'linux', ...genode)).toContain('for the board pc');
    expect(await refusal('elf', ...app, 'linux', ...genode)).toContain('for the kernels hw and nova');
    expect(await refusal('elf', ...app, 'pc', ...genode, '--link-address', '12')).toContain('not a link address');
    expect(await refusal('elf', ...app, 'pbxa9', ...genode, '--cross-prefix', 'no-such-')).toMatch(
      /no-such-ld[\s\S]*install binutils-arm-linux-gnueabi/,
    );
    const folder = scratch();
    const env = { PATH: folder, GENODE_DIR: '' };
    const bare = await depot.start(['image', ...app, 'pc', '--format', 'iso', '-o', join(folder, 'x')], { env }).done;
    expect(bare.stderr).toMatch(/install binutils.* grub-common mtools xorriso/);
    expect(snapshot(folder)).toEqual({});
  });

  test('a linker that fails leaves the earlier image', async () => {
    const folder = writeTree({ image: 'earlier' });
    const before = snapshot(folder);
    const args = [
      'ada/pkg/app',
      '--board',
      'pbxa9',
      ...genode,
      '--cross-prefix',
      BINUTILS.riscv.prefix,
      '--format',
      'elf',
    ];
    expect(await depot.fails('image', ...args, '-o', join(folder, 'image'))).toContain('cannot link core-hw-pbxa9.a');
    expect(snapshot(folder)).toEqual(before);
  });

  describe.skipIf(lacks('qemu-system-x86_64'))('in QEMU', () => {
    const HW_MODULES = ['module image-hw.elf starts with ELF'];
    const NOVA_MODULES = [
      'module hypervisor iommu_intel iommu_amd serial starts with NOVA',
      'module image.elf starts with ELF',
    ];
    test.each([
      ['--format iso', HW_MODULES],
      ['--format iso --uefi', HW_MODULES],
      ['--format disk', HW_MODULES],
      ['--format disk --uefi', HW_MODULES],
      ['--kernel nova', NOVA_MODULES],
    ])('GRUB hands the modules to the loader with %s', async (options, expected) => {
      const limits = ['--until', '] loaded', '--timeout', '100', '--memory', '128'];
      const log = await depot.lines('run', 'ada/pkg/app', ...pc, ...options.split(' '), ...limits);
      expect(log.filter((line) => line.startsWith('module '))).toEqual(expected);
    });

    test('what QEMU refuses is passed on', async () => {
      expect(await depot.fails('run', 'ada/pkg/app', ...pc, '--qemu-arg=-no-such-option')).toContain('invalid option');
    });
  });
});
