// Puts a version into the idle slot of a disk. eris_rom's update.c takes the same steps on the running device.
//
// Whenever the power fails, the default slot is whole, and the state never offers a slot that is half written:
//   1. missing blocks and a new table go into room that neither slot reaches; sync
//   2. all blocks of the new version are read back and verified
//   3. the idle slot is marked as empty; sync; it is written; sync; it is read back
//   4. it is marked for one try; sync
import { DepotError, waysOut } from '../errors/error.js';
import { totalSize } from '../resolve/boot-modules.js';
import type { Task } from '../task/task.js';
import { intactOnDisk, writeBlocks } from './blocks.js';
import { type Disk, otherThan, readState, type SlotName, type State, writeState } from './disk.js';
import { readSlot, type Slot } from './slot.js';
import { AREAS, findTable, type PlacedBlock, Room, readTable, writeTable } from './table.js';
import type { Version } from './version.js';

export interface UpdatePlan {
  readonly state: State;
  readonly current: Slot;
  readonly idle: Slot;
  /** Set if a slot that is the default, or is to be tried, holds this version whole. */
  readonly alreadyIn?: SlotName;
  /** Whether the idle slot stays whole until the new version takes its place. */
  readonly keepsIdle: boolean;
  readonly present: readonly PlacedBlock[];
  readonly missing: readonly PlacedBlock[];
}

function noRoom({ medium }: Disk, what: string, needed: number, available: number): DepotError {
  return new DepotError('no-room', `the update does not fit on ${medium.name}`, {
    details: [[what, `${needed}, and there is room for ${available}`]],
    ...waysOut('make the system smaller', 'write a new image with a larger --size'),
  });
}

/** Decides where everything goes, or refuses. It writes nothing. */
export async function planUpdate(disk: Disk, version: Version, task: Task): Promise<UpdatePlan> {
  const { id, slot, blocks } = version;
  const written = readState(disk);
  const [first, second] = [readSlot(disk, written.default), readSlot(disk, otherThan(written.default))];
  // As GRUB would, take a version that was confirmed once in place of a default slot that is damaged.
  const fallsBack = !first.isIntact && second.isIntact && ['previous', 'rolled-back'].includes(written.other);
  const [current, idle] = fallsBack ? [second, first] : [first, second];
  const state = { ...written, default: current.name };
  const inCurrent = await intactOnDisk(disk, current.table, blocks, task);
  const others = blocks.filter(({ reference }) => !inCurrent.has(reference));
  const inIdle = await intactOnDisk(disk, idle.table, others, task);
  const present = [...inCurrent.values(), ...inIdle.values()];
  const absent = others.filter(({ reference }) => !inIdle.has(reference));
  const plan = { state, current, idle, present, missing: [], keepsIdle: true };

  const holdsIt = (one: Slot): boolean =>
    one.id.equals(id) &&
    one.isIntact &&
    absent.length === 0 &&
    present.every(({ reference, offset }) => one.table.get(reference)?.offset === offset);
  const holder = [current, ...(state.other === 'pending' ? [idle] : [])].find(holdsIt);
  if (holder) return { ...plan, alreadyIn: holder.name };

  const slotSize = disk.partitions[idle.name].size;
  if (slot.length > slotSize) throw noRoom(disk, 'bytes of the slot', slot.length, slotSize);
  if (blocks.length > disk.tableCapacity) throw noRoom(disk, 'blocks', blocks.length, disk.tableCapacity);
  const roomBeside = (...slots: Slot[]): Room => new Room(disk, present, ...slots.map(({ table }) => table.values()));
  // The idle slot is about to be overwritten, so it is given up early rather than leave the device without updates.
  const besideBoth = state.other !== 'empty' && !idle.id.equals(id) && roomBeside(current, idle).place(absent);
  const missing = besideBoth || roomBeside(current).place(absent);
  if (!missing) throw noRoom(disk, 'bytes of new blocks', totalSize(absent), roomBeside(current).freeBytes);
  return { ...plan, missing, keepsIdle: Boolean(besideBoth) };
}

function notWritten({ medium }: Disk): DepotError {
  return new DepotError('not-written', `${medium.name} does not hold what was written to it`, {
    hint: 'its default slot is as it was; the disk may be worn out, so try once more or replace it',
  });
}

export async function applyUpdate(disk: Disk, version: Version, plan: UpdatePlan, task: Task): Promise<void> {
  const { current, idle, present, missing } = plan;
  let { state } = plan;
  const setOther = (other: State['other']): void => {
    if (state.other !== other) writeState(disk, { ...state, other });
    state = { ...state, other };
  };
  if (readState(disk).default !== state.default) writeState(disk, state);
  // Whoever asks for the version that is the default does not want the next boot to try another.
  if (plan.alreadyIn === current.name && state.other === 'pending') setOther('cancelled');
  // An earlier run may have been cut off between its last write and its sync.
  if (plan.alreadyIn) return disk.medium.sync();

  if (!plan.keepsIdle) setOther('empty');
  await writeBlocks(disk, missing, version.source, task);
  // An earlier run may have left a table of the same name, and two of them must never exist.
  const area =
    findTable(disk, idle.name, version.id) ??
    (AREAS.find((free) => free !== current.area && free !== idle.area) as number);
  writeTable(disk, area, idle.name, version.id, [...present, ...missing]);
  disk.medium.sync();

  const intact = await intactOnDisk(disk, readTable(disk, area), version.blocks, task);
  if (intact.size < version.blocks.length) throw notWritten(disk);

  setOther('empty');
  const { start } = disk.partitions[idle.name];
  disk.medium.write(start, version.slot);
  disk.medium.sync();
  if (!disk.medium.read(start, version.slot.length).equals(version.slot)) throw notWritten(disk);

  setOther('pending');
}
