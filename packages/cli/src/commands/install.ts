import { installProject } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, formatBytes } from '../output/amounts.js';
import { changeLines } from '../output/changes.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Fetch what the project needs, or add packages to it',
  operands: { pkg: { count: 'any', describe: 'packages to add to depot.toml, with or without a version' } },
  options: {
    frozen: { type: 'boolean', describe: 'Fail if depot.lock is not what depot.toml asks for' },
    source: { type: 'boolean', describe: 'Also fetch the src and api archives of all binaries' },
    offline: { type: 'boolean', describe: 'Ask no mirror' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot install', 'Get the same bytes as whoever committed depot.lock'],
    ['depot install --frozen', 'The same in CI, where the lock file must not change'],
    ['depot install ada/pkg/editor', 'Add a pkg, and lock its newest version'],
  ],
  async run({ pkg, ...options }, { store, output, task }): Promise<void> {
    const result = await installProject(store, { ...task, ...options, packages: pkg });
    const { urn, archives, moved, changes } = result;
    output.result(result, [urn]);
    const isFirst = changes.length === archives && changes.every(({ old }) => old === null);
    for (const line of isFirst ? [] : changeLines(changes)) output.note(line);
    const sources = result.sources === undefined ? '' : ` and ${result.sources} of their sources`;
    const written = changes.length > 0 ? '; wrote depot.lock' : '';
    output.note(`installed ${counted(archives, 'archive')}${sources}: ${formatBytes(moved)} moved${written}`);
  },
});
