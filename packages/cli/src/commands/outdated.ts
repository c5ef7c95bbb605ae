import { findOutdated } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { formatBytes } from '../output/amounts.js';
import { changeLines, nothingNewer } from '../output/changes.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Show what is newer than depot.lock',
  operands: {},
  options: TRANSFER_OPTIONS,
  examples: [['depot outdated', 'See what "depot update" would take, and how much it would download']],
  async run(options, { store, output, task }): Promise<void> {
    const result = await findOutdated(store, { ...task, ...options });
    const { changes, held, download, withdrawn, unknown, failures } = result;
    const total = changes.length > 0 ? [`${formatBytes(download)} to download`] : [];
    const gone = withdrawn.map(({ path, state }) => `${path} has been ${state} by its provider`);
    const untold = unknown.map(({ name, reason }) => `cannot tell whether ${name} has a newer version: ${reason}`);
    output.result(result, [...changeLines(changes, held), ...total, ...gone, ...untold]);
    if (changes.length > 0) output.note('"depot update" takes them');
    else if (held.length + withdrawn.length + unknown.length + failures.length === 0) output.note(nothingNewer(result));
    else if (withdrawn.some(({ state }) => state === 'withdrawn'))
      output.note('name a version that is on offer with "depot install PKG", or drop it with "depot uninstall PKG"');
    if (withdrawn.some(({ state }) => state === 'replaced'))
      output.note('"depot update --replace" takes the new content');
  },
});
