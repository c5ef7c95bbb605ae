import { findProvider, providerNames } from '@eris-depot/core/remote/trust/providers';
import { defineCommand } from '../command.js';
import { table } from '../output/table.js';

export default defineCommand({
  operands: {},
  options: {},
  examples: [['depot provider ls', 'List the providers with their keys and mirrors']],
  async run(_args, session): Promise<void> {
    const store = await session.store();
    const providers = providerNames(store)
      .flatMap((user) => findProvider(store, user) ?? [])
      .map(({ user, fingerprints, urls, seen }) => ({ user, fingerprints, urls, sequence: seen?.sequence }));
    const rows = providers.map(({ user, fingerprints, urls }) => [user, fingerprints.join(','), urls.join(' ')]);
    session.output.result(providers, table(rows));
  },
});
