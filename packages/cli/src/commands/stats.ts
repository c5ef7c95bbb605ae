import { measureStore } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';

export default defineCommand({
  group: 'The store',
  summary: 'Show what the store holds and what sharing saves',
  operands: {},
  options: {},
  examples: [['depot stats', 'See how much the store holds and what it takes on disk']],
  async run(_, { store, output, task }): Promise<void> {
    const stats = await measureStore(store, task);
    const rows = [
      ['archives', String(stats.archives)],
      ['kept closures', String(stats.closures)],
      ['files', String(stats.files)],
      ['logical size', formatBytes(stats.logicalSize)],
      ['stored size', formatBytes(stats.storedSize)],
      ['saved by sharing', formatBytes(stats.savedBySharing)],
      ['vector kernel', stats.instructionSet ? `${stats.vectorKernel} (${stats.instructionSet})` : stats.vectorKernel],
    ];
    output.result(stats, table(rows, [1]));
  },
});
