import { statsOf } from '@eris-depot/core/store/stats';
import { defineCommand } from '../command.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';

export default defineCommand({
  operands: {},
  options: {},
  examples: [['depot stats', 'See how much the store holds and what it takes on disk']],
  async run(_, session): Promise<void> {
    const stats = await statsOf(await session.store(), session.task);
    const rows = [
      ['archives', String(stats.archives)],
      ['kept closures', String(stats.closures)],
      ['files', String(stats.files)],
      ['logical size', formatBytes(stats.logicalSize)],
      ['stored size', formatBytes(stats.storedSize)],
      ['saved by sharing', formatBytes(stats.savedBySharing)],
    ];
    session.output.result(stats, table(rows, [1]));
  },
});
