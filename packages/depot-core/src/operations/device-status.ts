import { type Disk, openDisk, otherThan, PAGE, readState, type SlotName } from '../device/disk.js';
import { withMedium } from '../device/medium.js';
import { letterOf, readSlot, type Slot } from '../device/slot.js';
import { damagedRoms } from '../device/status.js';
import { Room } from '../device/table.js';
import { type Detail, shortened } from '../errors/error.js';
import { totalSize } from '../resolve/boot-modules.js';
import type { Task } from '../task/task.js';

export interface DeviceStatusOptions extends Task {
  /** Also reads and verifies every block of both slots. */
  readonly verify?: boolean | undefined;
}

export interface SlotStatus {
  readonly slot: 'A' | 'B';
  /**
   * One slot is the `default`. The other is `empty`; `pending` until the next boot tries it; `on-trial` from then until
   * it is confirmed; `failed` or `cancelled` if it never was; `previous` if it was the default before, and
   * `rolled-back` if it was given up for an earlier version.
   */
  readonly state: 'default' | 'empty' | 'pending' | 'on-trial' | 'failed' | 'cancelled' | 'previous' | 'rolled-back';
  readonly closure: string | null;
  /** How many ROMs its system has, and the bytes of their blocks. */
  readonly roms: number;
  readonly bytes: number;
  readonly damaged: boolean;
}

export interface DeviceStatus {
  readonly board: string;
  readonly arch: string;
  /** The fingerprint of the key that updates have to be signed with. */
  readonly key: string | null;
  readonly slots: readonly SlotStatus[];
  /** The bytes of the room for blocks, and those of them that neither slot reaches. */
  readonly size: number;
  readonly free: number;
}

async function isDamaged(disk: Disk, slot: Slot, options: DeviceStatusOptions): Promise<boolean> {
  const hasParts = slot.isIntact && slot.area !== undefined;
  const roms = hasParts && options.verify ? await damagedRoms(disk, slot, options) : [];
  if (hasParts && roms.length === 0) return false;
  const part = roms.length > 0 ? 'ROMs do' : slot.isIntact ? 'table of blocks does' : 'boot files do';
  options.onProblem?.({
    code: 'damaged-slot',
    message: `slot ${letterOf(slot.name)} of ${disk.medium.name} is damaged: its ${part} not verify`,
    details: shortened(roms.map((label): Detail => ['ROM', label])),
    hint: '"depot device update" writes whatever is damaged anew',
  });
  return true;
}

/**
 * Tells what the two slots of a disk hold. The disk is an image file or a block device.
 * @example
 * const { slots, free } = await deviceStatus('system.img');
 */
export function deviceStatus(path: string, options: DeviceStatusOptions = {}): Promise<DeviceStatus> {
  return withMedium(path, 'read', async (medium) => {
    const disk = openDisk(medium);
    const state = readState(disk);
    const names: SlotName[] = state.other === 'empty' ? [state.default] : [state.default, otherThan(state.default)];
    const filled = names.map((name) => readSlot(disk, name));
    const slots: SlotStatus[] = [];
    for (const name of ['a', 'b'] as const) {
      const slot = filled.find((one) => one.name === name);
      slots.push({
        slot: letterOf(name),
        state: name === state.default ? 'default' : state.other,
        closure: slot?.record?.closure ?? null,
        roms: Object.keys(slot?.record?.roms ?? {}).length,
        bytes: totalSize([...(slot?.table.values() ?? [])]),
        damaged: slot !== undefined && (await isDamaged(disk, slot, options)),
      });
    }
    const free = new Room(disk, ...filled.map(({ table }) => table.values())).freeBytes;
    return { board: disk.board, arch: disk.arch, key: disk.key ?? null, slots, size: disk.pages * PAGE, free };
  });
}
