import { updateProject } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { formatBytes } from '../output/amounts.js';
import { changeLines, nothingNewer } from '../output/changes.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Take the newest versions, and rewrite depot.lock',
  operands: { name: { count: 'any', describe: 'packages of the project, or patterns; by default all' } },
  options: {
    'dry-run': { type: 'boolean', describe: 'Only show what would change' },
    offline: { type: 'boolean', describe: 'Take the newest versions that the store has' },
    replace: { type: 'boolean', describe: 'Also take other content that is published under a locked name' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot update', 'Update all packages, and the base system'],
    ['depot update ada/pkg/editor', 'Update one, and leave the others as they are locked'],
  ],
  async run({ name, ...options }, { store, output, task }): Promise<void> {
    const result = await updateProject(store, name, { ...task, ...options });
    const { changes, download, failures } = result;
    const bytes = `${formatBytes(download)} ${options.dryRun ? 'to download' : 'downloaded'}`;
    output.result(result, changes.length > 0 ? [...changeLines(changes), bytes] : []);
    if (changes.length + failures.length === 0) output.note(nothingNewer(result));
    if (changes.length > 0 && !options.dryRun) output.note('wrote depot.lock');
  },
});
