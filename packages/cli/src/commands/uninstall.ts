import { uninstallPackages } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted } from '../output/amounts.js';
import { changeLines } from '../output/changes.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Take packages out of depot.toml and depot.lock',
  operands: { pkg: { count: 'many', describe: 'packages of the project, or patterns' } },
  options: { offline: { type: 'boolean', describe: 'Ask no mirror' }, ...TRANSFER_OPTIONS },
  examples: [['depot uninstall ada/pkg/editor', 'Drop a pkg, and the archives that only it needs']],
  async run({ pkg, ...options }, { store, output, task }): Promise<void> {
    const result = await uninstallPackages(store, pkg, { ...task, ...options });
    output.result(result, [result.urn]);
    for (const line of changeLines(result.changes)) output.note(line);
    output.note(`the project now has ${counted(result.archives, 'archive')}`);
  },
});
