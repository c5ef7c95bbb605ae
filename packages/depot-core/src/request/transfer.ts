// What the operations that talk to servers share.
import type { TransferOptions } from '../remote/transport/locations.js';
import { type Task, taskOf } from '../task/task.js';
import { requireTimeout } from './options.js';

export interface NetworkOptions extends Task {
  /** Seconds for which a server may stall. By default 10. */
  readonly timeout?: number | undefined;
}

const LONGEST_STALL_SECONDS = 86400;

export function transferOptions(options: NetworkOptions): TransferOptions {
  requireTimeout(options.timeout, LONGEST_STALL_SECONDS);
  return { ...taskOf(options), timeoutSeconds: options.timeout };
}
