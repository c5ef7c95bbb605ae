// What the commands that talk to servers share.
import type { Options } from '../command.js';

export const TRANSFER_OPTIONS = {
  timeout: { type: 'number', describe: 'Seconds for which a server may stall; by default 10' },
} as const satisfies Options;
