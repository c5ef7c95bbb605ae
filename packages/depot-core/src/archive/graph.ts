// The dependency graph, by Genode's rules: pkg → pkg, src, raw; src → api; bin from src for an arch.
// The folder of a system image brings its disk, where there is one.

import { DepotError, type Detail, formatPlace, type Notice, type Place, waysOut } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { isFirstSight } from '../task/memo.js';
import { mapConcurrently } from '../task/task.js';
import { byPath } from '../text/order.js';
import { diskBeside } from './disk-image.js';
import { listedBy } from './lists.js';
import { nearMatches } from './lookup.js';
import { type ArchivePath, counterpart, partsOf, typeOf } from './path.js';
import { type ArchiveReader, archiveAt } from './reader.js';

/** An archive, and the arch for which its binaries are wanted. */
export interface Wanted {
  readonly path: ArchivePath;
  readonly arch?: string | undefined;
}

/** Which types of archive a closure has. */
export interface Scope {
  /** Only pkg, raw and bin. No src has to be present. */
  readonly binary?: boolean | undefined;
  /** With `binary`: keeps the apis that are asked for by name, as a project's sources need them. */
  readonly apis?: boolean | undefined;
  /** No bin and no dbg. */
  readonly source?: boolean | undefined;
  /** Also the dbg of each bin. */
  readonly debug?: boolean | undefined;
}

export interface MissingArchive {
  readonly path: ArchivePath;
  /** Absent for an archive that was asked for directly. */
  readonly neededBy?: ArchivePath | undefined;
  readonly place?: Place | undefined;
}

export interface DependencyGraph {
  readonly roots: readonly ArchivePath[];
  /** All that are present, sorted. */
  readonly archives: readonly ArchivePath[];
  readonly missing: readonly MissingArchive[];
  /** What each present archive needs directly, in the order of its list. */
  readonly needs: ReadonlyMap<ArchivePath, readonly ArchivePath[]>;
}

/** An archive that another one lists, and the line that does, if that is known. */
export interface Mention {
  readonly path: ArchivePath;
  readonly place?: Place | undefined;
}

/** What a walk reads: the store, a depot folder, or the origins of a fetch. */
export interface ListSource {
  /** Called for each level of the graph before `has` is asked about its paths. */
  load?(paths: readonly ArchivePath[]): Promise<void>;
  has(path: ArchivePath): boolean;
  listedBy(path: ArchivePath): Promise<readonly Mention[]>;
  /** What an archive lists, if that is known without reading it. */
  knownNeeds?(path: ArchivePath): readonly ArchivePath[] | undefined;
}

export function listsIn(reader: ArchiveReader): ListSource {
  return {
    has: (path) => reader.archives.has(path),
    listedBy: async (path) =>
      typeOf(path) === 'image' ? diskBeside(reader, path).map((disk) => ({ path: disk })) : listedBy(reader, path),
    knownNeeds: (path) => (typeOf(path) === 'image' ? undefined : reader.knownNeeds?.(archiveAt(reader, path))),
  };
}

interface Need extends Wanted, MissingArchive {
  /** For a binary: the src that brought it in. If both are absent, only the src is reported. */
  readonly source?: ArchivePath | undefined;
}

const LISTS_AT_ONCE = 32;

/** The archives that stand for a wanted one in this scope: a src brings its bin, and a bin its dbg. */
function inScope({ path, arch }: Wanted, scope: Scope): Need[] {
  const binaries = (forArch: string | undefined, source?: ArchivePath): Need[] => {
    if (forArch === undefined || scope.source) return [];
    const types = scope.debug ? (['bin', 'dbg'] as const) : (['bin'] as const);
    return types.map((type) => ({ path: counterpart(path, type, forArch), source }));
  };
  switch (typeOf(path)) {
    case 'api':
      return scope.binary && !scope.apis ? [] : [{ path }];
    case 'src':
      return scope.binary ? binaries(arch) : [{ path }, ...binaries(arch, path)];
    case 'bin':
      return scope.source ? [{ path: counterpart(path, 'src') }] : binaries(partsOf(path).arch);
    case 'dbg':
      return [{ path: scope.source ? counterpart(path, 'src') : path }];
    case 'pkg':
      return [{ path, arch }];
    default:
      return [{ path }];
  }
}

async function directNeeds(lists: ListSource, { path, arch }: Wanted, scope: Scope): Promise<Need[]> {
  const type = typeOf(path);
  // One that claims otherwise is refused where it is added or published.
  if (type === 'api') return [];
  if (type === 'bin' || type === 'dbg') return scope.binary ? [] : [{ path: counterpart(path, 'src'), neededBy: path }];
  const needsOf = (listed: ArchivePath, place?: Place): Need[] =>
    inScope({ path: listed, arch }, scope).map((need) => ({ ...need, neededBy: path, place }));
  const known = lists.knownNeeds?.(path)?.flatMap((listed) => needsOf(listed));
  // Only the lists themselves can tell which line names an absent archive.
  if (known?.every((need) => lists.has(need.path))) return known;
  return (await lists.listedBy(path)).flatMap((listed) => needsOf(listed.path, listed.place));
}

/** Refuses pkgs that list one another in a circle, or too deeply. A diamond is no circle. */
function checkNesting(needs: ReadonlyMap<ArchivePath, readonly ArchivePath[]>): void {
  const heights = new Map<ArchivePath, number>();
  const heightOf = (path: ArchivePath, above: readonly ArchivePath[]): number => {
    if (above.includes(path)) {
      const chain = [...above.slice(above.indexOf(path)), path].join(' -> ');
      throw new DepotError('dependency-cycle', `packages list one another in a cycle: ${chain}`, {
        hint: 'remove one of these from the "archives" file of the pkg before it',
      });
    }
    let height = heights.get(path) ?? 1;
    if (above.length + height > LIMITS.pkgDepth) {
      throw new DepotError('pkg-too-deep', `${above[0]} nests packages deeper than the limit of ${LIMITS.pkgDepth}`, {
        hint: 'list the inner packages directly',
      });
    }
    if (heights.has(path)) return height;
    for (const pkg of needs.get(path) ?? []) {
      if (typeOf(pkg) === 'pkg') height = Math.max(height, 1 + heightOf(pkg, [...above, path]));
    }
    heights.set(path, height);
    return height;
  };
  for (const path of needs.keys()) if (typeOf(path) === 'pkg') heightOf(path, []);
}

/** The one walk of the graph. It goes level by level, so that a source can look up a whole level at once. */
export async function walk(lists: ListSource, wanted: readonly Wanted[], scope: Scope = {}): Promise<DependencyGraph> {
  const needs = new Map<ArchivePath, ArchivePath[]>();
  const missing = new Map<ArchivePath, MissingArchive>();
  const visited = new Set<string>();
  const counts = ({ path, source }: Need): boolean => source === undefined || lists.has(source) || lists.has(path);
  const isNew = ({ path, arch, neededBy, place }: Need): boolean => {
    if (lists.has(path)) return isFirstSight(visited, `${path} ${arch}`);
    if (!missing.has(path)) missing.set(path, { path, neededBy, place });
    return false;
  };

  const asked = wanted.flatMap((root) => inScope(root, scope));
  await lists.load?.(asked.map(({ path }) => path));
  const roots = asked.filter(counts);
  for (let level = roots.filter(isNew); level.length > 0; ) {
    const found = await mapConcurrently(level, LISTS_AT_ONCE, (need) => directNeeds(lists, need, scope));
    await lists.load?.(found.flat().map(({ path }) => path));
    for (const [index, { path }] of level.entries()) {
      const direct = (found[index] ?? []).filter(counts).map((need) => need.path);
      needs.set(path, [...new Set([...(needs.get(path) ?? []), ...direct])]);
    }
    level = found.flat().filter(counts).filter(isNew);
  }
  checkNesting(needs);
  return {
    roots: [...new Set(roots.map((root) => root.path))],
    archives: [...needs.keys()].sort(),
    missing: [...missing.values()].sort(byPath),
    needs,
  };
}

export const dependencyGraph = (
  reader: ArchiveReader,
  wanted: readonly Wanted[],
  scope?: Scope,
): Promise<DependencyGraph> => walk(listsIn(reader), wanted, scope);

const WAYS: Readonly<Record<string, readonly string[]>> = {
  bin: ['build it with "depot build"', 'add or fetch it'],
  src: ['add or fetch it', 'use --binary, with which no src archive is needed'],
};

export function describeMissing(reader: ArchiveReader, { path, neededBy, place }: MissingArchive): Notice {
  const details: Detail[] = place ? [['listed in', formatPlace(place)]] : [];
  return {
    code: 'missing-archive',
    message: neededBy
      ? `${neededBy} needs ${path}, which is not in ${reader.origin}`
      : `${path} is not in ${reader.origin}`,
    details: [...details, ...nearMatches(reader, path)],
    ...waysOut(...(WAYS[typeOf(path)] ?? ['add or fetch it first'])),
  };
}

/** The shortest chain of dependencies from one of the graph's roots to an archive that `isGoal` accepts. */
export function chainTo(graph: DependencyGraph, isGoal: (path: ArchivePath) => boolean): ArchivePath[] | undefined {
  const chains = new Map(graph.roots.map((root) => [root, [root]]));
  for (const [path, chain] of chains) {
    if (isGoal(path)) return chain;
    for (const next of graph.needs.get(path) ?? []) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}
