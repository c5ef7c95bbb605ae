import { vendorProject } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, formatBytes } from '../output/amounts.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Keep all that is locked in vendor/, so that a clone needs no provider',
  operands: {},
  options: {
    source: { type: 'boolean', describe: 'Add the src and api archives of all binaries' },
    to: { type: 'string', describe: 'The folder; by default vendor/ in the project' },
    offline: { type: 'boolean', describe: 'Ask no mirror' },
    ...TRANSFER_OPTIONS,
  },
  examples: [['depot vendor --source', 'Keep a release with its sources, then commit vendor/']],
  async run(options, { store, output, task }): Promise<void> {
    const result = await vendorProject(store, { ...task, ...options });
    const { path, archives, size, written, removed } = result;
    output.result(result);
    const changes = `${counted(written.length, 'file')} written, ${removed.length} removed`;
    output.note(`vendored ${counted(archives, 'archive')} (${formatBytes(size)}) in ${path}: ${changes}`);
  },
});
