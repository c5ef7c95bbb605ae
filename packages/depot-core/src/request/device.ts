// From options to a system for a device: its key, its roles, and the binary of eris_rom.
import type { ArchiveReader } from '../archive/reader.js';
import { openDisk, otherThan, readState } from '../device/disk.js';
import { planDeviceImage } from '../device/image.js';
import { type DeviceKey, deviceKeyOf } from '../device/key.js';
import { withMedium } from '../device/medium.js';
import { readSlot } from '../device/slot.js';
import { DEVICE_SERVERS, type DeviceSystem, withDeviceServers } from '../device/system.js';
import { codeOf } from '../errors/error.js';
import { ERIS_ROM } from '../genode/programs.js';
import { configForStore } from '../image/rom-store.js';
import type { StoreSystem } from '../image/store/store.js';
import { fileSigner } from '../remote/trust/signer.js';
import type { Devices, System } from '../resolve/rom-map.js';
import { ServerRoms } from '../resolve/server-roms.js';
import type { Store } from '../store/store.js';
import { taskOf } from '../task/task.js';
import type { BootImageOptions, MachineOptions } from './image.js';
import { bytesOf, refuseOptions } from './options.js';
import { signingOptions } from './signing.js';
import type { TargetOptions } from './target.js';

export async function deviceKeyFor(options: BootImageOptions): Promise<DeviceKey | undefined> {
  const { keyFile, ...choice } = signingOptions(options);
  return keyFile === undefined ? undefined : deviceKeyOf(await fileSigner(keyFile, choice), keyFile);
}

const unlessNone = (child: string | undefined): string | undefined => (child === 'none' ? undefined : child);

/** Takes the drivers and eris_rom. Where there is no binary of that, it is built, and `added` names the result. */
async function romsOfServers(
  system: System,
  reader: ArchiveReader,
  options: BootImageOptions,
  store: Store,
): Promise<{ roms: ServerRoms; added?: System['added'] }> {
  const roms = await ServerRoms.of(system, reader, taskOf(options));
  const drivers = DEVICE_SERVERS.filter(({ binary }) => binary !== ERIS_ROM.binary);
  const subject = 'a ROM store on disk needs';
  if (await roms.has(...DEVICE_SERVERS.filter((server) => !drivers.includes(server)))) {
    await roms.take(DEVICE_SERVERS, subject);
    return { roms };
  }
  const { absentApis, buildErisRom } = await import('./eris-rom.js');
  await roms.take(drivers, subject, absentApis(roms, reader));
  const { rom, archive } = await buildErisRom(store, reader, roms, system.map.arch, options);
  roms.roms.set(ERIS_ROM.binary, rom);
  return { roms, added: { [archive.path]: archive.urn } };
}

export async function deviceSystemOf(
  system: System,
  reader: ArchiveReader,
  options: BootImageOptions,
  store: Store,
  key: DeviceKey | undefined,
): Promise<DeviceSystem> {
  const task = taskOf(options);
  const init = await configForStore(system, 'eris');
  const { roms, added } = await romsOfServers(system, reader, options, store);
  const roles = { judge: unlessNone(options.judge), updatesFrom: unlessNone(options.updatesFrom) };
  if (roles.updatesFrom !== undefined && !key) {
    task.onWarning?.({
      code: 'unsigned-updates',
      message: `without a key, whoever can give "${roles.updatesFrom}" a file can replace the system`,
      hint: 'make the first image of the device with --key',
    });
  }
  return withDeviceServers({ ...system, added }, init, roms, { key, roles }, task);
}

export async function withErisStore(
  system: System,
  reader: ArchiveReader,
  options: BootImageOptions,
  store: Store,
): Promise<StoreSystem> {
  const device = await deviceSystemOf(system, reader, options, store, await deviceKeyFor(options));
  const size = bytesOf('size', options.size);
  return {
    ...device,
    planOwnDisk: ({ made, added }, settings) => planDeviceImage({ ...device, made, added }, size, settings),
  };
}

/** The closure that a disk with two slots boots next, and the devices that it expects. Nothing for another image. */
export async function diskToBoot(
  path: string,
  options: MachineOptions & TargetOptions & { readonly gdb?: boolean | undefined },
): Promise<{ path: string; closure: string; devices: Devices } | undefined> {
  const slot = await withMedium(path, 'read', async (medium) => {
    const disk = openDisk(medium);
    const state = readState(disk);
    return readSlot(disk, state.other === 'pending' ? otherThan(state.default) : state.default);
  }).catch((error: unknown) => (codeOf(error) === 'not-a-device-disk' ? undefined : Promise.reject(error)));
  if (!slot) return undefined;
  refuseOptions(options, ['module', 'romStore', 'net', 'display', 'gdb'], 'a disk that is built already');
  return { path, closure: slot.record?.closure ?? '', devices: slot.devices };
}
