import { join } from 'node:path';
import { generateKey } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Sharing',
  summary: 'Make a key to sign with',
  operands: { user: { describe: 'the depot user whose names the key will sign' } },
  options: { to: { type: 'string', demandOption: true, describe: 'The folder for secret.asc and pubkey' } },
  examples: [['depot key generate ada --to keys', 'Make a key that Sculpt OS can verify']],
  async run({ user, to }, { output }): Promise<void> {
    const result = await generateKey(user, { to });
    output.result(result, [result.fingerprint]);
    output.note(`keep ${join(to, 'secret.asc')} to yourself, and give ${join(to, 'pubkey')} to others`);
  },
});
