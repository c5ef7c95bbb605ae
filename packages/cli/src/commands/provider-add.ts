import { addProvider, type OfferedKey } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { ask, canAsk } from '../output/prompt.js';

async function confirm({ user, source, fingerprints }: OfferedKey): Promise<boolean> {
  const question = `${source} has the fingerprint ${fingerprints.join(' and ')}. Is that the one ${user} gave you? [y/N] `;
  return /^y(es)?$/i.test((await ask(question)).trim());
}

export default defineCommand({
  group: 'Sharing',
  summary: "Trust a key for a user's names",
  operands: {
    provider: { describe: "a user's name, or a folder that is named after the user and holds pubkey and download" },
  },
  options: {
    url: { type: 'string', array: true, describe: 'With a name: a mirror' },
    pubkey: { type: 'string', describe: "With a name: the file with its public key; by default the mirror's" },
    fingerprint: { type: 'string', array: true, describe: 'Trust the key only if it has this fingerprint' },
    unsigned: { type: 'boolean', describe: 'Take its names with no signature, and a warning on each fetch' },
    replace: { type: 'boolean', describe: 'Trust this key, or none, in place of the one that the provider has' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot provider add ada --url https://example.org/depot', 'Take the key from there, and confirm its fingerprint'],
    ['depot provider add ada --url https://example.org/depot --pubkey pubkey', 'Trust a key for the names ada/…'],
    ['depot provider add ~/genode/repos/gems/sculpt/depot/genodelabs', 'Trust a provider that Sculpt OS knows'],
  ],
  async run({ provider, ...options }, { store, output, task }): Promise<void> {
    const result = await addProvider(store, provider, { ...task, ...options, confirm: canAsk() ? confirm : undefined });
    const keys = result.fingerprints.join(' or ');
    output.result(result);
    output.note(`the names ${result.user}/… are now trusted ${keys ? `when signed by ${keys}` : 'with no signature'}`);
  },
});
