// The options that add files, a display and a network to a system.
import type { ArchiveReader } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import { describeUnserved, unservedRequirements } from '../resolve/devices/requirements.js';
import type { AnySystem } from '../resolve/system-edits.js';
import { type Task, taskOf } from '../task/task.js';

export interface SystemOptions {
  /** Files that become boot modules, each as `FILE` or `NAME=FILE`. They replace ROMs of the same name. */
  readonly module?: readonly string[] | undefined;
  /** Starts a GUI server, and the drivers for screen, keyboard and mouse. */
  readonly display?: boolean | undefined;
  /** Puts the origin of each GUI client at the pointer, and not in the screen's corner. It implies `display`. */
  readonly atPointer?: boolean | undefined;
  /** Starts a router and the network driver. */
  readonly net?: boolean | undefined;
  /** Opens TCP ports, each as `PORT` or `HOST_PORT:PORT`; QEMU listens on 127.0.0.1. It implies `net`. */
  readonly forward?: readonly string[] | undefined;
}

export const SYSTEM_OPTIONS = ['module', 'display', 'atPointer', 'net', 'forward'] as const;

export function forwardedPorts({ forward = [] }: SystemOptions): { host: number; guest: number }[] {
  const ports = forward.map((word) => {
    const [, host, guest = host] = /^(\d+)(?::(\d+))?$/.exec(word) ?? [];
    if ([host, guest].every((port) => Number(port) >= 1 && Number(port) <= 65535))
      return { host: Number(host), guest: Number(guest) };
    throw usageError(`--forward takes PORT or HOST_PORT:PORT, each from 1 to 65535, not "${word}"`);
  });
  const twice = ports.find(({ host }, index) => ports.findIndex((other) => other.host === host) < index);
  if (twice) throw usageError(`--forward names the host's port ${twice.host} twice`);
  return ports;
}

/** Adds what `display` and `net` ask for, and warns of each session that a pkg requires and nothing provides. */
export async function withAdditions(
  system: AnySystem,
  stored: ArchiveReader,
  options: SystemOptions & Task,
): Promise<AnySystem> {
  const ports = forwardedPorts(options).map(({ guest }) => guest);
  const { display = false, atPointer = false, net = false } = options;
  const choice = { display: display || atPointer, atPointer, net: net || ports.length > 0, ports };
  let result = system;
  if (choice.display || choice.net) {
    const { withDevices } = await import('../resolve/devices/devices.js');
    result = await withDevices(system, stored, choice, taskOf(options));
  }
  for (const requirement of await unservedRequirements(result)) options.onWarning?.(describeUnserved(requirement));
  return result;
}
