import { addProvider } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Sharing',
  summary: "Trust a key for a user's names",
  operands: {
    provider: { describe: "a folder that is named after the user and holds pubkey and download, or a user's name" },
  },
  options: {
    url: { type: 'string', array: true, describe: 'With a name: a mirror' },
    pubkey: { type: 'string', describe: 'With a name: the file with its public key' },
    replace: { type: 'boolean', describe: 'Trust this key in place of the one that the provider has' },
  },
  examples: [
    ['depot provider add ~/genode/repos/gems/sculpt/depot/genodelabs', 'Trust a provider that Sculpt OS knows'],
    ['depot provider add ada --url https://example.org/depot --pubkey pubkey', 'Trust a key for the names ada/…'],
  ],
  async run({ provider, ...options }, { store, output, task }): Promise<void> {
    const result = await addProvider(store, provider, { ...task, ...options });
    output.result(result);
    output.note(`the names ${result.user}/… are now trusted when signed by ${result.fingerprints.join(' or ')}`);
  },
});
