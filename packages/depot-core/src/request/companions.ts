// The dbg and src archives that go with a binary. No closure has them unasked, so they are looked for when needed.
import type { ArchivePath } from '../archive/path.js';
import type { Archive, ArchiveReader } from '../archive/reader.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';
import type { SettingsOptions } from './defaults.js';

export type CompanionOptions = Task & SettingsOptions;

/** Those of the archives that can be had. */
export async function findCompanions(
  store: Store,
  reader: ArchiveReader,
  paths: readonly ArchivePath[],
  _options: CompanionOptions,
): Promise<Archive[]> {
  return paths.flatMap((path) => reader.archives.get(path) ?? store.reader().archives.get(path) ?? []);
}
