import { withdrawArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TO_OPTION } from '../options/mirror.js';
import { SIGNING_OPTIONS } from '../options/signing.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted } from '../output/amounts.js';
import { passphrasePrompt } from '../output/prompt.js';

export default defineCommand({
  group: 'Mirrors',
  summary: "Take names out of a provider's catalog",
  operands: { archive: { describe: 'An archive with its version, or a pattern', count: 'many' } },
  options: {
    ...TO_OPTION,
    ...SIGNING_OPTIONS,
    'dry-run': { type: 'boolean', describe: 'List what would be withdrawn, and change nothing' },
    ...TRANSFER_OPTIONS,
  },
  examples: [['depot withdraw ada/pkg/editor/3 --to public --key keys/secret.asc', 'Stop offering a faulty version']],
  async run({ archive, ...options }, { store, output, task }): Promise<void> {
    const result = await withdrawArchives(store, archive, { ...task, ...options, askPassphrase: passphrasePrompt() });
    const names = `${counted(result.withdrawn.length, 'name')} of ${result.provider}`;
    output.result(result, [...result.withdrawn]);
    output.note(
      options.dryRun ? `would withdraw ${names}` : `withdrew ${names}; "depot mirror prune" gives the space back`,
    );
  },
});
