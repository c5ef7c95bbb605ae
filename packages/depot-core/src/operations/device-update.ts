import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { applyUpdate, planUpdate } from '../device/apply.js';
import { type Disk, openDisk, otherThan, readState } from '../device/disk.js';
import type { DeviceKey } from '../device/key.js';
import { withMedium } from '../device/medium.js';
import { letterOf, readSlot, type Slot } from '../device/slot.js';
import { carriedBlocks, writeUpdateFile } from '../device/update-file.js';
import { buildVersion, type Version } from '../device/version.js';
import { DepotError, usageError } from '../errors/error.js';
import { buildInPlaceOf, requireRoom, withFolderBeside } from '../host/files.js';
import { destinationOf } from '../image/destination.js';
import { makingOf } from '../image/making.js';
import { type CheckFirstOptions, checkFirst } from '../request/check-first.js';
import { projectOf, withDefaults } from '../request/defaults.js';
import { deviceKeyFor, deviceSystemOf } from '../request/device.js';
import { type BootImageOptions, imageOptions } from '../request/image.js';
import { keepArchivesOf, withOrigins } from '../request/made-image.js';
import { settleTarget } from '../request/project.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, type TargetOptions } from '../request/target.js';
import { totalSize } from '../resolve/boot-modules.js';
import type { Task } from '../task/task.js';

export interface UpdateDeviceOptions
  extends TargetOptions,
    Omit<BootImageOptions, 'romStore' | 'size'>,
    CheckFirstOptions {
  /** Leaves the disk as it is, and writes the update into this file, for a device that runs the disk's default slot. */
  readonly output?: string | undefined;
}

export interface UpdateDeviceResult {
  /** The closure of the new version. */
  readonly urn: string;
  /** The slot that holds it. An update file goes into whichever slot is idle. */
  readonly slot: 'A' | 'B' | null;
  /** False if the disk had that version already. */
  readonly changed: boolean;
  /** How many blocks were written, and how many of the version's blocks were there already. */
  readonly blocks: number;
  readonly reused: number;
  /** All that was written to the disk, or the size of the file. */
  readonly bytes: number;
}

type Outcome = Omit<UpdateDeviceResult, 'urn'>;

const wrongDevice = (message: string, hint: string): DepotError => new DepotError('wrong-device', message, { hint });

function requireSame(disk: Disk, what: 'board' | 'arch', asked: string | undefined): void {
  if (asked === undefined || asked === disk[what]) return;
  const message = `${disk.medium.name} is for the ${what} ${disk[what]}, and the update is for ${asked}`;
  throw wrongDevice(message, `use --${what} ${disk[what]}`);
}

/** GRUB has the key built in, so only a new image can change it. The user's default key counts on a signed disk. */
async function keyOf(disk: Disk, options: UpdateDeviceOptions): Promise<DeviceKey | undefined> {
  const { name } = disk.medium;
  if (disk.key === undefined && options.key !== undefined)
    throw wrongDevice(`${name} was made without a key`, 'leave out --key; only a new image can give the device a key');
  const key = disk.key === undefined ? undefined : await deviceKeyFor(await withDefaults(options, ['key']));
  if (key?.fingerprint === disk.key) return key;
  const given = key ? `the key given is ${key.fingerprint}` : 'no key is given';
  throw wrongDevice(`${name} boots only what the key ${disk.key} has signed, and ${given}`, 'name that key with --key');
}

async function ontoDisk(disk: Disk, version: Version, task: Task): Promise<Outcome> {
  const plan = await planUpdate(disk, version, task);
  const { alreadyIn, idle, state, present, missing } = plan;
  if (!plan.keepsIdle && state.other === 'previous' && !idle.id.equals(version.id))
    task.onNote?.(`there is no room for three versions, so the one in slot ${letterOf(idle.name)} is given up first`);
  let bytes = 0;
  const write = (offset: number, data: Uint8Array): void => {
    bytes += data.length;
    disk.medium.write(offset, data);
  };
  await applyUpdate({ ...disk, medium: { ...disk.medium, write } }, version, plan, task);
  const slot = letterOf(alreadyIn ?? idle.name);
  return { slot, changed: alreadyIn === undefined, blocks: missing.length, reused: present.length, bytes };
}

async function intoFile(
  path: string,
  version: Version,
  base: Slot,
  key: DeviceKey | undefined,
  task: Task,
): Promise<Outcome> {
  const carried = carriedBlocks(version, base);
  requireRoom(path, totalSize(carried) + version.slot.length);
  const bytes = await buildInPlaceOf(path, (temporary) => writeUpdateFile(temporary, version, base, key, task));
  const reused = version.blocks.length - carried.length;
  return { slot: null, changed: !base.id.equals(version.id), blocks: carried.length, reused, bytes };
}

/** Where an update file goes, once it is clear that the disk can be the base of one. */
function placeOfFile(output: string, disk: Disk, base: Slot, { onNote }: Task): string {
  if (output === '' || output === '-')
    throw usageError('an update file cannot go to standard output', 'give -o a path');
  const path = destinationOf(output, 'file');
  const [file, own] = [path, disk.medium.name].map((name) => statSync(name, { throwIfNoEntry: false }));
  if (file?.ino === own?.ino && file?.dev === own?.dev) throw usageError('-o names the disk itself', 'name a new file');
  if (!base.isIntact || base.area === undefined) {
    throw new DepotError('damaged-slot', `the default slot of ${disk.medium.name} is damaged`, {
      hint: 'build the image of the old version again',
    });
  }
  if (readState(disk).other === 'pending')
    onNote?.(`the file updates the default slot, not the version that is pending in ${letterOf(otherThan(base.name))}`);
  return path;
}

/**
 * Puts a new version of a system into the idle slot of a disk, for one try. Whatever is refused is refused before the
 * first write. The judge and the source of updates stay those of the default slot, unless the options name others.
 * @example
 * await updateDevice('store', '/dev/sdb', 'ada/pkg/greeter', { genode: 'genode', key: 'keys/secret.asc' });
 */
export function updateDevice(
  store: StoreRef,
  path: string,
  named?: string,
  given: UpdateDeviceOptions = {},
): Promise<UpdateDeviceResult> {
  return withMedium(path, given.output === undefined ? 'write' : 'read', async (medium) => {
    const disk = openDisk(medium);
    requireSame(disk, 'board', given.board);
    requireSame(disk, 'arch', given.arch);
    const current = readSlot(disk, readState(disk).default);
    const file = given.output === undefined ? undefined : placeOfFile(given.output, disk, current, given);
    const { judge = current.roles.judge, updatesFrom = current.roles.updatesFrom } = given;
    const asked = { ...given, board: disk.board, romStore: 'eris' as const, judge, updatesFrom };
    const { target, options, readerOf } = await settleTarget(named, asked, { needsBoard: true });
    const settings = imageOptions(options);
    const key = await keyOf(disk, options);

    return withStore(store, options, async (opened) => {
      const reader = await readerOf(opened);
      const resolved = await resolveTarget(reader, target, options);
      requireSame(disk, 'arch', resolved.map.arch);
      if (current.devices.nic && !resolved.devices?.nic)
        options.onNote?.('the default slot was built with --net, and the new version is not');
      const checked = await checkFirst(await deviceSystemOf(resolved, reader, options, opened, key), reader, options);
      const system = await withOrigins(opened, checked, reader, settings);
      const made = await makingOf(system, 'disk', settings);
      const version = await withFolderBeside(join(tmpdir(), 'depot-slot'), (work) =>
        buildVersion({ ...system, made }, work, settings),
      );
      await keepArchivesOf(opened, system, { project: await projectOf(options), as: 'update' }, settings);
      const outcome = file ? intoFile(file, version, current, key, settings) : ontoDisk(disk, version, settings);
      return { urn: system.closure, ...(await outcome) };
    });
  });
}
