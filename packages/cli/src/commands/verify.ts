import { verifyStore } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { counted } from '../output/amounts.js';

export default defineCommand({
  group: 'The store',
  summary: 'Check every block, and repair the store',
  operands: {},
  options: {
    repair: {
      type: 'boolean',
      describe: 'Rebuild the index, and set damaged blocks aside so that add or fetch heals them',
    },
  },
  examples: [
    ['depot verify', 'Check every block of the store'],
    ['depot verify --repair', 'Mend what can be mended, and list what has to be added or fetched again'],
  ],
  async run(options, { store, output, task }): Promise<void> {
    const result = await verifyStore(store, { ...task, ...options });
    const { ok, archives, blocks, faults } = result;
    output.result(result, ok ? [`ok: ${counted(archives, 'archive')}, ${counted(blocks, 'block')}`] : []);
    for (const { message, repaired } of faults) if (repaired) output.note(`repaired: ${message}`);
  },
});
