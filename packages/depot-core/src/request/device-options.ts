// The options of a disk with two slots. They stand apart from request/device.ts, which only such a disk loads.
import { usageError } from '../errors/error.js';
import { bytesOf, refuseOptions } from './options.js';
import type { KeyOptions } from './signing.js';

export interface DeviceOptions extends Pick<KeyOptions, 'key' | 'passphrase' | 'askPassphrase'> {
  /** Of a new disk, in bytes or as `2G`. By default there is room for three versions. */
  readonly size?: string | number | undefined;
  /** The child that confirms a new version, by asking for the ROM `device_confirm`. `none` for the default rule. */
  readonly judge?: string | undefined;
  /** The child from whose file system or ROM the running system takes `device.update`. `none` for no such updates. */
  readonly updatesFrom?: string | undefined;
}

/** A table of blocks counts KiB in 31 bits. */
const LARGEST_DISK = 2 ** 41;

export function checkDeviceOptions(options: DeviceOptions & { readonly romStore?: string | undefined }): void {
  if (options.romStore !== 'eris')
    refuseOptions(options, ['size', 'key', 'judge', 'updatesFrom'], 'a system without --rom-store eris');
  const size = bytesOf('size', options.size) ?? 0;
  if (size > LARGEST_DISK || size % 512 !== 0) throw usageError('--size takes a multiple of 512 bytes, up to 2T');
}
