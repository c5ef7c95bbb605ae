// Builds a source folder that is in no depot.toml, as a project's sources are built.
import type { ArchiveReader } from '../../archive/reader.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import { type Built, SourceArchives } from './archives.js';
import type { Source } from './sources.js';

export interface SourceFolder {
  /** Such as eris/src/eris_rom. */
  readonly name: string;
  /** It is laid out as a src archive. Its used_apis may leave out users and versions. */
  readonly folder: string;
  readonly arch: string;
  /** The checkout whose build system builds it. */
  readonly genode?: string | undefined;
}

/** The apis are taken from `reader`. The binaries are then in the store, without a name. */
export async function buildSourceFolder(
  store: Store,
  reader: ArchiveReader,
  { name, folder, arch, genode }: SourceFolder,
  task: Task,
): Promise<Built> {
  const source: Source = { name, user: name.replace(/\/.*/, ''), type: 'src', layout: 'archive', folder };
  const project = { folder, sources: [], providers: [] };
  const made = new SourceArchives(store, project, new Map([[name, source]]), reader, { ...task, genode });
  await reader.make?.(made.dependencies(source).map(({ path }) => path));
  return made.binaries(source, arch);
}
