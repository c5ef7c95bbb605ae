import { removeFromStore } from '@eris-depot/core/store/remove';
import { defineCommand } from '../command.js';
import { closuresCaveat } from '../output/closures.js';

export default defineCommand({
  operands: { archive: { count: 'many', describe: 'archives, or the URNs of kept closures' } },
  options: { force: { type: 'boolean', describe: 'Remove archives even if kept ones need them' } },
  examples: [['depot rm ada/pkg/editor/2 ada/src/editor/2', 'Remove a pkg together with its source']],
  async run({ archive, force }, session): Promise<void> {
    const removed = await removeFromStore(await session.store(), archive, { ...session.task, force });
    session.output.result({ removed });
    for (const name of removed) session.output.note(`removed ${name}`);
    session.output.note(`"depot gc" gives the disk space back${closuresCaveat(await session.store())}`);
  },
});
