// What archives depend on, read straight from a depot folder. It needs no store, and so is always up to date.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { type Listed, listedIn } from '../archive/lists.js';
import {
  type ArchivePath,
  counterpart,
  formatArchiveName,
  hasVersion,
  parseArchiveName,
  partsOf,
  typeOf,
} from '../archive/path.js';
import { DepotError, type Place } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { readListFile } from '../recipe/folders.js';
import { depotOf, type ToolOptions } from './places.js';

/** An archive as tool/depot takes it. A pkg with an arch brings the binaries of its sources. */
export interface Goal {
  readonly path: ArchivePath;
  readonly arch?: string | undefined;
}

/** What an archive lists, or nothing if it is absent. */
export type Lists = (path: ArchivePath) => Promise<readonly Listed[] | undefined>;

export interface FolderGraph {
  /** Every archive, present or not, after those that it needs, and with these. */
  readonly needs: ReadonlyMap<ArchivePath, ReadonlySet<ArchivePath>>;
  readonly missing: ReadonlySet<ArchivePath>;
}

const lacksVersion = (word: string): boolean => {
  const { type, version } = parseArchiveName(word);
  return hasVersion(type) && version === undefined;
};

export function goalOf(word: string): Goal {
  const name = parseArchiveName(word);
  if (lacksVersion(word)) {
    throw new DepotError('no-version', `version not specified: ${word}`, { hint: `write ${word}/<version>` });
  }
  const isPkg = name.type === 'pkg';
  const path = formatArchiveName(isPkg ? { ...name, arch: undefined } : name) as ArchivePath;
  return { path, arch: isPkg ? name.arch : undefined };
}

export const isInFolder = (depot: string, path: ArchivePath): boolean => fs.existsSync(join(depot, path));

export function listsInFolder(depot: string, isPresent = isInFolder): Lists {
  return async (path) => {
    if (!isPresent(depot, path)) return undefined;
    if (typeOf(path) !== 'pkg' && typeOf(path) !== 'src') return [];
    return listedIn(path, (name) => readListFile(`${depot}/${path}/${name}`));
  };
}

function checkNesting(path: ArchivePath, above: readonly ArchivePath[], place: Place | undefined): void {
  if (above.includes(path)) {
    const chain = [...above.slice(above.indexOf(path)), path].join(' -> ');
    throw new DepotError('dependency-cycle', `recursive package dependency: ${chain}`, {
      place,
      hint: 'remove the line',
    });
  }
  if (above.length >= LIMITS.pkgDepth) {
    throw new DepotError('pkg-too-deep', `${above[0]} nests packages deeper than the limit of ${LIMITS.pkgDepth}`, {
      hint: 'list the inner packages directly',
    });
  }
}

export interface WalkOptions {
  readonly dbg?: boolean | undefined;
  /** Counts a pkg's bin archive even while its src is absent. tool/depot/dependencies does not, and Goa relies on that. */
  readonly looksAhead?: boolean | undefined;
}

export async function walk(goals: readonly Goal[], lists: Lists, options: WalkOptions): Promise<FolderGraph> {
  const needs = new Map<ArchivePath, Set<ArchivePath>>();
  const missing = new Set<ArchivePath>();
  const visited = new Set<string>();
  const visit = async ({ path, arch }: Goal, above: readonly ArchivePath[], place?: Place): Promise<void> => {
    const type = typeOf(path);
    if (type === 'pkg') checkNesting(path, above, place);
    const key = type === 'pkg' ? `${path} ${arch}` : path;
    if (visited.has(key)) return;
    visited.add(key);
    const listed = await lists(path);
    if (!listed) missing.add(path);
    const own = needs.get(path) ?? new Set();
    const need = (other: ArchivePath, at?: Place): Promise<void> => {
      own.add(other);
      return visit({ path: other, arch }, [...above, path], at);
    };
    if (type === 'bin' || type === 'dbg') await need(counterpart(path, 'src'));
    for (const entry of listed ?? []) {
      await need(entry.path, entry.place);
      if (type === 'pkg' && arch && typeOf(entry.path) === 'src' && (options.looksAhead || !missing.has(entry.path)))
        await need(counterpart(entry.path, 'bin', arch));
    }
    // A pkg that is visited for a second arch moves behind the binaries of that one too.
    needs.delete(path);
    needs.set(path, own);
    if (type === 'bin' && options.dbg) await visit({ path: counterpart(path, 'dbg', partsOf(path).arch) }, []);
  };
  for (const goal of goals) await visit(goal, []);
  return { needs, missing };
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
  const { needs, missing } = await walk(goals, listsInFolder(depotOf(options)), options);
  const archives = inPrintedOrder([...needs.keys()].filter((path) => !missing.has(path)));
  return { archives, missing: [...missing].sort(), unversioned: words.filter(lacksVersion).sort() };
}
