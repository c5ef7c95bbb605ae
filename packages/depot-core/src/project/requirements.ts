// What a project asks for, as a selection, and how much of that a lock file has decided already.

import { archesOf } from '../archive/closure.js';
import {
  type ArchivePath,
  counterpart,
  formatArchiveName,
  keyedByPath,
  parseArchiveName,
  partsOf,
} from '../archive/path.js';
import { type Archive, type ArchiveReader, archiveReader } from '../archive/reader.js';
import { codeOf, type Detail, type Place } from '../errors/error.js';
import { unlessFaulty } from '../errors/recoverable.js';
import { findBaseSystem } from '../resolve/boards.js';
import { archivesOf, type SelectOptions, select } from '../resolve/selection.js';
import type { Store } from '../store/store.js';
import { byTheirPaths, type Lock } from './lock-file.js';
import { lockedFor } from './locked-names.js';
import { LOCK_FILE } from './places.js';
import type { Project } from './project-file.js';
import type { Sources } from './sources/sources.js';

type Known = Pick<ArchiveReader, 'archives'>;

export interface Requirements {
  readonly project: Project;
  readonly options: SelectOptions;
  /** The project's own sources, if it has any. */
  readonly sources?: Sources | undefined;
  /** The packages, and what the scenario names. `known` decides whose archive a short name means. */
  systemAmong(known: Known): string[];
  /** What is to be locked: those words without the sources, and what the sources list of other people's archives. */
  wordsAmong(known: Known): string[];
  /** The line of a source's list that asks for one of those words. */
  placeInLists?(word: string): Place | undefined;
  /** Whether a scenario or a source may name an archive without its user, so that `known` matters. */
  readonly hasShortNames: boolean;
  /** All of the above is for the default board. This is the same for each further one. */
  readonly otherBoards?: readonly Requirements[] | undefined;
}

export const eachBoard = (requirements: Requirements): Requirements[] => [
  requirements,
  ...(requirements.otherBoards ?? []),
];

/** The words of all boards. Those of a .sculpt file can differ from board to board. */
export const allWords = (requirements: Requirements, known: Known): string[] => [
  ...new Set(eachBoard(requirements).flatMap((board) => board.wordsAmong(known))),
];

/** A word without a version gets the one that is locked. */
export function withLockedVersion(lock: Lock, word: string): string {
  const path = lockedFor(lock, word);
  if (!path || parseArchiveName(word).version !== undefined) return word;
  return formatArchiveName({ ...parseArchiveName(word), version: partsOf(path).version });
}

const readerOf = (store: Store, archives: Iterable<Archive>): ArchiveReader =>
  archiveReader(LOCK_FILE, keyedByPath(archives), store.blocks);

/** The base archive and init that the lock file has for the project's board, if it has them. */
export function lockedBase(
  store: Store,
  { project }: Requirements,
  lock: Lock,
): Record<'base' | 'init', ArchivePath> | undefined {
  const { board, kernel, arch, packages } = project;
  if (board === undefined) return undefined;
  const load = { users: packages.map((word) => parseArchiveName(word).user), archives: [] };
  const reader = readerOf(store, lock.archives.values());
  const system = unlessFaulty(() => findBaseSystem(reader, { board, kernel, arch }, load, {}));
  return system && lock.archives.has(counterpart(system.base, 'bin', system.arch)) ? system : undefined;
}

/** What the project itself chooses a version of. A pkg fixes the versions of all that it depends on. */
export function chosenWords(store: Store, requirements: Requirements, lock: Lock): string[] {
  const systems = eachBoard(requirements).flatMap((board) => lockedBase(store, board, lock) ?? []);
  return [...allWords(requirements, lock), ...systems.flatMap(({ base, init }) => [base, init])];
}

/** The packages, boards and arch that the lock file lacks. It compares only names, and reads no archive. */
export function plainlyUnlocked(store: Store, requirements: Requirements, lock: Lock): Detail[] {
  const { arch } = requirements.project;
  const arches = archesOf(readerOf(store, lock.archives.values()));
  const boards = eachBoard(requirements).filter((each) => each.project.board && !lockedBase(store, each, lock));
  return [
    ...allWords(requirements, lock).filter((word) => !lockedFor(lock, word)),
    ...(arch !== undefined && arches.length > 0 && !arches.includes(arch) ? [`the arch ${arch}`] : []),
    ...boards.map(({ project }) => `the board ${project.board} ${project.kernel ?? ''}`.trim()),
  ].map((what): Detail => ['not locked', what]);
}

/** Those of `archives`, which the store holds, that the project needs. Nothing if they do not suffice. */
export async function neededAmong(
  store: Store,
  requirements: Requirements,
  archives: readonly Archive[],
): Promise<Archive[] | undefined> {
  const reader = readerOf(store, archives);
  try {
    const needed: Archive[] = [];
    for (const { wordsAmong, options } of eachBoard(requirements)) {
      const selection = await select(reader, wordsAmong(reader), options);
      if (selection.missing.length > 0) return undefined;
      needed.push(...archivesOf(selection));
    }
    return [...byTheirPaths(needed).values()];
  } catch (error) {
    if (['missing-archive', 'unknown-board', 'unknown-arch'].includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

/** A text that changes whenever the lock file might no longer be what the project asks for. `install` caches by it. */
export function questionOf(requirements: Requirements, lockText: string): string {
  const paths = lockText.match(/^[^\s#]+\/\S+/gm) ?? [];
  const archives = new Map(paths.map((path) => [path as ArchivePath, { path: path as ArchivePath, urn: '' }]));
  return JSON.stringify([
    ...eachBoard(requirements).flatMap(({ options, wordsAmong }) => [options, wordsAmong({ archives })]),
    lockText,
  ]);
}
