import { type PublishResult, publishArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { EXPIRES_OPTION, TO_OPTION } from '../options/mirror.js';
import { SELECTION, SELECTION_OPTIONS } from '../options/selection.js';
import { SIGNING_OPTIONS } from '../options/signing.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, filesAndBytes, formatBytes } from '../output/amounts.js';
import { passphrasePrompt } from '../output/prompt.js';

function signingNote({ provider, signed, adopted, archives, expires }: PublishResult, verb: string): string {
  if (provider === undefined) return 'no name is signed, since no key was given: others can fetch this only by its URN';
  const others = archives - (signed.length - adopted.length);
  const rest =
    others > 0 && signed.length > adopted.length
      ? `; ${others} of other providers can be fetched here only by the URN`
      : '';
  return `${verb} ${counted(signed.length, 'name')} of ${provider}${expires ? `, good until ${expires.slice(0, 19)}Z` : ''}${rest}`;
}

export default defineCommand({
  group: 'Sharing',
  summary: 'Write archives to a folder or to S3, for others to fetch',
  operands: { selection: { ...SELECTION, count: 'any' } },
  options: {
    ...TO_OPTION,
    ...SIGNING_OPTIONS,
    release: {
      type: 'string',
      describe: "Publish the project's own archives; those that have changed get this version",
    },
    classic: { type: 'boolean', describe: "Also write the .tar.xz and .sig files that Genode's tools read" },
    url: { type: 'string', array: true, describe: 'Where others will find it; further ones go into the signed head' },
    compact: {
      type: 'boolean',
      describe: 'Add nothing to blocks/, which only clients of format 1 need; remembered until --no-compact',
    },
    effort: {
      type: 'string',
      choices: ['fast', 'best'],
      describe: 'Trade bytes for time; remembered, and at first best',
    },
    ...EXPIRES_OPTION,
    adopt: { type: 'boolean', describe: "Take the provider's signed tarballs on the mirror into the catalog" },
    ...SELECTION_OPTIONS,
    force: { type: 'boolean', describe: 'Publish packages that lack a ROM or cannot be linked' },
    replace: { type: 'boolean', describe: 'Rebind names that are published with other content' },
    'dry-run': { type: 'boolean', describe: 'List what is new and the bytes to write, and change nothing' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    [
      'depot publish --release 1.0 --to public --key secret.asc',
      "Give the project's sources a version, and publish them",
    ],
    ['depot publish ada/pkg/editor --arch x86_64 --to public', 'Publish under a URN alone'],
    [
      'depot publish ada/pkg/editor --arch x86_64 --to s3://depots/ada --key keys/secret.asc --classic',
      "Publish under signed names, for Sculpt OS and Genode's tools too",
    ],
    [
      'depot publish ada/pkg/editor --arch x86_64 --to nightly --key keys/secret.asc --compact --effort fast',
      'Publish a nightly build',
    ],
  ],
  async run({ selection, ...options }, { store, output, task }): Promise<void> {
    const result = await publishArchives(store, selection, { ...task, ...options, askPassphrase: passphrasePrompt() });
    const { archives, added, target, written, download, update } = result;
    const [published, wrote, signed] = options.dryRun
      ? ['would publish', 'would write', 'would sign']
      : ['published', 'wrote', 'signed'];
    output.result(result, options.dryRun ? [...added] : [result.urn]);
    output.note(
      `${published} ${counted(archives, 'archive')} to ${target}, ${added.length} new; ${wrote} ${filesAndBytes(written)}`,
    );
    output.note(
      `a client will download ${formatBytes(download)}${update === undefined ? '' : `, or ${formatBytes(update)} to update`}`,
    );
    output.note(signingNote(result, signed));
  },
});
