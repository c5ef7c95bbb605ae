// How QEMU emulates a board. The machine has a serial port for its log, and the devices that its drivers expect.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { DepotError } from '../../errors/error.js';
import { type Model, QEMU_MODELS } from '../../genode/boards.js';
import { findProgram } from '../../host/programs.js';
import type { Devices } from '../../resolve/rom-map.js';
import type { Task } from '../../task/task.js';

export interface QemuOptions extends Task {
  readonly uefi?: boolean | undefined;
  readonly memoryMiB?: number | undefined;
  /** The only ways between the host and the machine's network. */
  readonly ports?: readonly { host: number; guest: number }[] | undefined;
  /** What becomes of the machine's display. By default nobody sees it. */
  readonly screen?: 'window' | 'screenshot' | undefined;
  /** Passed on after all others. */
  readonly qemuArgs?: readonly string[] | undefined;
}

/** The descriptor on which QEMU takes commands. */
export const MONITOR = 3;

/** Where distributions keep OVMF with its code and its variables in one file. */
const OVMF_FILES = [
  '/usr/share/ovmf/OVMF.fd',
  '/usr/share/qemu/OVMF.fd',
  '/usr/share/edk2/x64/OVMF.4m.fd',
  '/usr/share/edk2/ovmf/OVMF_CODE.fd',
];

export function modelOf(board: string): Model {
  const model = QEMU_MODELS.get(board);
  if (model) return model;
  throw new DepotError('no-emulator', `the board ${board} cannot be run here`, {
    details: [['can be run', ['linux', ...QEMU_MODELS.keys()].join(', ')]],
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

const VIRTIO_MMIO = '-global virtio-mmio.force-legacy=false';

function networkArgs(board: string, { nic }: Devices, { ports = [] }: QemuOptions): string {
  if (!nic) return '-nic none';
  const forwards = ports.map(({ host, guest }) => `,hostfwd=tcp:127.0.0.1:${host}-:${guest}`);
  // With "restrict", only QEMU's own gateway answers.
  const backend = `-netdev user,id=net,restrict=on,ipv6=off${forwards.join('')}`;
  if (board === 'pbxa9') return `${backend} -net nic,model=lan9118,netdev=net`;
  if (board !== 'pc') return `${backend} ${VIRTIO_MMIO} -device virtio-net-device,netdev=net`;
  // Genode's driver knows only modern virtio, with one interrupt. No firmware is to boot from the network.
  return `${backend} -device ${nic === 'virtio' ? 'virtio-net-pci,disable-legacy=on,vectors=0' : 'e1000'},netdev=net,romfile=`;
}

/** QEMU's own choice would fall back to a VNC server that anybody on this machine can use. */
function windowSystem({ qemu }: Model, task: Task): string {
  const hasDesktop = process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  const known = hasDesktop
    ? execFileSync(findProgram(qemu.program) ?? qemu.program, ['-display', 'help'])
        .toString()
        .split('\n')
    : [];
  const found = ['gtk', 'sdl', 'cocoa'].find((name) => known.includes(name));
  if (found) return found;
  task.onWarning?.({
    code: 'no-devices',
    message: `the display has no window, since ${hasDesktop ? 'this QEMU cannot open one' : '$DISPLAY is not set'}`,
    hint: `${hasDesktop ? 'on Debian: apt-get install qemu-system-gui; or ' : ''}see it with --screenshot FILE`,
  });
  return 'none';
}

function displayArgs(board: string, { display }: Devices, options: QemuOptions): string {
  const { screen } = options;
  const hasVirtio = display && board.startsWith('virt_qemu');
  return [
    `-display ${display && screen === 'window' ? windowSystem(modelOf(board), options) : 'none'}`,
    ...(screen === 'screenshot' ? [`-chardev socket,id=monitor,fd=${MONITOR} -mon chardev=monitor,mode=control`] : []),
    ...(hasVirtio
      ? [VIRTIO_MMIO, '-device virtio-mouse-device -device virtio-keyboard-device -device virtio-gpu-device']
      : []),
  ].join(' ');
}

/** `medium` are the arguments that say what to boot. */
export function qemuArgs(board: string, devices: Devices, medium: readonly string[], options: QemuOptions): string[] {
  const model = modelOf(board);
  const machine = [model.args, displayArgs(board, devices, options), networkArgs(board, devices, options)];
  return [
    ...machine.join(' ').split(' '),
    ...['-m', String(options.memoryMiB ?? model.memoryMiB)],
    ...['-monitor', 'none', '-serial', 'stdio', '-no-reboot'],
    ...(options.uefi ? ['-bios', firmware()] : []),
    ...medium,
    ...(options.qemuArgs ?? []),
  ];
}
