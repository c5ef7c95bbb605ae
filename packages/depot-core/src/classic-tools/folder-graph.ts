// What archives depend on, read straight from a depot folder. It needs no store, and so is always up to date.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { type DependencyGraph, type ListSource, type Wanted, walk } from '../archive/graph.js';
import { listedIn } from '../archive/lists.js';
import {
  type ArchivePath,
  counterpart,
  formatArchiveName,
  hasArch,
  hasVersion,
  parseArchiveName,
  typeOf,
} from '../archive/path.js';
import { DepotError } from '../errors/error.js';
import { readListFile } from '../recipe/folders.js';
import { memoized } from '../task/memo.js';
import { depotOf, type ToolOptions } from './places.js';

const lacksVersion = (word: string): boolean => {
  const { type, version } = parseArchiveName(word);
  return hasVersion(type) && version === undefined;
};

/** An archive as tool/depot takes it. A pkg with an arch brings the binaries of its sources. */
export function goalOf(word: string): Wanted {
  const name = parseArchiveName(word);
  if (lacksVersion(word)) {
    throw new DepotError('no-version', `version not specified: ${word}`, { hint: `write ${word}/<version>` });
  }
  const isPkg = name.type === 'pkg';
  const path = formatArchiveName(isPkg ? { ...name, arch: undefined } : name) as ArchivePath;
  return { path, arch: isPkg ? name.arch : undefined };
}

export const isInFolder = (depot: string, path: ArchivePath): boolean => fs.existsSync(join(depot, path));

export function listsInFolder(depot: string, isPresent = isInFolder): ListSource {
  return {
    has: memoized((path: ArchivePath) => isPresent(depot, path)),
    listedBy: (path) => listedIn(path, (name) => readListFile(`${depot}/${path}/${name}`)),
  };
}

/** Genode's tools want the src of a binary that is named, even while that binary is absent. */
export function walkGoals(lists: ListSource, goals: readonly Wanted[], { dbg }: ToolOptions): Promise<DependencyGraph> {
  const sources = goals.flatMap(({ path }) => (hasArch(typeOf(path)) ? { path: counterpart(path, 'src') } : []));
  return walk(lists, [...goals, ...sources], { debug: dbg });
}

const PRINTED_TYPES = ['pkg', 'src', 'raw', 'api', 'bin', 'dbg', 'index', 'image'];

/** By type, and within a type by name, as tool/depot/dependencies prints them. */
export function inPrintedOrder(paths: Iterable<ArchivePath>): ArchivePath[] {
  const sorted = [...paths].sort();
  return PRINTED_TYPES.flatMap((type) => sorted.filter((path) => typeOf(path) === type));
}

export interface FolderDependencies {
  /** Those that the folder has, in the order in which tool/depot prints them. */
  readonly archives: readonly ArchivePath[];
  /** Those that it lacks, sorted. What these need in turn is not known. */
  readonly missing: readonly ArchivePath[];
  /** The words that name no version. */
  readonly unversioned: readonly string[];
}

export async function folderDependencies(words: readonly string[], options: ToolOptions): Promise<FolderDependencies> {
  const goals = words.filter((word) => !lacksVersion(word)).map(goalOf);
  const { archives, missing } = await walkGoals(listsInFolder(depotOf(options)), goals, options);
  const unversioned = words.filter(lacksVersion).sort();
  return { archives: inPrintedOrder(archives), missing: missing.map(({ path }) => path).sort(), unversioned };
}
