// The options that image, run and test share.
import type { ImageOptions } from '@eris-depot/core/image/format';
import { LONGEST_SECONDS } from '@eris-depot/core/image/run/criteria';
import { BOOT_FORMATS, type LaunchOptions } from '@eris-depot/core/image/run/launch';
import type { System } from '@eris-depot/core/resolve/rom-map';
import type { Options, OptionValues } from '../command.js';
import type { Session } from '../session.js';
import { requireTimeout, requireWholeNumber } from './numbers.js';

export const IMAGE_OPTIONS = {
  genode: {
    type: 'string',
    describe: 'A Genode checkout, for the linker script and the loader; by default $GENODE_DIR',
  },
  'cross-prefix': { type: 'string', describe: "The start of the linker's name, such as aarch64-linux-gnu-" },
  'link-address': { type: 'string', describe: 'Where base-hw is loaded, if the checkout does not have the board' },
  'rom-store': { type: 'string', choices: ['eris-tar'], describe: 'Serve all but the base system by URN from a tar' },
} as const satisfies Options;

export const LAUNCH_OPTIONS = {
  format: { type: 'string', choices: BOOT_FORMATS, describe: 'What to boot from; by default the quickest' },
  uefi: { type: 'boolean', describe: 'Boot a PC by UEFI, not by BIOS' },
  memory: { type: 'number', describe: "The RAM of QEMU's machine in MiB" },
  'qemu-arg': {
    type: 'string',
    array: true,
    describe: 'One more argument for QEMU, written as --qemu-arg=-enable-kvm',
  },
  ...IMAGE_OPTIONS,
} as const satisfies Options;

type ImageArguments = OptionValues<typeof IMAGE_OPTIONS>;

export function imageOptions(args: ImageArguments, { task }: Session): ImageOptions {
  const genode = args.genode ?? (process.env.GENODE_DIR || undefined);
  return { ...task, genode, crossPrefix: args['cross-prefix'], linkAddress: args['link-address'] };
}

export function launchOptions(
  args: OptionValues<typeof LAUNCH_OPTIONS> & { timeout: number | undefined },
  session: Session,
): LaunchOptions {
  const { format, uefi, memory, timeout } = args;
  requireWholeNumber('memory', memory, 1);
  requireTimeout(timeout, LONGEST_SECONDS);
  return { ...imageOptions(args, session), format, uefi, memoryMiB: memory, qemuArgs: args['qemu-arg'] };
}

export async function withRomStoreIfAsked(system: System, args: ImageArguments, session: Session): Promise<System> {
  if (args['rom-store'] === undefined) return system;
  const { withRomStore } = await import('@eris-depot/core/image/rom-store');
  return withRomStore(system, await session.reader(), session.task);
}
