import { removeProvider } from '@eris-depot/core/remote/trust/providers';
import { defineCommand } from '../command.js';

export default defineCommand({
  operands: { user: { describe: 'the provider' } },
  options: {},
  examples: [['depot provider rm ada', 'Stop trusting a provider; what was fetched stays']],
  async run({ user }, session): Promise<void> {
    await removeProvider(await session.store(), user, session.task);
    session.output.result({ user });
    session.output.note(`${user} is no longer trusted`);
  },
});
