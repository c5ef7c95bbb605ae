import { listProviders } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { table } from '../output/table.js';

export default defineCommand({
  group: 'Sharing',
  summary: 'List the trusted providers',
  operands: {},
  options: {},
  examples: [['depot provider ls', 'List the providers with their keys and mirrors']],
  async run(_, { store, output, task }): Promise<void> {
    const providers = await listProviders(store, task);
    const rows = providers.map(({ user, fingerprints, urls }) => [
      user,
      fingerprints.join(',') || 'unsigned',
      urls.join(' '),
    ]);
    output.result(providers, table(rows));
  },
});
