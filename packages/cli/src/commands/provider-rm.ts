import { removeProvider } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Sharing',
  summary: 'Stop trusting a provider',
  operands: { user: { describe: 'the provider' } },
  options: {},
  examples: [['depot provider rm ada', 'Stop trusting a provider; what was fetched stays']],
  async run({ user }, { store, output, task }): Promise<void> {
    output.result(await removeProvider(store, user, task));
    output.note(`${user} is no longer trusted`);
  },
});
