import type { Options } from '../command.js';

export const SIGNING_OPTIONS = {
  key: { type: 'string', describe: 'Sign with the secret key in this file' },
  gpg: { type: 'boolean', describe: 'Sign through GnuPG' },
  'gpg-key': { type: 'string', describe: 'Which of its keys, where that is not clear' },
  as: { type: 'string', describe: 'The provider, where nothing else tells' },
} as const satisfies Options;
