// What --source means for a project, a lock file or an image, whose closures have only binaries: the src archives of
// those binaries, and the apis of those. They are fetched when they are first asked for.
import { isUrn } from '../archive/closure.js';
import { dependencyGraph } from '../archive/graph.js';
import { type ArchivePath, familyOf, partsOf } from '../archive/path.js';
import { sourceOf } from '../archive/provenance.js';
import { type Archive, type ArchiveReader, archiveReader, candidatesOf } from '../archive/reader.js';
import { DepotError, type Detail, shortened } from '../errors/error.js';
import { commitLock } from '../project/commit.js';
import { type FetchedSources, fetchSources } from '../project/fetch-sources.js';
import type { GatherOptions } from '../project/gather.js';
import { byTheirPaths, formatLock, type Lock, type LockEntries, readLock, readLockText } from '../project/lock-file.js';
import { lockedArchive, sourcesBehind, sourcesToLock, unlockedAmong, withApis } from '../project/locked-sources.js';
import { LOCK_FILE } from '../project/places.js';
import type { Project } from '../project/project-file.js';
import { LOCAL, readSources } from '../project/sources/sources.js';
import { requireComplete, type Selection } from '../resolve/selection.js';
import { keepArchivesBeside } from '../store/projects.js';
import type { Store } from '../store/store.js';
import { type Task, taskOf } from '../task/task.js';
import { requirementsOf } from './requirements.js';
import { type SelectionOptions, selectWords } from './selection.js';

/** Fetches sources of a project, by default all. It locks those that were not locked, and has the store keep them. */
export async function installSources(
  store: Store,
  project: Project,
  lock: Lock,
  options: GatherOptions & { readonly frozen?: boolean | undefined },
  sources = sourcesBehind(lock.archives.keys()),
): Promise<FetchedSources & { lock: Lock }> {
  const unlocked = unlockedAmong(lock, sources);
  if (options.frozen && unlocked.length > 0) {
    throw new DepotError('stale-lock-file', `${LOCK_FILE} does not have all sources, and --frozen adds none`, {
      details: shortened(unlocked.map((path): Detail => ['not locked', path])),
      hint: `run "depot install --source" without --frozen, and commit ${LOCK_FILE}`,
    });
  }
  const before = { lock, text: await readLockText(project.folder) };
  const fetched = await fetchSources(store, project, lock, sources, options);
  if (sourcesBehind(lock.archives.keys()).every((path) => sources.includes(path)))
    await keepArchivesBeside(store, project.folder, 'sources', fetched.told, options);
  // A catalog of an earlier release tells a source's URN, but not its licence.
  const isNews = formatLock({ ...lock, ...sourcesToLock(lock.archives, lock, fetched.told) }) !== formatLock(lock);
  if (options.frozen || !isNews) return { ...fetched, lock };
  const found = { archives: [...lock.archives.values()], sources: fetched.told };
  const after = await commitLock(store, await requirementsOf(project), before, found, {
    ...taskOf(options),
    onWarning: undefined,
  });
  options.onNote?.(`wrote the sources' URNs and licences to ${LOCK_FILE}`);
  return { ...fetched, lock: after };
}

const NOTHING_LOCKED: LockEntries = { archives: new Map(), sources: new Map(), about: new Map(), ports: new Map() };

export interface SourcesRequest {
  readonly store: Store;
  readonly reader: ArchiveReader;
  readonly project: Project | undefined;
  /** A lock file that the user has named. By default the project's counts. */
  readonly lock: Lock | undefined;
  readonly needsContent: boolean;
}

const lockFor = async ({ lock, project }: SourcesRequest): Promise<Lock | undefined> =>
  lock ?? (project && (await readLock(project.folder)));

/** These sources with their apis. One that its provider does not offer is reported as a problem, and left out. */
async function sourcesFor(
  request: SourcesRequest,
  lock: Lock | undefined,
  paths: ArchivePath[],
  task: Task,
): Promise<Archive[]> {
  const { store, project } = request;
  if (lock && !request.needsContent && unlockedAmong(lock, paths).length === 0)
    return withApis(lock, paths).flatMap((path) => lockedArchive(lock, path) ?? []);
  const own = lock && !request.lock ? withApis(lock, sourcesBehind(lock.archives.keys())) : [];
  const { told, failures } = await (project && lock && paths.length > 0 && paths.every((path) => own.includes(path))
    ? installSources(store, project, lock, taskOf(task), paths)
    : fetchSources(store, project, lock ?? NOTHING_LOCKED, paths, taskOf(task)));
  for (const failure of failures) task.onProblem?.(failure);
  return told.map(({ path, urn }) => ({ path, urn }));
}

/** `reader` and these sources, whose lists are taken from the lock file where that has them. */
function withSources(reader: ArchiveReader, sources: readonly Archive[], lock: Lock | undefined): ArchiveReader {
  // Where a project's own source overrides a locked one, it wins.
  const added = byTheirPaths(sources.filter(({ path }) => !(reader.make && reader.archives.has(path))));
  const archives = new Map([...reader.archives, ...added]);
  const { files } = archiveReader(reader.origin, added, reader.blocks);
  const make = async (paths: readonly ArchivePath[]): Promise<void> => {
    await reader.make?.(paths);
    for (const [path, archive] of reader.archives) if (!added.has(path)) archives.set(path, archive);
  };
  return {
    ...reader,
    archives,
    candidates: new Set([...candidatesOf(reader), ...added.keys()]),
    files: (path) => (added.has(path) ? files(path) : make([path]).then(() => reader.files(path))),
    knownNeeds: (archive) =>
      added.has(archive.path) ? lock?.about.get(archive.path)?.apis : reader.knownNeeds?.(archive),
    make: reader.make && make,
  };
}

/** For archives that are named in a project: the sources of its lock file count too. */
export async function selectWithLockedSources(
  request: SourcesRequest,
  words: readonly string[],
  options: SelectionOptions,
): Promise<Selection> {
  const { reader } = request;
  const lock = await lockFor(request);
  if (!lock) return selectWords(reader, words, options);
  if (words.some(isUrn)) return selectBehindBinaries(request, words, { ...options, source: undefined });
  const names = withSources({ ...reader, make: undefined }, [...lock.sources.values()], lock);
  const listed = await selectWords(names, words, { ...options, onNote: undefined });
  const locked = withApis(lock, sourcesBehind(lock.archives.keys()));
  const wanted = [...listed.archives, ...listed.missing.map(({ path }) => path)].filter((path) =>
    locked.includes(path),
  );
  return selectWords(withSources(reader, await sourcesFor(request, lock, wanted, options), lock), words, options);
}

/** Selects binaries, and then puts their sources in their place. */
export async function selectBehindBinaries(
  request: SourcesRequest,
  words: readonly string[],
  options: SelectionOptions,
): Promise<Selection> {
  const lock = await lockFor(request);
  const binaries = requireComplete(await selectWords({ ...request.reader, make: undefined }, words, options));
  const reader = binaries.reader.isClosure ? binaries.reader : request.reader;
  const lacking = sourcesBehind(binaries.archives).filter((path) => !reader.archives.has(path));
  // An image has the binaries of a project's own sources, and no provider has what those were built from.
  const ownSources = request.project?.sources.length ? readSources(request.project) : undefined;
  const own = lacking.filter((path) => partsOf(path).version === LOCAL || ownSources?.has(familyOf(path)));
  if (own.length > 0) options.onNote?.(`left out, since they are in the project's own history: ${own.join(', ')}`);
  const sources = await sourcesFor(
    request,
    lock,
    lacking.filter((path) => !own.includes(path)),
    options,
  );
  const all = withSources(reader, sources, lock);
  const isHere = (path: ArchivePath): boolean => all.archives.has(path);
  const roots = binaries.archives
    .map(sourceOf)
    .filter(isHere)
    .map((path) => ({ path }));
  const graph = await dependencyGraph(all, roots, { source: true });
  await all.make?.(graph.archives);
  const needs = new Map([...graph.needs].map(([path, listed]) => [path, listed.filter(isHere)]));
  const needed = new Set([...needs.values()].flat());
  const missing = graph.missing.filter(({ path }) => !lacking.includes(path));
  return { ...graph, missing, needs, roots: graph.roots.filter((path) => !needed.has(path)), reader: all };
}
