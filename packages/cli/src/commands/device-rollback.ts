import { rollBackDevice } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { DISK } from '../options/device.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Cancel a pending try, or go back to the slot confirmed before',
  operands: { disk: DISK },
  options: {},
  examples: [['depot device rollback /dev/sdb', 'Undo the last update']],
  async run({ disk }, { output, task }): Promise<void> {
    const result = await rollBackDevice(disk, task);
    output.result(result);
    output.note(
      `${result.action === 'cancelled' ? 'cancelled the try' : 'rolled back'}; ${disk} boots slot ${result.slot}`,
    );
  },
});
