// The options of the commands that check a system before they use it.
import type { Options } from '../command.js';

export const CHECK_OPTIONS = {
  strict: { type: 'boolean', describe: 'Stop if the check that comes first finds an error' },
  check: { type: 'boolean', default: true, describe: 'Check the system first; --no-check skips that' },
} as const satisfies Options;
