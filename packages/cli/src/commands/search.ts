import { searchPackages } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { table } from '../output/table.js';

export default defineCommand({
  group: 'Projects',
  summary: "Find packages in the store and in providers' catalogs",
  operands: { words: { count: 'any', describe: 'parts of a name, a summary or a provided service; none lists all' } },
  options: { offline: { type: 'boolean', describe: 'Look only in the store' }, ...TRANSFER_OPTIONS },
  examples: [
    ['depot search text editor', 'Find the packages that have both words'],
    ['depot search file_system', 'Find those that provide a service'],
  ],
  async run({ words, ...options }, { store, output, task }): Promise<void> {
    const found = await searchPackages(store, words, { ...task, ...options });
    output.result(found, table(found.map(({ name, version, summary }) => [name, version, summary ?? ''])));
  },
});
