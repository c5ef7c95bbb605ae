// What the commands that talk to servers share.
import type { TransferOptions } from '@eris-depot/core/remote/transport/locations';
import type { Options } from '../command.js';
import type { Session } from '../session.js';
import { requireTimeout } from './numbers.js';

const LONGEST_STALL_SECONDS = 86400;

export const TRANSFER_OPTIONS = {
  timeout: { type: 'number', describe: 'Seconds for which a server may stall; by default 10' },
} as const satisfies Options;

export function transferOptions({ timeout }: { timeout: number | undefined }, session: Session): TransferOptions {
  requireTimeout(timeout, LONGEST_STALL_SECONDS);
  return { ...session.task, timeoutSeconds: timeout };
}
