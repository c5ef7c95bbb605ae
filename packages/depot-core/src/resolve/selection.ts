// From what a user names, archives or a closure URN, to those archives with all that they depend on.

import {
  archesOf,
  canonicalUrn,
  checkExpansion,
  isUrn,
  readClosure,
  topPkgs,
  writeClosure,
} from '../archive/closure.js';
import { generatedOver } from '../archive/generated.js';
import {
  type DependencyGraph,
  dependencyGraph,
  describeMissing,
  type ListSource,
  listsIn,
  type Scope,
  type Wanted,
  walk,
} from '../archive/graph.js';
import { pathOf, typedName } from '../archive/lookup.js';
import { ARCHES, partsOf, typeOf } from '../archive/path.js';
import { expandPatterns, isPattern } from '../archive/pattern.js';
import { type Archive, type ArchiveReader, archiveAt, candidatesOf } from '../archive/reader.js';
import { codeOf, DepotError, refuseIfAny, waysOut } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { archOfBoard, type BaseSystem, findBaseSystem, requireKnown } from './boards.js';

export interface SelectOptions extends Scope, Task {
  /** Adds the binaries for each of these arches. */
  readonly arches?: readonly string[] | undefined;
  /** Implies the arch, and adds a base archive and init. */
  readonly board?: string | undefined;
  readonly kernel?: string | undefined;
  readonly base?: string | undefined;
}

export interface Selection extends DependencyGraph {
  /** The store's names, or the closure's. */
  readonly reader: ArchiveReader;
  /** Set if the selection is exactly a closure that was named by its URN. */
  readonly urn?: string | undefined;
  readonly baseSystem?: BaseSystem | undefined;
}

/** What the words of a command line stand for, before dependencies are followed. */
export interface Named {
  readonly reader: ArchiveReader;
  readonly wanted: readonly Wanted[];
  /** Set if they name a closure. `wanted` is then all of it. */
  readonly urn?: string | undefined;
  /** What the walk reads in place of `reader`, where archives have yet to be fetched. */
  readonly lists?: ListSource | undefined;
}

/** Opens a closure whose blocks `reader` should have. */
export async function openClosure(reader: ArchiveReader, urn: string): Promise<ArchiveReader> {
  return readClosure(urn, reader.blocks).catch((error: unknown) => {
    if (codeOf(error) !== 'missing-block') throw error;
    throw new DepotError('missing-block', `${urn} is not in ${reader.origin}`, {
      cause: error,
      hint: 'get it with "depot fetch URN --from DIR|URL"',
    });
  });
}

export async function lookUp(reader: ArchiveReader, words: readonly string[], options: SelectOptions): Promise<Named> {
  const archiveWith = (urn: string): string =>
    [...reader.archives.values()].find((archive) => archive.urn === urn)?.path ?? urn;
  const plain = words.some(isPattern) ? expandPatterns(candidatesOf(reader), words, reader.origin) : words;
  const texts = plain.map((word) => (isUrn(word) ? archiveWith(canonicalUrn(word)) : word));
  const urn = texts.find(isUrn);
  if (urn === undefined) {
    const binaryArch = options.binary ? archesFor(reader, options)[0] : undefined;
    const names = texts.map((text) => typedName(reader, text));
    return {
      reader,
      wanted: names.map((name) => ({ path: pathOf(reader, name, options, binaryArch), arch: name.arch })),
    };
  }
  if (texts.length > 1) {
    throw new DepotError('mixed-selection', 'a closure URN has to be the only thing selected', {
      hint: 'to mix its archives with others, bind their names with "depot add URN"',
    });
  }
  const closure = await openClosure(reader, urn);
  return { reader: closure, urn, wanted: [...closure.archives.keys()].map((path) => ({ path })) };
}

/** The arches that the options ask for: the board's, or those given. */
export function archesFor(reader: ArchiveReader, { arches = [], board }: SelectOptions): string[] {
  for (const arch of arches)
    if (!ARCHES.includes(arch)) requireKnown('arch', arch, [...new Set([...ARCHES, ...archesOf(reader)])]);
  if (board === undefined) return [...new Set(arches)];
  return [...new Set((arches.length > 0 ? arches : [undefined]).map((arch) => archOfBoard(reader, { board, arch })))];
}

const hasSources = (reader: ArchiveReader): boolean => candidatesOf(reader).some((path) => typeOf(path) === 'src');

/** A whole closure, as it is: nothing outside it counts as missing. */
async function wholeClosure({ reader, urn, wanted }: Named): Promise<Selection> {
  const arches = archesOf(reader);
  const roots = wanted.flatMap(({ path }) =>
    typeOf(path) === 'pkg' && arches.length > 0 ? arches.map((arch) => ({ path, arch })) : [{ path }],
  );
  const graph = await dependencyGraph(reader, roots, { binary: arches.length > 0 && !hasSources(reader) });
  const archives = [...reader.archives.keys()];
  const needs = new Map(
    archives.map((path) => [path, (graph.needs.get(path) ?? []).filter((needed) => reader.archives.has(needed))]),
  );
  const needed = new Set([...needs.values()].flat());
  return { reader, urn, archives, needs, missing: [], roots: archives.filter((path) => !needed.has(path)) };
}

/** Whether the options take a part of a closure, not all of it. */
export const selectsPart = ({ arches, board, binary, source, debug }: SelectOptions): boolean =>
  Boolean(arches?.length || board !== undefined || binary || source || debug);

/** The part of a closure that the options ask for. It reads no archive that it leaves out. */
export function selectPart(reader: ArchiveReader, options: SelectOptions, lists?: ListSource): Promise<Selection> {
  const asked = archesFor(reader, options);
  const arches = asked.length > 0 ? asked : archesOf(reader);
  const binary = options.binary || (!options.source && !hasSources(reader));
  const wanted = candidatesOf(reader)
    .filter((path) => [undefined, ...arches].includes(partsOf(path).arch) && (options.debug || typeOf(path) !== 'dbg'))
    .map((path) => ({ path }));
  return followDependencies({ reader, wanted, lists }, { ...options, arches, binary });
}

async function selectInClosure(named: Named, urn: string, options: SelectOptions): Promise<Selection> {
  const { reader } = named;
  if (!selectsPart(options)) return checkExpansion(urn, reader.blocks).then(() => wholeClosure(named));
  // Check only the selected part: the rest of the closure may not have been fetched.
  const part = await selectPart(reader, options);
  const blocks = generatedOver(reader.blocks);
  await checkExpansion(await writeClosure(archivesOf(part), blocks), blocks);
  return part;
}

/** What the named indexes list for the arches that are asked for. Without an arch, an index stands for itself alone. */
async function listedByIndexes({ reader, wanted }: Named, options: SelectOptions): Promise<Wanted[]> {
  const indexes = wanted.filter(({ path }) => typeOf(path) === 'index' && reader.archives.has(path));
  const asked = indexes.length > 0 ? archesFor(reader, options) : [];
  const listed: Wanted[] = [];
  for (const { path } of asked.length > 0 ? indexes : []) {
    const { readSculptIndex } = await import('../archive/sculpt-index.js');
    for (const { name, arches } of await readSculptIndex(reader, path))
      for (const arch of arches) if (asked.includes(arch)) listed.push({ path: pathOf(reader, name, options), arch });
  }
  return listed;
}

/** Follows the dependencies of what is named. An archive that is absent is listed as missing, not refused. */
export async function selectNamed(named: Named, options: SelectOptions): Promise<Selection> {
  if (named.urn !== undefined) return selectInClosure(named, named.urn, options);
  const all = { ...named, wanted: [...named.wanted, ...(await listedByIndexes(named, options))] };
  const selection = await followDependencies(all, options);
  const { make, archives } = named.reader;
  if (!make) return selection;
  await make(selection.archives);
  // Only its build shows whether a source gives a dbg archive.
  return selection.archives.every((path) => archives.has(path)) ? selection : followDependencies(all, options);
}

async function followDependencies(
  { reader, wanted, lists = listsIn(reader) }: Named,
  options: SelectOptions,
): Promise<Selection> {
  const { board, kernel, base, binary, source, debug } = options;
  // A board's base system has to be for the arch that a path such as ada/pkg/arm_v8a/wm names.
  const inPaths = board === undefined ? [] : wanted.flatMap(({ arch }) => arch ?? []);
  const arches = archesFor(reader, { board, arches: [...(options.arches ?? []), ...inPaths] });
  const roots = wanted.flatMap((root) =>
    root.arch || arches.length === 0 ? [root] : arches.map((arch) => ({ ...root, arch })),
  );
  const archless = roots.find(({ path, arch }) => !arch && ['pkg', 'src'].includes(typeOf(path)));
  if ((binary || debug) && archless) {
    throw new DepotError('no-arch', `the binaries of ${archless.path} depend on the arch`, {
      ...waysOut('add --arch', 'add --board'),
    });
  }
  const scope = { binary, source, debug, apis: options.apis };
  const graph = await walk(lists, roots, scope);
  if (board === undefined) return { ...graph, reader };

  const users = wanted.map(({ path }) => partsOf(path).user);
  const systems = arches.map((arch) =>
    findBaseSystem(
      reader,
      { board, kernel, base, arch },
      { users, archives: graph.archives, named: graph.roots },
      options,
    ),
  );
  const added = systems.flatMap((system) => [system.base, system.init].map((path) => ({ path, arch: system.arch })));
  return { ...(await walk(lists, [...roots, ...added], scope)), reader, baseSystem: systems[0] };
}

/** The archives that `words` name, or the closure that they name by URN, with what they depend on. */
export async function select(
  reader: ArchiveReader,
  words: readonly string[],
  options: SelectOptions = {},
): Promise<Selection> {
  return selectNamed(await lookUp(reader, words, options), options);
}

export function archivesOf({ reader, archives }: Selection): Archive[] {
  return archives.map((path) => archiveAt(reader, path));
}

export function requireComplete<T extends Selection>(selection: T): T {
  refuseIfAny(selection.missing.map((missing) => describeMissing(selection.reader, missing)));
  return selection;
}

/** The one pkg that is named, or the one at the top of a closure. */
export async function onlyPkg({ reader, urn, wanted }: Named): Promise<Wanted> {
  const pkgs = urn === undefined ? wanted : (await topPkgs(reader)).map((path) => ({ path }));
  const [pkg] = pkgs;
  if (pkg && pkgs.length === 1 && typeOf(pkg.path) === 'pkg') return pkg;
  if (urn === undefined && pkgs.length > 1) {
    throw new DepotError('not-one-pkg', `the pattern matches ${pkgs.length} archives, not one pkg`, {
      details: pkgs.slice(0, 20).map(({ path }) => ['matches', path]),
      hint: 'name one of them',
    });
  }
  if (urn === undefined) {
    throw new DepotError('not-a-pkg', `${pkg?.path} is not a pkg`, {
      hint: 'name an archive of the form <user>/pkg/<name>',
    });
  }
  throw new DepotError('not-one-pkg', `the closure has ${pkgs.length} packages at its top, not one`, {
    details: pkgs.slice(0, 20).map(({ path }) => ['pkg', path]),
    hint: pkg ? 'choose one with --pkg' : 'lock or publish a pkg',
  });
}
