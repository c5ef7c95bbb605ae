import { renewMirror } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { EXPIRES_OPTION, WRITABLE_MIRROR } from '../options/mirror.js';
import { SIGNING_OPTIONS } from '../options/signing.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { passphrasePrompt } from '../output/prompt.js';

export default defineCommand({
  group: 'Mirrors',
  summary: "Sign a provider's catalog again, before its head expires",
  operands: { target: WRITABLE_MIRROR },
  options: { ...EXPIRES_OPTION, ...SIGNING_OPTIONS, ...TRANSFER_OPTIONS },
  examples: [
    ['depot mirror renew public --key keys/secret.asc', 'Make the head good for as long again as the last one was'],
  ],
  async run({ target, ...options }, { store, output, task }): Promise<void> {
    const result = await renewMirror(store, target, { ...task, ...options, askPassphrase: passphrasePrompt() });
    const { provider, sequence, expires } = result;
    output.result(result, []);
    output.note(
      `signed head number ${sequence} of ${provider}, ${expires ? `good until ${expires.slice(0, 19)}Z` : 'which does not expire'}`,
    );
  },
});
