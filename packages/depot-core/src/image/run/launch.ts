// Builds a system in a folder of its own, and says how to start it there.
//
// `withLaunch` gives a `Launch`: the command line of Genode on Linux, or of QEMU. `runMachine` starts it and reads its
// log. follow.ts shows that log for `run`, and autopilot.ts judges it for `test`. debug/ finds the line of a crash.
import { copyFileSync, existsSync, lstatSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { removePath } from '@eris-depot/eris/remove';
import { DepotError, usageError } from '../../errors/error.js';
import { findProgram, requireTools } from '../../host/programs.js';
import { inTemporaryFolder } from '../../host/temporary-folder.js';
import type { Devices, RomMap, System } from '../../resolve/rom-map.js';
import { buildImage } from '../build.js';
import { BENDER, checkoutFile } from '../checkout.js';
import { type ImageOptions, requireBoard } from '../format.js';
import type { BootFormat } from '../kinds.js';
import { recordedFiles } from '../record.js';
import type { DebugInfo } from './debug/debug-info.js';
import type { Launch } from './machine.js';
import { modelOf, type QemuOptions, qemuArgs } from './qemu.js';

export interface LaunchOptions extends ImageOptions, QemuOptions {
  /** By default, the quickest that the board can boot. */
  readonly format?: BootFormat | undefined;
  readonly debugInfo?: DebugInfo | undefined;
  /** Lends a folder that may still have the image of an earlier run of that kind. By default each run gets a new one. */
  readonly keptFolder?: ((kind: string) => { folder: string; release(): void } | undefined) | undefined;
}

/** QEMU gives commas and spaces in a path a meaning, so it gets only these names. */
const IMAGE = 'image';
const LOADER = 'bender';

/** The arches that Linux runs natively, by Node's name for the machine. */
const NATIVE_ARCHES: Readonly<Record<string, readonly string[]>> = {
  x64: ['x86_64', 'x86_32'],
  arm64: ['arm_v8a', 'arm_v7a'],
  arm: ['arm_v7a'],
};

/** The quickest comes first. */
function bootableFormats({ board, kernel }: RomMap, uefi = false): BootFormat[] {
  if (board === 'linux') return ['dir'];
  if (board !== 'pc') return ['elf'];
  return kernel === 'hw' && !uefi ? ['elf', 'iso', 'disk'] : ['iso', 'disk'];
}

function formatFor(map: RomMap, { format, uefi }: LaunchOptions): BootFormat {
  const { board, kernel } = map;
  if (uefi && board !== 'pc') {
    throw new DepotError('wrong-format', `the board ${board} does not boot by UEFI`, { hint: 'leave out --uefi' });
  }
  const possible = bootableFormats(map, uefi);
  const chosen = format ?? possible[0];
  if (chosen && possible.includes(chosen)) return chosen;
  throw new DepotError(
    'wrong-format',
    `${kernel} on the board ${board} does not boot from the format ${format}${uefi ? ' by UEFI' : ''}`,
    {
      hint: `use --format ${possible.join(' or ')}`,
    },
  );
}

function refuseWhatNeedsQemu({ screen, ports = [] }: LaunchOptions): void {
  const option = screen === 'screenshot' ? '--screenshot' : ports.length > 0 ? '--forward' : undefined;
  if (option) throw usageError(`${option} needs QEMU, and the board linux runs without it`, 'use --board pc');
}

/** Genode's driver for Linux opens `tap0`. Without it, the log fills with errors that name no cause. */
function warnWithoutTap({ onWarning }: LaunchOptions): void {
  const interfaces = '/proc/net/dev';
  if (!existsSync(interfaces) || /^\s*tap0:/m.test(readFileSync(interfaces, 'utf8'))) return;
  onWarning?.({
    code: 'no-devices',
    message: 'the network of the board linux needs the interface tap0, which this machine does not have',
    hint: 'use --board pc; or as root: ip tuntap add tap0 mode tap user "$USER", bring it up, and serve DHCP on it',
  });
}

function nativeLaunch({ arch }: RomMap, folder: string): Launch {
  if (process.platform !== 'linux' || !NATIVE_ARCHES[process.arch]?.includes(arch)) {
    throw new DepotError('no-emulator', `Linux binaries for ${arch} do not run on this machine`, {
      hint: 'choose a board that QEMU emulates, such as --board pc',
    });
  }
  return { program: './core', args: [], cwd: join(folder, IMAGE), isEmulator: false };
}

function emulatedLaunch(
  board: string,
  devices: Devices,
  format: BootFormat,
  folder: string,
  options: LaunchOptions,
): Launch {
  const model = modelOf(board);
  requireTools(`running the board ${board}`, [model.qemu]);
  let medium = ['-kernel', IMAGE];
  if (format === 'iso') medium = ['-cdrom', IMAGE];
  else if (format === 'disk') medium = ['-drive', `format=raw,file=${IMAGE}`];
  else if (board === 'pc') {
    copyFileSync(checkoutFile(options, BENDER), join(folder, LOADER));
    medium = ['-kernel', LOADER, '-append', 'serial', '-initrd', IMAGE];
  }
  const program = findProgram(model.qemu.program) ?? model.qemu.program;
  return {
    program,
    args: qemuArgs(board, devices, medium, options),
    cwd: folder,
    isEmulator: true,
    hasMonitor: options.screen === 'screenshot',
  };
}

/** Leaves only what the build of the image wrote, so that a run never sees what an earlier system has made. */
function clearAroundImage(folder: string): void {
  for (const name of readdirSync(folder)) if (name !== IMAGE) removePath(join(folder, name));
  const image = join(folder, IMAGE);
  if (!lstatSync(image, { throwIfNoEntry: false })?.isDirectory()) return;
  const recorded = recordedFiles(image);
  for (const entry of readdirSync(image, { withFileTypes: true }))
    if (!entry.isFile() || !recorded?.has(entry.name)) removePath(join(image, entry.name));
}

async function inKeptFolder<T>(
  kept: { folder: string; release(): void },
  use: (folder: string) => Promise<T>,
): Promise<T> {
  try {
    clearAroundImage(kept.folder);
    return await use(kept.folder);
  } finally {
    kept.release();
  }
}

const withFirmware = (options: LaunchOptions, { display }: Devices): LaunchOptions =>
  display === 'firmware' ? { ...options, uefi: true } : options;

/** Boots the disk of a PC as it is. What the system writes stays on it. */
export function withLaunchOfDisk<T>(
  path: string,
  devices: Devices,
  options: LaunchOptions,
  use: (launch: Launch) => Promise<T>,
): Promise<T> {
  return inTemporaryFolder('run', (folder) => {
    symlinkSync(resolve(path), join(folder, IMAGE));
    return use(emulatedLaunch('pc', devices, 'disk', folder, withFirmware(options, devices)));
  });
}

/** `use` needs neither the system's blocks nor the store. Unless its folder is kept, the image is removed afterwards. */
export async function withLaunch<T>(
  system: System,
  asked: LaunchOptions,
  use: (launch: Launch) => Promise<T>,
): Promise<T> {
  const { map, devices = {} } = system;
  const options = withFirmware(asked, devices);
  const board = requireBoard(map, 'running a system');
  const format = formatFor(map, options);
  if (format === 'dir') refuseWhatNeedsQemu(options);
  if (format === 'dir' && devices.nic) warnWithoutTap(options);
  // A system writes to its disk, so that would never be unchanged.
  const kept = format === 'disk' ? undefined : options.keptFolder?.(`${encodeURIComponent(board)}-${format}`);
  const start = async (folder: string): Promise<T> => {
    const launch =
      format === 'dir' ? nativeLaunch(map, folder) : emulatedLaunch(board, devices, format, folder, options);
    await buildImage(system, format, join(folder, IMAGE), kept ? options : { ...options, store: undefined });
    const info = options.debugInfo;
    return use({ ...launch, debug: info && { info, folder: join(folder, 'debug'), task: options } });
  };
  return kept ? inKeptFolder(kept, start) : inTemporaryFolder('run', start);
}
