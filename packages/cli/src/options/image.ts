// The options that image, run and test share.
import { BOOT_FORMATS, ROM_STORES } from '@eris-depot/core';
import type { Options } from '../command.js';
import { DEVICE_OPTIONS } from './device.js';

export const LINK_OPTIONS = {
  genode: {
    type: 'string',
    describe: 'A Genode checkout, for the linker script, the loader and Sculpt; by default $GENODE_DIR',
  },
  'cross-prefix': { type: 'string', describe: "The start of the linker's name, such as aarch64-linux-gnu-" },
  'link-address': { type: 'string', describe: 'Where base-hw is loaded, if the checkout does not have the board' },
} as const satisfies Options;

export const IMAGE_OPTIONS = {
  ...LINK_OPTIONS,
  'rom-store': {
    type: 'string',
    choices: ROM_STORES,
    describe: 'Serve all but the base system from a tar in RAM, from the disk, or verified from a disk with two slots',
  },
  ...DEVICE_OPTIONS,
} as const satisfies Options;

export const LAUNCH_OPTIONS = {
  format: { type: 'string', choices: BOOT_FORMATS, describe: 'What to boot from; by default the quickest' },
  uefi: { type: 'boolean', describe: 'Boot a PC by UEFI, not by BIOS' },
  memory: { type: 'number', describe: "The RAM of QEMU's machine in MiB" },
  'qemu-arg': {
    type: 'string',
    array: true,
    describe: 'One more option for QEMU, such as --qemu-arg -smp 2',
  },
  ...IMAGE_OPTIONS,
} as const satisfies Options;
