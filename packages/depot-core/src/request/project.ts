// What a target or a selection means inside a project, and what is meant when none is given.
import { isUrn } from '../archive/closure.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { insideProject, PROJECT_FILE } from '../project/places.js';
import type { Machine, Project } from '../project/project-file.js';
import type { Store } from '../store/store.js';
import { type ClosureFile, closureFileOf, readerWith } from './closure-file.js';
import { archIn, machineFor, projectOf, type SettingsOptions, selectionDefaults, withDefaults } from './defaults.js';
import { kindOf } from './input.js';
import type { SelectionOptions } from './selection.js';
import type { TargetOptions } from './target.js';

export interface Settled<Options> {
  /** With the defaults filled in. */
  readonly options: Options;
  /** The names that count: the store's, or in a project first its sources and then those of its lock file. */
  readerOf(store: Store): Promise<ArchiveReader>;
  /** Likewise, for a command that needs no content: a selection from these builds nothing. */
  namesOf(store: Store): Promise<ArchiveReader>;
  /** Where an output of this name goes if the user names no place: into the project, if there is one. */
  defaultPlace(name: string): string | undefined;
}

const NO_PROJECT = `there is no ${PROJECT_FILE} of yours in this folder or above it`;

export async function requireProject(options: SettingsOptions): Promise<Project> {
  const project = await projectOf({ settingsFrom: options.settingsFrom ?? '.' });
  if (project) return project;
  throw new DepotError('no-project', NO_PROJECT, { hint: 'go to a project, or start one with "depot init PKG"' });
}

/** `words` are what the user named. With none, the project itself is meant. */
function settled<T extends SettingsOptions>(
  options: T,
  project: Project | undefined,
  words: readonly string[],
  isAsLocked: boolean,
): Settled<T> {
  const readerOf = async (store: Store): Promise<ArchiveReader> => {
    if (!project || words.some(isUrn)) return store.reader();
    const asLocked = isAsLocked ? await (await import('./requirements.js')).requirementsOf(project) : undefined;
    if (project.sources.length > 0)
      return (await (await import('./sources.js')).openSources(store, project, words, asLocked, options)).reader;
    return (await (await import('../project/reader.js')).projectReader(store, project, words, asLocked)).reader;
  };
  return {
    options,
    readerOf,
    namesOf: async (store) => ({ ...(await readerOf(store)), make: undefined }),
    defaultPlace: (name) => project && insideProject(project.folder, name),
  };
}

/** The project's scenario, or its one pkg. Several pkgs run side by side, and depot.toml is then the target's name. */
function ownTarget({ scenario, packages, file }: Project): { target: string; sideBySide?: readonly string[] } {
  const pkgs = packages.filter((word) => word.split('/')[1] === 'pkg');
  const target = scenario ?? (pkgs.length === 1 ? pkgs[0] : undefined);
  if (target !== undefined) return { target };
  if (pkgs.length > 1) return { target: file, sideBySide: pkgs };
  throw usageError(
    `${file} has no pkg and no scenario, so there is nothing to start`,
    'add one with "depot install PKG"',
  );
}

/** If the project locks `machine`: the project with only that board. */
async function projectOn(project: Project | undefined, machine: Machine): Promise<Project | undefined> {
  if (!project) return undefined;
  const { machinesOf, onBoard } = await import('../project/project-file.js');
  const isSame = (own: Machine): boolean =>
    (['board', 'kernel', 'arch'] as const).every((key) => own[key] === machine[key]);
  return machinesOf(project).some(isSame) ? onBoard(project, machine) : undefined;
}

type TargetSettings = TargetOptions & SettingsOptions & { readonly genode?: string | undefined };

/** The target of resolve, check, image and the like. --arch alone sets aside the default board, unless `needsBoard`. */
export async function settleTarget<T extends TargetSettings>(
  given: string | undefined,
  asked: T,
  { needsBoard = false } = {},
): Promise<Settled<T> & { readonly target: string; readonly closureFile?: ClosureFile }> {
  const closureFile = given === undefined ? undefined : await closureFileOf(given);
  if (closureFile) {
    // An image states its own board.
    const { board, kernel } = asked.board === undefined && closureFile.image ? closureFile.image : asked;
    const byUrn = await settleTarget(
      closureFile.urn,
      { ...asked, board, kernel: asked.kernel ?? kernel },
      { needsBoard },
    );
    const readerOf = (store: Store): Promise<ArchiveReader> => readerWith(store.reader(), closureFile);
    return { ...byUrn, readerOf, namesOf: readerOf, closureFile };
  }
  const project = await projectOf(asked);
  const { target = given, sideBySide } = given === undefined && project ? ownTarget(project) : {};
  if (target === undefined) throw usageError(`the command needs TARGET, since ${NO_PROJECT}`);
  const own = { ...(await withDefaults(asked, ['genode'])), sideBySide };
  // A saved ROM map states its own board.
  if (asked.settingsFrom === undefined || (await kindOf(target)) === 'rom-map')
    return { target, ...settled(own, project, [target], false) };

  const flags = { board: asked.board, kernel: asked.kernel, arch: asked.arch ?? archIn(target) };
  // An arch in a word that the user typed overrides the project's board. One in `packages` does not.
  const machine = await machineFor(given === undefined ? { ...flags, arch: asked.arch } : flags, project, needsBoard);
  const options = { ...own, ...machine, arch: asked.arch ?? (flags.arch === undefined ? machine.arch : undefined) };
  const locked = await projectOn(project, machine);
  if (given === undefined && project?.board && machine.board && !locked)
    asked.onNote?.(`${PROJECT_FILE} does not lock this board and kernel, so the store's archives count too`);
  const isAsLocked =
    given === undefined &&
    locked !== undefined &&
    [asked.base, asked.import, asked.common, asked.ingredients, asked.user, asked.closure].every(
      (option) => option === undefined,
    );
  return { target, ...settled(options, locked ?? project, given === undefined ? [] : [given], isAsLocked) };
}

/** The selection of deps, export and the like. With no words it is the project: all that it has locked, or its system. */
export async function settleSelection<T extends SelectionOptions>(
  given: readonly string[],
  asked: T,
): Promise<Settled<T> & { readonly words: readonly string[] }> {
  const project = await projectOf(asked);
  if (given.length > 0)
    return { words: given, ...settled(await selectionDefaults(given, asked), project, given, false) };
  if (!project) throw usageError(`the command needs SELECTION, since ${NO_PROJECT}`);
  const board =
    asked.board && project.otherBoards.length > 0 ? await machineFor({ board: asked.board }, project, true) : undefined;
  const onOne = board && (await projectOn(project, board));
  if (project.sources.length > 0 || onOne) {
    const { words, options } = await (await import('./sources.js')).ownSelection(onOne ?? project, asked);
    return { words, ...settled(options, onOne ?? project, [], true) };
  }
  const lock = await (await import('../project/reader.js')).requireLock(project);
  const own = settled(asked, project, [], true);
  // The lock file gives the closure's own index, which a read-only store may lack.
  const readerOf = async (store: Store): Promise<ArchiveReader> =>
    readerWith(await own.readerOf(store), { file: project.file, urn: lock.urn, lock });
  return { ...own, words: [lock.urn], readerOf, namesOf: readerOf };
}

/** For commands that only look names up, and have no board. */
export async function settleNames<T extends SettingsOptions>(
  words: readonly string[],
  options: T,
): Promise<Settled<T>> {
  return settled(options, await projectOf(options), words, false);
}
