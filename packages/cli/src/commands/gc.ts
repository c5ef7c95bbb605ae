import { collectGarbage } from '@eris-depot/core/store/collect';
import { defineCommand } from '../command.js';
import { requireWholeNumber } from '../options/numbers.js';
import { counted, formatBytes } from '../output/amounts.js';
import { closuresCaveat } from '../output/closures.js';

export default defineCommand({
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
  async run({ 'dry-run': dryRun, 'keep-latest': keepLatest }, session): Promise<void> {
    requireWholeNumber('keep-latest', keepLatest, 1);
    const collected = await collectGarbage(await session.store(), { ...session.task, dryRun, keepLatest });
    const [remove, free] = dryRun ? ['would remove', 'would free'] : ['removed', 'freed'];
    session.output.result(collected, [
      ...collected.removed.map((path) => `${remove} ${path}`),
      `${free} ${formatBytes(collected.freedBytes)} in ${counted(collected.freedBlocks, 'block')}`,
    ]);
    const caveat = closuresCaveat(await session.store());
    if (caveat) session.output.note(`all that has no name counts as garbage${caveat}`);
  },
});
