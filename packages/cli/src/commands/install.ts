import { installProject } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, formatBytes } from '../output/amounts.js';
import { changeLines } from '../output/changes.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Fetch what depot.lock says, and write it if there is none',
  operands: {},
  options: {
    frozen: { type: 'boolean', describe: 'Fail if depot.lock is not what depot.toml asks for' },
    offline: { type: 'boolean', describe: 'Ask no mirror' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot install', 'Get the same bytes as whoever committed depot.lock'],
    ['depot install --frozen', 'The same in CI, where the lock file must not change'],
  ],
  async run(options, { store, output, task }): Promise<void> {
    const result = await installProject(store, { ...task, ...options });
    const { urn, archives, moved, changes } = result;
    output.result(result, [urn]);
    const isFirst = changes.length === archives && changes.every(({ old }) => old === null);
    for (const line of isFirst ? [] : changeLines(changes)) output.note(line);
    const written = changes.length > 0 ? '; wrote depot.lock' : '';
    output.note(`installed ${counted(archives, 'archive')}: ${formatBytes(moved)} moved${written}`);
  },
});
