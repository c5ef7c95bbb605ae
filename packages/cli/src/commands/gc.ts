import { collectGarbage } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { counted, formatBytes } from '../output/amounts.js';

export default defineCommand({
  group: 'The store',
  summary: 'Give back the disk space that nothing needs',
  operands: {},
  options: {
    'dry-run': { type: 'boolean', describe: 'Only show what would go' },
    'keep-latest': {
      type: 'number',
      describe: 'Keep only this many versions of each archive, with all that they need',
    },
  },
  examples: [
    ['depot gc', 'Give back the space of removed archives'],
    ['depot gc --keep-latest 2 --dry-run', 'See what keeping two versions of everything would free'],
  ],
  async run(options, { store, output, task }): Promise<void> {
    const result = await collectGarbage(store, { ...task, ...options });
    const [remove, free] = options.dryRun ? ['would remove', 'would free'] : ['removed', 'freed'];
    const downloads = result.freedDownloads > 0 ? ` and ${counted(result.freedDownloads, 'unfinished download')}` : '';
    output.result(result, [
      ...result.removed.map((path) => `${remove} ${path}`),
      `${free} ${formatBytes(result.freedBytes)} in ${counted(result.freedBlocks, 'block')}${downloads}`,
    ]);
  },
});
