import { openDisk, readState } from '../device/disk.js';
import { withMedium } from '../device/medium.js';
import { letterOf, readSlot } from '../device/slot.js';
import { rollBack } from '../device/status.js';
import type { Task } from '../task/task.js';

export interface RollBackDeviceResult {
  /** `cancelled` if a try was pending, and the default slot has stayed the same. */
  readonly action: 'cancelled' | 'rolled-back';
  /** The slot that boots from now on, and its closure. */
  readonly slot: 'A' | 'B';
  readonly closure: string | null;
}

/**
 * Cancels a pending try, or else goes back to the slot that was confirmed before, once that has been verified.
 * @example
 * const { slot } = await rollBackDevice('system.img');
 */
export function rollBackDevice(path: string, options: Task = {}): Promise<RollBackDeviceResult> {
  return withMedium(path, 'write', async (medium) => {
    const disk = openDisk(medium);
    const action = await rollBack(disk, options);
    const { name, record } = readSlot(disk, readState(disk).default);
    return { action, slot: letterOf(name), closure: record?.closure ?? null };
  });
}
