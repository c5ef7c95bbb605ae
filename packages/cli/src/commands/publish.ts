import { selectWithIndexes } from '@eris-depot/core/remote/classic/sculpt-index';
import { publish } from '@eris-depot/core/remote/publish/publish';
import { lookUp } from '@eris-depot/core/resolve/selection';
import { defineCommand, UsageError } from '../command.js';
import { expandScenario, SELECTION, SELECTION_OPTIONS, selectOptions } from '../options/selection.js';
import { TRANSFER_OPTIONS, transferOptions } from '../options/transfer.js';
import { counted } from '../output/amounts.js';

function signingNote(provider: string | undefined, signed: number, others: number): string {
  if (provider === undefined) return 'no name is signed, since no key was given: others can fetch this only by its URN';
  const rest = others > 0 ? `; ${others} of other providers can be fetched here only by the URN` : '';
  return `signed ${counted(signed, 'name')} of ${provider}${rest}`;
}

export default defineCommand({
  operands: { selection: SELECTION },
  options: {
    to: { type: 'string', demandOption: true, describe: 'A folder, or s3://bucket/prefix' },
    key: { type: 'string', conflicts: 'gpg', describe: "Sign the provider's names with the secret key in this file" },
    gpg: { type: 'boolean', describe: "Sign the provider's names through GnuPG" },
    'gpg-key': { type: 'string', implies: 'gpg', describe: 'Which of its keys, where that is not clear' },
    as: { type: 'string', describe: 'The provider, where neither the key nor the selection tells' },
    classic: { type: 'boolean', describe: "Also write the .tar.xz and .sig files that Genode's tools read" },
    url: { type: 'string', array: true, describe: 'Where others will find it, for the file <user>/download' },
    ...SELECTION_OPTIONS,
    force: { type: 'boolean', describe: 'Publish packages that lack a ROM or cannot be linked' },
    replace: { type: 'boolean', describe: 'Rebind names that are published with other content' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot publish ada/pkg/editor --arch x86_64 --to public', 'Publish under a URN alone'],
    [
      'depot publish ada/pkg/editor --arch x86_64 --to s3://depots/ada --key keys/secret.asc --classic',
      "Publish under signed names, for Sculpt OS and Genode's tools too",
    ],
  ],
  async run(args, session): Promise<void> {
    const signsOnly = (['classic', 'url', 'as', 'replace'] as const).find((name) => args[name]);
    if (signsOnly && !args.key && !args.gpg)
      throw new UsageError(`--${signsOnly} needs a key`, 'add --key FILE or --gpg; "depot key generate" makes one');
    const transfer = transferOptions(args, session);
    const store = await session.store();
    const reader = store.reader();
    const expanded = await expandScenario(args, reader, session);
    const choice = selectOptions(expanded, session);
    const selection = await selectWithIndexes(await lookUp(reader, expanded.selection, choice), choice);
    const { urn, provider, signed } = await publish(store, selection, args.to, {
      ...transfer,
      keyFile: args.key,
      passphrase: process.env.DEPOT_KEY_PASSPHRASE,
      gpg: args['gpg-key'] ?? args.gpg,
      user: args.as,
      classic: args.classic,
      urls: args.url,
      force: args.force,
      replace: args.replace,
    });
    const { output } = session;
    output.result({ urn, signed }, [urn]);
    output.note(`published ${counted(selection.archives.length, 'archive')} to ${args.to}`);
    output.note(signingNote(provider, signed.length, selection.archives.length - signed.length));
  },
});
