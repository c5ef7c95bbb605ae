// A project's own sources, as a command's options make them: for which arches, and with which checkout.
import { archesOf } from '../archive/closure.js';
import { type ArchivePath, formatArchiveName, packageOf, parseArchiveName } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { unlessFaulty } from '../errors/recoverable.js';
import { lockedReader } from '../project/locked-names.js';
import type { Project } from '../project/project-file.js';
import { projectReader, requireLock } from '../project/reader.js';
import type { Requirements } from '../project/requirements.js';
import { SourceArchives } from '../project/sources/archives.js';
import { withSources } from '../project/sources/reader.js';
import { readSources } from '../project/sources/sources.js';
import { archOfBoard } from '../resolve/boards.js';
import type { Store } from '../store/store.js';
import { type Task, taskOf } from '../task/task.js';
import { archIn, type SettingsOptions, selectionDefaults, withDefaults } from './defaults.js';
import { portsOfProject } from './ports.js';
import { requirementsOf } from './requirements.js';
import type { SelectionOptions } from './selection.js';

export interface SourceRequest extends SettingsOptions, Task {
  readonly board?: string | undefined;
  readonly arch?: string | readonly string[] | undefined;
  readonly genode?: string | undefined;
  readonly jobs?: number | undefined;
}

/** What `openSources` gives, for a caller that has to know how the sources were built. */
export interface SourceReader extends ArchiveReader {
  readonly own?: SourceArchives | undefined;
}

/** Those that are asked for, and then those of the project. A faulty board is reported where it is used. */
function archesFor(
  reader: ArchiveReader,
  lock: ArchiveReader,
  project: Project,
  words: readonly string[],
  asked: SourceRequest,
): string[] {
  const { board } = asked;
  const ofBoard = board && unlessFaulty(() => archOfBoard(reader, { board }));
  const all = [asked.arch ?? [], words.map(archIn), ofBoard, project.arch, archesOf(lock)].flat();
  return [...new Set(all.filter((arch) => arch !== undefined))];
}

/** The names that count in a project with sources. Where its lock file does not count, neither do they. */
export async function openSources(
  store: Store,
  project: Project,
  words: readonly string[],
  asLocked: Requirements | undefined,
  given: SourceRequest,
): Promise<{ reader: ArchiveReader; made?: SourceArchives }> {
  const sources = asLocked?.sources ?? readSources(project);
  const { reader, lock } = await projectReader(store, project, words, asLocked, sources);
  if (!lock) return { reader };
  const { genode } = await withDefaults(given, ['genode']);
  const locked = lockedReader(store, lock);
  const made = new SourceArchives(store, project, sources, locked, {
    ...taskOf(given),
    ...portsOfProject(store, project, lock, given),
    genode,
    jobs: given.jobs,
  });
  const asked = (asLocked?.systemAmong(lock) ?? [])
    .map((word) => parseArchiveName(word))
    .filter((name) => name.version !== undefined && sources.has(packageOf(name)))
    .map((name) => formatArchiveName({ ...name, arch: name.type === 'pkg' ? undefined : name.arch }) as ArchivePath);
  const arches = archesFor(reader, locked, project, words, given);
  const all: SourceReader = { ...withSources(reader, { project, made, lock, arches, asked }, given), own: made };
  return { made, reader: all };
}

/** What a selection without words means in a project with sources: its system, for its board unless another is named. */
export async function ownSelection<T extends SelectionOptions>(
  project: Project,
  asked: T,
): Promise<{ words: string[]; options: T }> {
  const { sources, systemAmong, options } = await requirementsOf(project);
  const words = systemAmong(await requireLock(project, sources));
  // Only the binaries of other people's archives are locked.
  const binary = asked.binary ?? (options.binary && !asked.source);
  return { words, options: { ...(await selectionDefaults(words, asked)), binary: binary || undefined } };
}
