// Genode's kernels and boards: their arches, their base archives, and the QEMU machines that emulate them.
// This folder holds what is known about Genode but stated in none of its archives. A new release may need a row here.
import { type ArchivePath, partsOf } from '../archive/path.js';
import type { Tool } from '../host/programs.js';

/** In the order of preference. */
export const KERNELS: readonly string[] = ['linux', 'hw', 'nova', 'sel4', 'foc', 'okl4', 'pistachio', 'fiasco'];

/** Genode's own boards and those of its board repositories. Any other is known by its base archive. */
export const BOARDS_BY_ARCH: Readonly<Record<string, readonly string[]>> = {
  x86_64: ['linux', 'pc'],
  arm_v6: ['rpi'],
  arm_v7a: ['pbxa9', 'virt_qemu_arm_v7a', 'imx53_qsb', 'imx6q_sabrelite', 'imx7d_sabre', 'usb_armory', 'zynq_qemu'],
  arm_v8a: ['virt_qemu_arm_v8a', 'rpi3', 'imx8q_evk', 'mnt_reform2', 'mnt_pocket', 'pine_a64lts', 'pinephone'],
  riscv: ['virt_qemu_riscv'],
};

/** Boards that take more than their usual arch. */
export const OTHER_ARCHES = new Map([
  ['linux', ['x86_32', 'arm_v7a', 'arm_v8a']],
  ['pc', ['x86_32']],
]);

export const usualKernel = (board: string): string => (board === 'linux' ? 'linux' : 'hw');

/** What the name of a base archive says: base-hw-pbxa9, base-linux, and for a PC base-nova or base-sel4-x86. */
export function bootsWhat(path: ArchivePath): { kernel: string; board: string } | undefined {
  const [, kernel, board] = partsOf(path).name.match(/^base-([^-]+)(?:-(.+))?$/) ?? [];
  if (!kernel || !KERNELS.includes(kernel)) return undefined;
  return { kernel, board: kernel === 'linux' ? 'linux' : board === undefined || board === 'x86' ? 'pc' : board };
}

/** The name of the archive that Genode makes for a kernel and a board. */
export function baseName(kernel: string, board: string): string {
  const hasOneBoard = kernel === 'linux' || (board === 'pc' && !['hw', 'foc', 'sel4'].includes(kernel));
  return hasOneBoard ? `base-${kernel}` : `base-${kernel}-${board}`;
}

/** The files of a base archive that are no boot modules: each one's name today, and those it has had. Core is first. */
export const KERNEL_FILES = {
  hw: { 'core-hw-BOARD.a': /^core-hw(-.+)?\.[ao]$/, 'bootstrap-hw-BOARD.o': /^bootstrap-hw(-.+)?\.o$/ },
  nova: { 'core-nova.a': /^core-nova\.[ao]$/, hypervisor: /^hypervisor$/ },
};

export interface Model {
  readonly qemu: Tool;
  readonly memoryMiB: number;
  readonly args: string;
}

const system = (cpu: string, family: string): Tool => ({
  program: `qemu-system-${cpu}`,
  debian: `qemu-system-${family}`,
});

const [ARM, ARM_64] = [system('arm', 'arm'), system('aarch64', 'arm')];

/** base-hw is built for the memory and the CPUs of each ARM and RISC-V board. */
export const QEMU_MODELS = new Map<string, Model>([
  ['pc', { qemu: system('x86_64', 'x86'), memoryMiB: 1024, args: '-machine q35 -cpu Nehalem' }],
  ['pbxa9', { qemu: ARM, memoryMiB: 768, args: '-machine realview-pbx-a9' }],
  [
    'virt_qemu_arm_v7a',
    { qemu: ARM, memoryMiB: 2048, args: '-machine virt,virtualization=true -cpu cortex-a15 -smp 2' },
  ],
  [
    'virt_qemu_arm_v8a',
    { qemu: ARM_64, memoryMiB: 2048, args: '-machine virt,virtualization=true,gic-version=3 -cpu cortex-a53 -smp 4' },
  ],
  [
    'virt_qemu_riscv',
    {
      qemu: system('riscv64', 'misc'),
      memoryMiB: 512,
      args: '-machine virt -cpu rv64,priv_spec=v1.12.0 -bios default',
    },
  ],
]);
