// How QEMU stands in for a board. The machine has a serial port for its log, and neither a display nor a network.
import { existsSync } from 'node:fs';
import { DepotError } from '../../errors/error.js';
import type { Tool } from '../../host/programs.js';

export interface QemuOptions {
  readonly uefi?: boolean | undefined;
  readonly memoryMiB?: number | undefined;
  /** Passed on after all others. */
  readonly qemuArgs?: readonly string[] | undefined;
}

interface Model {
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
const MODELS = new Map<string, Model>([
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

/** Where distributions keep OVMF with its code and its variables in one file. */
const OVMF_FILES = [
  '/usr/share/ovmf/OVMF.fd',
  '/usr/share/qemu/OVMF.fd',
  '/usr/share/edk2/x64/OVMF.4m.fd',
  '/usr/share/edk2/ovmf/OVMF_CODE.fd',
];

export function modelOf(board: string): Model {
  const model = MODELS.get(board);
  if (model) return model;
  throw new DepotError('no-emulator', `the board ${board} cannot be run here`, {
    details: [['can be run', ['linux', ...MODELS.keys()].join(', ')]],
    hint: 'build it with "depot image --format elf", and load that on the board',
  });
}

function firmware(): string {
  const file = OVMF_FILES.find(existsSync);
  if (file) return file;
  throw new DepotError('missing-tool', 'booting by UEFI needs the firmware OVMF, which cannot be found', {
    hint: 'on Debian: apt-get install ovmf',
  });
}

/** `medium` are the arguments that say what to boot. */
export function qemuArgs(model: Model, medium: readonly string[], options: QemuOptions): string[] {
  return [
    ...model.args.split(' '),
    ...['-m', String(options.memoryMiB ?? model.memoryMiB)],
    ...['-display', 'none', '-monitor', 'none', '-nic', 'none', '-serial', 'stdio', '-no-reboot'],
    ...(options.uefi ? ['-bios', firmware()] : []),
    ...medium,
    ...(options.qemuArgs ?? []),
  ];
}
