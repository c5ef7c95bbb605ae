// The operand and the options of a disk with two slots.
import type { Operand, Options } from '../command.js';

export const DISK = {
  describe: 'An image file or a block device that was made with --rom-store eris',
} as const satisfies Operand;

export const ROLE_OPTIONS = {
  judge: { type: 'string', describe: 'Slots: the child that confirms a new version, or none' },
  'updates-from': { type: 'string', describe: 'Slots: the child whose file system or ROM has updates, or none' },
} as const satisfies Options;

export const DEVICE_OPTIONS = {
  size: { type: 'string', describe: 'Slots: the size of the disk, such as 2G; by default with room for updates' },
  key: { type: 'string', describe: 'Slots: sign them with the secret key in this file, for GRUB to verify' },
  ...ROLE_OPTIONS,
} as const satisfies Options;
