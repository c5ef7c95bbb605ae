import { rotateKey } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TO_OPTION } from '../options/mirror.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted } from '../output/amounts.js';
import { passphrasePrompt } from '../output/prompt.js';

export default defineCommand({
  group: 'Mirrors',
  summary: 'Hand a provider over to another key',
  operands: { user: { describe: 'The provider' } },
  options: {
    ...TO_OPTION,
    key: { type: 'string', describe: 'The file with the old secret key' },
    gpg: { type: 'boolean', describe: 'The old key is in GnuPG' },
    'gpg-key': { type: 'string', describe: 'Which of its keys, where that is not clear' },
    'new-key': { type: 'string', describe: 'The file with the new secret key' },
    'new-gpg-key': { type: 'string', describe: 'The new key, if it is in GnuPG' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    [
      'depot key rotate ada --to public --key keys/secret.asc --new-key new-keys/secret.asc',
      'Change keys; clients follow with a note',
    ],
  ],
  async run({ user, ...options }, { store, output, task }): Promise<void> {
    const result = await rotateKey(store, user, { ...task, ...options, askPassphrase: passphrasePrompt() });
    output.result(result, [result.to]);
    output.note(
      `${result.from} has handed over; signed the head and ${counted(result.signedAgain, 'classic file')} with the new key`,
    );
    output.note('sign with the new key from now on; if "depot config key" shows the old one, change that setting');
  },
});
