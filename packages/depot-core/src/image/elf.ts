// The format "elf": core with its boot modules linked in. On base-hw, that core is in turn bootstrap's only module.

import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readElf } from '../elf/elf.js';
import { DepotError, type Notice, refuseIfAny } from '../errors.js';
import { ROM_NAME_BYTES } from '../limits.js';
import type { RomMap, System } from '../resolve/rom-map.js';
import { startStep, type Task } from '../task.js';
import { requireTools, type Tool } from '../tools.js';
import { checkoutFile, linkAddressOf } from './checkout.js';
import { runFixed } from './fixed-tool.js';
import type { ImageOptions, Plan } from './format.js';
import { type Link, link, linkerFor } from './linker.js';
import { type Module, modulesOf, requirePlainLabels, totalSize, writeModules } from './modules.js';
import { formatRecord } from './record.js';

const LINKER_SCRIPT = 'repos/base/src/ld/genode.ld';
const NOVA_SCRIPT = 'repos/base-nova/src/core/core-bss.ld';
/** OVMF keeps memory from 8 MiB on for itself, and bender refuses a kernel that reaches into it. */
const FIRMWARE_START = 0x800000;
const ABOVE_FIRMWARE = 0x1000000;

/** The folder of the working folder in which a build leaves every ROM. */
export const ROM_FOLDER = 'roms';

/** The files of a base archive that are linked or loaded, and so are no boot modules, with their names today. */
const KERNEL_FILES = {
  hw: { 'core-hw-BOARD.a': /^core-hw(-.+)?\.[ao]$/, 'bootstrap-hw-BOARD.o': /^bootstrap-hw(-.+)?\.o$/ },
  nova: { 'core-nova.a': /^core-nova\.[ao]$/, hypervisor: /^hypervisor$/ },
};

export const isKernelFile = (label: string): boolean =>
  Object.values(KERNEL_FILES).some((files) => Object.values(files).some((pattern) => pattern.test(label)));

function linkedKernel({ board, kernel }: RomMap, format: string): { board: string; kernel: 'hw' | 'nova' } {
  if (board === undefined) {
    throw new DepotError('no-board', `the format ${format} needs a board`, { hint: 'add --board, such as --board pc' });
  }
  if (kernel === 'hw' || kernel === 'nova') return { board, kernel };
  throw new DepotError('wrong-format', `the format ${format} is for the kernels hw and nova, not for ${kernel}`, {
    hint: kernel === 'linux' ? 'use --format dir, or --board pc' : 'use --format dir, or choose one with --kernel',
  });
}

function kernelFiles(modules: readonly Module[], board: string, kernel: 'hw' | 'nova'): string[] {
  return Object.entries(KERNEL_FILES[kernel]).map(([form, pattern]) => {
    const usual = form.replace('BOARD', board);
    const found = modules.find(({ label }) => label === usual) ?? modules.find(({ label }) => pattern.test(label));
    if (found) return found.label;
    throw new DepotError('missing-rom', `the kernel ${kernel} needs "${usual}", which its base archive does not have`, {
      hint: 'build or fetch the binaries of that archive, or name another with --base',
    });
  });
}

function checkBootModules(modules: readonly Module[], task: Task): void {
  const tooLong = ({ label }: Module): Notice => ({
    code: 'bad-label',
    message: `the name of the boot module "${label}" is longer than the ${ROM_NAME_BYTES} bytes that core keeps`,
    hint: 'shorten it, or serve it with --rom-store eris-tar',
  });
  refuseIfAny(modules.filter(({ label }) => Buffer.byteLength(label) > ROM_NAME_BYTES).map(tooLong));
  for (const { label } of modules.filter(({ size }) => size === 0)) {
    task.onWarning?.({
      code: 'empty-rom',
      message: `the boot module "${label}" is empty, so core will offer no ROM of that name`,
      hint: 'give it some content, or serve it with --rom-store eris-tar',
    });
  }
}

function meetsFirmware(path: string, start: number): boolean {
  if (start >= FIRMWARE_START) return false;
  if (statSync(path).size > FIRMWARE_START) return true;
  const { segments } = readElf(readFileSync(path), 'the linked image');
  return segments.some(({ address, memorySize }) => address + memorySize > FIRMWARE_START);
}

/** `within` is the format that the ELF file is made for, and the tools that this needs besides. */
export async function planElf(
  system: System,
  options: ImageOptions,
  within: { format: string; tools: readonly Tool[] } = { format: 'elf', tools: [] },
): Promise<Plan> {
  const { board, kernel } = linkedKernel(system.map, within.format);
  const linker = linkerFor(system.map.arch, options.crossPrefix);
  requireTools(`the format ${within.format}`, [linker.as, linker.ld, linker.objcopy, ...within.tools]);
  const scripts = [LINKER_SCRIPT, ...(kernel === 'nova' ? [NOVA_SCRIPT] : [])].map((file) =>
    checkoutFile(options, file),
  );
  const all = modulesOf(system.map);
  requirePlainLabels(all);
  const taken = kernelFiles(all, board, kernel);
  const modules = all.filter(({ label }) => !taken.includes(label));
  checkBootModules(modules, options);

  const core = {
    object: `${ROM_FOLDER}/${taken[0]}`,
    folder: ROM_FOLDER,
    labels: modules.map(({ label }) => label),
    scripts,
  };
  const links: Link[] =
    kernel === 'nova'
      ? [{ ...core, address: '0x100000', output: 'linked.elf' }]
      : [
          { ...core, address: linker.bits === 64 ? '0xffffffc000000000' : '0x80000000', output: 'core.elf' },
          {
            object: `${ROM_FOLDER}/${taken[1]}`,
            folder: '.',
            labels: ['core.elf'],
            scripts,
            address: await linkAddressOf(board, options),
            output: 'linked.elf',
          },
        ];
  const movable = within.format !== 'elf' ? links[1] : undefined;
  return {
    // The ROMs, their object file, each link's output, and the result.
    bytes: (3 + links.length) * totalSize(all),
    async write(path: string, work: string): Promise<void> {
      await writeModules(all, system.blocks, join(work, ROM_FOLDER), options);
      const advance = startStep(options, 'linking', 'steps', links.length);
      for (const job of links) await link(linker, job, work, options).then(() => advance());
      if (movable && meetsFirmware(join(work, movable.output), Number(movable.address))) {
        // Bootstrap itself has to stay: it would allocate from the memory below it, one page of which it has remapped.
        await link(linker, { ...movable, modulesAddress: `0x${ABOVE_FIRMWARE.toString(16)}` }, work, options);
      }
      writeFileSync(join(work, 'record'), formatRecord(system));
      await runFixed(
        linker.objcopy,
        ['--add-section', '.depot-image=record', 'linked.elf', 'image.elf'],
        work,
        options,
      );
      renameSync(join(work, 'image.elf'), path);
    },
  };
}
