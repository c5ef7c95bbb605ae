import { decode } from '@eris-depot/eris/node';
import { locateContent } from '../archive/locate.js';
import { whileReading } from '../archive/reader.js';
import type { SettingsOptions } from '../request/defaults.js';
import { settleNames } from '../request/project.js';
import { type StoreRef, withStore } from '../request/store.js';
import type { Task } from '../task/task.js';

export interface ReadContentOptions extends SettingsOptions, Task {
  /** Gets the file, a chunk at a time. The next is read when it has returned. */
  readonly write: (chunk: Uint8Array) => unknown;
}

/**
 * Reads one file: a URN, `ARCHIVE/FILE`, or `URN/PATH` below an archive's or a closure's URN.
 * @example
 * let text = '';
 * await readContent('store', 'ada/pkg/greeter/runtime', { write: (chunk) => (text += Buffer.from(chunk)) });
 */
export async function readContent(store: StoreRef, content: string, options: ReadContentOptions): Promise<void> {
  const { readerOf } = await settleNames([content], options);
  return withStore(store, options, async (opened) => {
    const reader = await readerOf(opened);
    const { capability, size } = await locateContent(reader, content, options);
    try {
      for await (const chunk of decode(capability, reader.blocks, { size, signal: options.signal }))
        await options.write(chunk);
    } catch (error) {
      whileReading(content)(error);
    }
  });
}
