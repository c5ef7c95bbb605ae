// What a PC boots from, on an ISO image and on a disk alike: GRUB's configuration, the loader bender and the ELF file.
import { copyFileSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DepotError } from '../errors/error.js';
import type { Tool } from '../host/programs.js';
import { modulesOf, RECORD_NAME, totalSize } from '../resolve/boot-modules.js';
import type { System } from '../resolve/rom-map.js';
import { BENDER, checkoutFile } from './checkout.js';
import { planElf, ROM_FOLDER } from './elf.js';
import type { ImageOptions } from './format.js';
import { grubTools, MIB, requireGrubModules } from './grub.js';
import { formatRecord, guidOf } from './record.js';

export interface BootTree {
  readonly bytes: number;
  /** All that decides its bytes. */
  readonly inputs: unknown;
  /** The file by which GRUB tells this image from others. */
  readonly marker: string;
  guid(part: string): string;
  /** Makes the folder `root` in `work`. */
  write(work: string): Promise<void>;
}

function grubConfig(isNova: boolean, { bender, hypervisor } = { bender: 'serial', hypervisor: 'serial' }): string {
  // UEFI does not say where the serial port is, and the fallback is the usual one.
  const serial = bender === '' ? '' : `${bender} serial_fallback `;
  const modules = isNova
    ? [`/boot/hypervisor hypervisor iommu_intel iommu_amd ${hypervisor}`, '/boot/image.elf image.elf']
    : ['/boot/image.elf image-hw.elf'];
  return [
    'set timeout=0',
    'set gfxpayload=auto',
    `menuentry 'Genode on ${isNova ? 'NOVA' : 'base-hw'}' {`,
    // When the image is installed as an update of Sculpt, Genode's own GRUB reads this file.
    '  insmod multiboot2',
    `  multiboot2 /boot/bender ${serial}intel_hwp_performance`,
    ...modules.map((module) => `  module2 ${module}`),
    '}',
    '',
  ].join('\n');
}

export async function planBootTree(
  system: System,
  options: ImageOptions,
  format: string,
  tools: readonly Tool[],
): Promise<BootTree> {
  const { board, kernel } = system.map;
  if (board !== undefined && board !== 'pc') {
    throw new DepotError('wrong-format', `the format ${format} is for the board pc, not for ${board}`, {
      hint: `use --format ${kernel === 'hw' ? 'elf' : 'dir'}`,
    });
  }
  const elf = await planElf(system, options, { format, tools: [...grubTools(), ...tools] });
  requireGrubModules(format);
  const bender = checkoutFile(options, BENDER);
  const record = formatRecord(system);
  const marker = `boot/grub/${guidOf(record, 'marker')}`;
  return {
    bytes: elf.bytes + totalSize(modulesOf(system.map)) + 16 * MIB,
    inputs: [elf.inputs?.get(''), system.bootArguments],
    marker,
    guid: (part) => guidOf(record, part),
    async write(work: string): Promise<void> {
      const root = join(work, 'root');
      mkdirSync(join(root, 'boot/grub'), { recursive: true });
      await elf.write(join(root, 'boot/image.elf'), work);
      if (kernel === 'nova') renameSync(join(work, ROM_FOLDER, 'hypervisor'), join(root, 'boot/hypervisor'));
      copyFileSync(bender, join(root, 'boot/bender'));
      writeFileSync(join(root, 'boot/grub/grub.cfg'), grubConfig(kernel === 'nova', system.bootArguments));
      writeFileSync(join(root, marker), '');
      writeFileSync(join(root, RECORD_NAME), record);
    },
  };
}
