// The format "elf": core with its boot modules linked in. On base-hw, that core is in turn bootstrap's only module.

import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readElf } from '../elf/elf.js';
import { DepotError, type Notice, refuseIfAny, waysOut } from '../errors/error.js';
import { ROM_NAME_BYTES } from '../errors/limits.js';
import { requireTools, type Tool } from '../host/programs.js';
import { type Module, modulesOf, requirePlainLabels, totalSize } from '../resolve/boot-modules.js';
import type { RomMap, System } from '../resolve/rom-map.js';
import { startStep, type Task } from '../task/task.js';
import { checkoutFile, linkAddressOf } from './checkout.js';
import { runFixed } from './fixed-tool.js';
import { type ImageOptions, inputsOfFile, type Plan, requireBoard } from './format.js';
import { kernelFiles, type LinkedKernel } from './kernel-files.js';
import { type Link, link, linkerFor } from './linker.js';
import { makingOfElf } from './making.js';
import { writeModules } from './modules.js';
import { formatRecord } from './record.js';

const LINKER_SCRIPT = 'repos/base/src/ld/genode.ld';
const NOVA_SCRIPT = 'repos/base-nova/src/core/core-bss.ld';
const NOVA_CORE_ADDRESS = '0x100000';
const HW_CORE_ADDRESSES = { 32: '0x80000000', 64: '0xffffffc000000000' };
/** The output of the last link. */
const LINKED = 'linked.elf';
/** OVMF keeps memory from 8 MiB on for itself, and bender refuses a kernel that reaches into it. */
const FIRMWARE_START = 0x800000;
const ABOVE_FIRMWARE = '0x1000000';

/** The folder of the working folder in which a build leaves every ROM. */
export const ROM_FOLDER = 'roms';

function linkedKernel({ kernel }: RomMap, format: string): LinkedKernel {
  if (kernel === 'hw' || kernel === 'nova') return kernel;
  throw new DepotError('wrong-format', `the format ${format} is for the kernels hw and nova, not for ${kernel}`, {
    hint: kernel === 'linux' ? 'use --format dir, or --board pc' : 'use --format dir, or choose one with --kernel',
  });
}

function checkBootModules(modules: readonly Module[], task: Task): void {
  const tooLong = ({ label }: Module): Notice => ({
    code: 'bad-label',
    message: `the name of the boot module "${label}" is longer than the ${ROM_NAME_BYTES} bytes that core keeps`,
    ...waysOut('shorten it', 'serve it with --rom-store eris-tar'),
  });
  refuseIfAny(modules.filter(({ label }) => Buffer.byteLength(label) > ROM_NAME_BYTES).map(tooLong));
  for (const { label } of modules.filter(({ size }) => size === 0)) {
    task.onWarning?.({
      code: 'empty-rom',
      message: `the boot module "${label}" is empty, so core will offer no ROM of that name`,
      ...waysOut('give it some content', 'serve it with --rom-store eris-tar'),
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
  const board = requireBoard(system.map, `the format ${within.format}`);
  const kernel = linkedKernel(system.map, within.format);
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

  const core: Link = {
    object: `${ROM_FOLDER}/${taken[0]}`,
    folder: ROM_FOLDER,
    labels: modules.map(({ label }) => label),
    scripts,
    address: kernel === 'nova' ? NOVA_CORE_ADDRESS : HW_CORE_ADDRESSES[linker.bits],
    output: kernel === 'nova' ? LINKED : 'core.elf',
  };
  const bootstrap = kernel === 'hw' && {
    object: `${ROM_FOLDER}/${taken[1]}`,
    folder: '.',
    labels: [core.output],
    scripts,
    address: await linkAddressOf(board, options),
    output: LINKED,
  };
  const links = bootstrap ? [core, bootstrap] : [core];
  const mayBootByUefi = within.format !== 'elf';
  return {
    // The ROMs, their object file, each link's output, and the result.
    bytes: (3 + links.length) * totalSize(all),
    // The record names the versions of the tools.
    inputs: inputsOfFile(
      within.format,
      formatRecord(system),
      links,
      scripts.map((file) => readFileSync(file, 'latin1')),
    ),
    async write(path: string, work: string): Promise<void> {
      await writeModules(all, system.blocks, join(work, ROM_FOLDER), options);
      const advance = startStep(options, 'linking', 'steps', links.length);
      for (const job of links) await link(linker, job, work, options).then(() => advance());
      if (bootstrap && mayBootByUefi && meetsFirmware(join(work, LINKED), Number(bootstrap.address))) {
        // Move only the modules. If bootstrap moved too, it would allocate from the memory below it, where it has
        // remapped a page.
        await link(linker, { ...bootstrap, modulesAddress: ABOVE_FIRMWARE }, work, options);
      }
      writeFileSync(join(work, 'record'), formatRecord({ ...system, made: makingOfElf(system.made) }));
      await runFixed(linker.objcopy, ['--add-section', '.depot-image=record', LINKED, 'image.elf'], work, options);
      renameSync(join(work, 'image.elf'), path);
    },
  };
}
