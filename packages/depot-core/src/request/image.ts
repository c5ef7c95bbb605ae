// The options that image, run and test share.
import type { ArchiveReader } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import type { ImageOptions } from '../image/format.js';
import { BOOT_FORMATS, type BootFormat, ROM_STORES, type RomStore } from '../image/kinds.js';
import { LONGEST_SECONDS } from '../image/run/criteria.js';
import type { LaunchOptions } from '../image/run/launch.js';
import type { System } from '../resolve/rom-map.js';
import type { Store } from '../store/store.js';
import { type Task, taskOf } from '../task/task.js';
import { forwardedPorts, type SystemOptions } from './additions.js';
import { type CheckFirstOptions, checkFirst } from './check-first.js';
import { checkDeviceOptions, type DeviceOptions } from './device-options.js';
import { requireChoice, requireTimeout, requireWholeNumber } from './options.js';

export interface BootImageOptions extends Task, DeviceOptions {
  /** A Genode checkout, for the linker script and the loader. By default `$GENODE_DIR`. */
  readonly genode?: string | undefined;
  /** What the linker's name starts with, such as `aarch64-linux-gnu-`. */
  readonly crossPrefix?: string | undefined;
  /** Where base-hw is loaded, if the checkout does not have the board. */
  readonly linkAddress?: string | undefined;
  /** Serves all but the base system by URN from this kind of store. */
  readonly romStore?: RomStore | undefined;
}

export interface MachineOptions extends BootImageOptions, SystemOptions {
  /** What to boot from. By default the quickest. */
  readonly format?: BootFormat | undefined;
  /** Boots a PC by UEFI, not by BIOS. */
  readonly uefi?: boolean | undefined;
  /** The RAM of QEMU's machine, in MiB. */
  readonly memory?: number | undefined;
  /** Further arguments for QEMU. An option and its value may be one, as in `-smp 2`. */
  readonly qemuArg?: readonly string[] | undefined;
  /** Seconds after which the machine is stopped. */
  readonly timeout?: number | undefined;
}

export function imageOptions(options: BootImageOptions): ImageOptions {
  const { genode, crossPrefix, linkAddress } = options;
  requireChoice('romStore', options.romStore, ROM_STORES);
  checkDeviceOptions(options);
  return { ...taskOf(options), genode, crossPrefix, linkAddress };
}

/** A store on disk is part of the image, so that has to be a disk. */
export function formatFor<Format extends string>(
  options: BootImageOptions & { readonly format?: Format | undefined },
): Format | 'disk' | undefined {
  const { format, romStore } = options;
  if (romStore !== 'disk' && romStore !== 'eris') return format;
  if (format === undefined || format === 'disk') return 'disk';
  throw usageError(`--rom-store ${romStore} is part of the format disk, not of ${format}`, 'leave out --format');
}

/** No option of QEMU's has a space in its name, so such a word is an option with its value, or several. */
const qemuWords = (word: string): string[] =>
  word.startsWith('-')
    ? word.split(/\s+(?=--?[a-z])/i).flatMap((part) => /^(\S+)\s+(\S.*)$/s.exec(part)?.slice(1) ?? part.trim())
    : [word];

export function launchOptions(options: MachineOptions): LaunchOptions {
  const { format, uefi, memory, timeout, qemuArg } = options;
  requireChoice('format', format, BOOT_FORMATS);
  requireWholeNumber('memory', memory, 1);
  requireTimeout(timeout, LONGEST_SECONDS);
  return {
    ...imageOptions(options),
    format: formatFor(options),
    uefi,
    memoryMiB: memory,
    qemuArgs: qemuArg?.flatMap(qemuWords),
    ports: forwardedPorts(options),
  };
}

/** `store` gets the binary of eris_rom, if that has to be built. */
export async function withRomStoreIfAsked(
  system: System,
  reader: ArchiveReader,
  options: BootImageOptions,
  store: Store,
): Promise<System> {
  const { romStore } = options;
  if (romStore === undefined) return system;
  if (romStore === 'eris') return (await import('./device.js')).withErisStore(system, reader, options, store);
  return (await import('../image/rom-store.js')).withRomStore(system, romStore, reader, taskOf(options));
}

/** The check can follow a ROM into the store "eris". The other stores serve by URN, so it comes before them. */
export async function checkedWithRomStore(
  system: System,
  reader: ArchiveReader,
  options: BootImageOptions & CheckFirstOptions,
  store: Store,
): Promise<System> {
  if (options.romStore === 'eris')
    return checkFirst(await withRomStoreIfAsked(system, reader, options, store), reader, options);
  return withRomStoreIfAsked(await checkFirst(system, reader, options), reader, options, store);
}
