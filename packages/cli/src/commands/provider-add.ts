import { addProvider, readProviderFolder } from '@eris-depot/core/remote/trust/add-provider';
import { defineCommand, UsageError } from '../command.js';

export default defineCommand({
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
  async run({ provider, url, pubkey, replace }, session): Promise<void> {
    if (!url !== !pubkey) throw new UsageError('--url and --pubkey go together', 'or name a folder, with neither');
    const source =
      url && pubkey ? { user: provider, urls: url, pubkeyFile: pubkey } : await readProviderFolder(provider);
    const { user, urls, fingerprints } = await addProvider(await session.store(), source, { ...session.task, replace });
    session.output.result({ user, fingerprints, urls });
    session.output.note(`the names ${user}/… are now trusted when signed by ${fingerprints.join(' or ')}`);
  },
});
