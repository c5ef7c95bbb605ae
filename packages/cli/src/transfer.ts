// What the commands that talk to servers share.
import type { TransferOptions } from '@eris-depot/core/remote/transport/locations';
import { type Options, UsageError } from './command.js';
import type { Session } from './session.js';

export const TRANSFER_OPTIONS = {
  timeout: { type: 'number', describe: 'Seconds for which a server may stall; by default 10' },
} as const satisfies Options;

export function transferOptions({ timeout }: { timeout: number | undefined }, session: Session): TransferOptions {
  if (timeout !== undefined && !(timeout > 0 && timeout <= 86400))
    throw new UsageError('--timeout takes a number of seconds above 0, up to 86400');
  return { ...session.task, timeoutSeconds: timeout };
}
