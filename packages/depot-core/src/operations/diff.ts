import { type Change, changedArchives, changesBetween } from '../archive/difference.js';
import { presentPathOf } from '../archive/lookup.js';
import { type ArchivePath, parseArchiveName } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import { type StoreRef, withStore } from '../request/store.js';
import { lookUp } from '../resolve/selection.js';
import { type Task, taskOf } from '../task/task.js';

/** A closure, or one archive of the store. */
async function open(
  stored: ArchiveReader,
  word: string,
  task: Task,
): Promise<{ reader: ArchiveReader; path?: ArchivePath }> {
  const { reader, urn, wanted } = await lookUp(stored, [word], taskOf(task));
  return urn || !wanted[0] ? { reader } : { reader, path: presentPathOf(reader, parseArchiveName(wanted[0].path)) };
}

/**
 * Lists the files that differ between two archives, or the archives that differ between two closures.
 * @example
 * const { changes } = await diffArchives('store', 'ada/pkg/greeter/1', 'ada/pkg/greeting/1');
 */
export function diffArchives(
  store: StoreRef,
  older: string,
  newer: string,
  task: Task = {},
): Promise<{ changes: Change[] }> {
  return withStore(store, task, async (opened) => {
    const stored = opened.reader();
    const [before, after] = [await open(stored, older, task), await open(stored, newer, task)];
    if (before.path && after.path) return { changes: await changesBetween(stored, before.path, after.path) };
    if (!before.path && !after.path) return { changes: changedArchives(before.reader, after.reader) };
    throw usageError(
      'an archive cannot be compared with a closure',
      '"depot lock ARCHIVE" gives an archive\'s closure',
    );
  });
}
