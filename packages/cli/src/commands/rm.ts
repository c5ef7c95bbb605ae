import { removeArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'The store',
  summary: 'Remove archives or closures',
  operands: { archive: { count: 'many', describe: 'archives, patterns, or the URNs of kept closures' } },
  options: {
    force: { type: 'boolean', describe: 'Remove archives even if kept ones need them' },
    'dry-run': { type: 'boolean', describe: 'Only show what would go' },
  },
  examples: [
    ['depot rm ada/pkg/editor/2 ada/src/editor/2', 'Remove a pkg together with its source'],
    ["depot rm 'ada/*/test-*/*' --dry-run", 'See what a pattern would remove, in all versions'],
  ],
  async run({ archive, ...options }, { store, output, task }): Promise<void> {
    const result = await removeArchives(store, archive, { ...task, ...options });
    output.result(result, options.dryRun ? result.removed.map((name) => `would remove ${name}`) : []);
  },
});
