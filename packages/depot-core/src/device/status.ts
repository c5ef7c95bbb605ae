// What the slots of a disk hold, whether they are whole, and the way back.
import { ErisError } from '@eris-depot/eris/node';
import { DepotError } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { intactOnDisk, listBlocks, sourceOnDisk } from './blocks.js';
import { type Disk, otherThan, readState, writeState } from './disk.js';
import { letterOf, readSlot, type Slot } from './slot.js';

/** The labels of the slot's stored ROMs that do not verify. */
export async function damagedRoms(disk: Disk, { table, stored }: Slot, task: Task): Promise<string[]> {
  const intact = await intactOnDisk(disk, table, [...table.values()], task);
  const source = sourceOnDisk(disk, intact);
  const isWhole = (urns: readonly string[]): Promise<boolean> =>
    listBlocks(urns, source, task).then(
      (blocks) => blocks.every(({ reference, size }) => intact.get(reference)?.size === size),
      (error: unknown) => (error instanceof ErisError ? false : Promise.reject(error)),
    );
  if (await isWhole([...stored.values()])) return [];
  const damaged: string[] = [];
  for (const [label, urn] of stored) if (!(await isWhole([urn]))) damaged.push(label);
  return damaged;
}

/** Cancels a try, or else makes the slot that was confirmed before the default again. */
export async function rollBack(disk: Disk, task: Task): Promise<'cancelled' | 'rolled-back'> {
  const state = readState(disk);
  if (state.other === 'pending' || state.other === 'on-trial') {
    writeState(disk, { ...state, other: 'cancelled' });
    return 'cancelled';
  }
  const other = readSlot(disk, otherThan(state.default));
  const refusal = (reason: string): DepotError =>
    new DepotError('no-rollback', `cannot roll ${disk.medium.name} back: ${reason}`, {
      hint: 'put the version that you want on it with "depot device update"',
    });
  if (state.other !== 'previous') throw refusal('no try is pending, and no slot holds an earlier confirmed version');
  if (!other.isIntact || (await damagedRoms(disk, other, task)).length > 0)
    throw refusal(`the version in slot ${letterOf(other.name)} is damaged`);
  // One letter at a time, so that no torn write can mark the earlier version without making it the default.
  writeState(disk, { default: other.name, other: 'previous' });
  writeState(disk, { default: other.name, other: 'rolled-back' });
  return 'rolled-back';
}
