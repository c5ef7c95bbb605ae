import { deviceStatus } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { DISK } from '../options/device.js';
import { counted, formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Show what the two slots of a disk hold, and the free room',
  operands: { disk: DISK },
  options: { verify: { type: 'boolean', describe: 'Also read and verify every block' } },
  examples: [['depot device status /dev/sdb', 'See whether the last update was confirmed']],
  async run({ disk, ...options }, { output, task }): Promise<void> {
    const result = await deviceStatus(disk, { ...task, ...options });
    const { board, arch, key, slots, size, free } = result;
    const rows = slots.map(({ slot, state, closure, roms, bytes, damaged }) => [
      slot,
      damaged ? `${state}, damaged` : state,
      ...(closure === null ? [] : [counted(roms, 'ROM'), formatBytes(bytes), closure]),
    ]);
    output.result(result, [
      ...table(rows, [2, 3]),
      `${formatBytes(free)} of ${formatBytes(size)} free; ${board}, ${arch}; ${key ? `signed by ${key}` : 'no key'}`,
    ]);
  },
});
