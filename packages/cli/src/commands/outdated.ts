import { findOutdated } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { formatBytes } from '../output/amounts.js';
import { changeLines } from '../output/changes.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Show what is newer than depot.lock',
  operands: {},
  options: TRANSFER_OPTIONS,
  examples: [['depot outdated', 'See what "depot update" would take, and how much it would download']],
  async run(options, { store, output, task }): Promise<void> {
    const result = await findOutdated(store, { ...task, ...options });
    const { changes, held, download } = result;
    const total = changes.length > 0 ? [`${formatBytes(download)} to download`] : [];
    output.result(result, [...changeLines(changes, held), ...total]);
    if (changes.length > 0) output.note('"depot update" takes them');
    else if (held.length === 0) output.note('nothing is newer');
  },
});
