import { type PublishResult, publishArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { SELECTION, SELECTION_OPTIONS } from '../options/selection.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted } from '../output/amounts.js';

function signingNote({ provider, signed, archives }: PublishResult): string {
  if (provider === undefined) return 'no name is signed, since no key was given: others can fetch this only by its URN';
  const others = archives - signed.length;
  const rest = others > 0 ? `; ${others} of other providers can be fetched here only by the URN` : '';
  return `signed ${counted(signed.length, 'name')} of ${provider}${rest}`;
}

export default defineCommand({
  group: 'Sharing',
  summary: 'Write archives to a folder or to S3, for others to fetch',
  operands: { selection: SELECTION },
  options: {
    to: { type: 'string', demandOption: true, describe: 'A folder, or s3://bucket/prefix' },
    key: { type: 'string', describe: "Sign the provider's names with the secret key in this file" },
    gpg: { type: 'boolean', describe: "Sign the provider's names through GnuPG" },
    'gpg-key': { type: 'string', describe: 'Which of its keys, where that is not clear' },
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
  async run({ selection, ...options }, { store, output, task }): Promise<void> {
    const result = await publishArchives(store, selection, { ...task, ...options });
    output.result(result, [result.urn]);
    output.note(`published ${counted(result.archives, 'archive')} to ${options.to}`);
    output.note(signingNote(result));
  },
});
