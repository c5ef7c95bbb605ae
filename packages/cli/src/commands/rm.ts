import { removeArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { closuresCaveat } from '../output/closures.js';

export default defineCommand({
  group: 'The store',
  summary: 'Remove archives or closures',
  operands: { archive: { count: 'many', describe: 'archives, or the URNs of kept closures' } },
  options: { force: { type: 'boolean', describe: 'Remove archives even if kept ones need them' } },
  examples: [['depot rm ada/pkg/editor/2 ada/src/editor/2', 'Remove a pkg together with its source']],
  async run({ archive, ...options }, { store, output, task }): Promise<void> {
    const result = await removeArchives(store, archive, { ...task, ...options });
    output.result(result);
    for (const name of result.removed) output.note(`removed ${name}`);
    output.note(`"depot gc" gives the disk space back${closuresCaveat(result.keptClosures)}`);
  },
});
