// What a running command works with: the store, the output, and a task that Ctrl-C aborts.
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import type { ArchiveReader } from '@eris-depot/core/archive/reader';
import type { Store } from '@eris-depot/core/store/store';
import type { Task } from '@eris-depot/core/task';
import type { Arguments } from './arguments.js';
import type { Command } from './command.js';
import type { Output } from './output/output.js';

export interface Session {
  readonly output: Output;
  readonly task: Task & { readonly signal: AbortSignal };
  /** Opens the store on first use. */
  store(): Promise<Store>;
  /** The store's archives, as they are named at this moment. */
  reader(): Promise<ArchiveReader>;
  /** Closes the store before the command ends, so that a long wait does not hold up a collection. */
  closeStore(): Promise<void>;
}

const STOP_SIGNALS = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 } as const;

export function storeFolder(given?: string): string {
  const { DEPOT_STORE, XDG_DATA_HOME = '' } = process.env;
  const data = isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(homedir(), '.local/share');
  return given || DEPOT_STORE || join(data, 'eris-depot');
}

export async function runInSession(command: Command, args: Arguments, output: Output): Promise<void> {
  for (const [signal, status] of Object.entries(STOP_SIGNALS)) {
    // Once only: a second signal ends the process without waiting for it to clean up.
    process.once(signal, () => output.stop(status));
  }
  const task = output.task();
  let opened: Promise<Store> | undefined;
  const session: Session = {
    output,
    task,
    store(): Promise<Store> {
      opened ??= import('@eris-depot/core/store/store').then(({ Store }) =>
        Store.open(storeFolder(args.store as string | undefined), task),
      );
      return opened;
    },
    reader: async () => (await session.store()).reader(),
    async closeStore(): Promise<void> {
      const store = await opened?.catch(() => undefined);
      opened = undefined;
      await store?.close();
    },
  };
  try {
    await command.run(args as Parameters<Command['run']>[0], session);
  } finally {
    await session.closeStore();
  }
}
