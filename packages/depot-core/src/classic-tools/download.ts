// Writes what a depot folder lacks. What it has stays as it is, and its lists decide what is needed.
import { existsSync, mkdirSync, rmdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startWorkers } from '@eris-depot/eris/threads';
import type { DependencyGraph, ListSource, Wanted } from '../archive/graph.js';
import { type ArchivePath, isIndexFile, typeOf, userOf } from '../archive/path.js';
import { archiveAt, archiveReader } from '../archive/reader.js';
import { DepotError, type Detail, type Notice, shortened } from '../errors/error.js';
import { asFailure } from '../errors/recoverable.js';
import { HASHED_TYPES, writeHash, writeHashFile } from '../recipe/hash-files.js';
import { tarballBesideCatalog } from '../remote/client/faults.js';
import type { KnownArchives } from '../remote/client/known-archives.js';
import { Origins } from '../remote/client/origins.js';
import { type FetchRun, runFetch } from '../remote/client/run.js';
import { exportArchives } from '../store/export.js';
import type { StoredArchive } from '../store/names.js';
import type { Store } from '../store/store.js';
import { appendTo, isFirstSight } from '../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, taskOf } from '../task/task.js';
import { isInFolder, listsInFolder, walkGoals } from './folder-graph.js';
import { acceptingExpiredKeys, isTrusted, openFolderProvider } from './folder-providers.js';
import { depotOf, publicOf, type ToolOptions } from './places.js';
import { copyToPublic, notOffered, signatureFileOf, writeSign } from './public-copy.js';
import { inTurn, putInPlace } from './staging.js';
import { nameInStore, takeInOtherVersions, withToolStore } from './take-in.js';
import { isDownloaded, isUnfilled } from './unfilled.js';
import { UnpackedArchives } from './unpacked.js';

export interface DownloadOptions extends ToolOptions {
  /** Asks the providers for the named archives even if the folder has them, and copies them to the public folder. */
  readonly forceDownload?: boolean | undefined;
}

interface Gathered {
  /** Those that arrived with all that they need, each after what it needs. */
  readonly archives: readonly StoredArchive[];
  /** Those of them whose names a shared store may keep. */
  readonly trusted: readonly StoredArchive[];
  readonly failures: ReadonlyMap<ArchivePath, DepotError>;
}

/**
 * The archives that need none of those that have failed, each after what it needs. Goa and the run tool take an archive
 * that is there for one whose dependencies are there too.
 */
function completeInOrder({ needs }: DependencyGraph, failures: ReadonlyMap<ArchivePath, unknown>): ArchivePath[] {
  const [visited, complete] = [new Set<ArchivePath>(), new Set<ArchivePath>()];
  const isComplete = (path: ArchivePath): boolean => {
    if (isFirstSight(visited, path) && !failures.has(path) && (needs.get(path) ?? []).every(isComplete))
      complete.add(path);
    return complete.has(path);
  };
  for (const path of needs.keys()) isComplete(path);
  return [...complete];
}

/**
 * Whether an empty folder that cannot be filled counts as the archive, as it always does for Genode's tools. It may be
 * the user's own if nobody offers it, and some types have no hash file to show that they are finished.
 */
const mayBeEmpty = (path: ArchivePath, { code }: DepotError): boolean =>
  ['unknown-provider', 'no-such-file', 'missing-archive'].includes(code) || !HASHED_TYPES.includes(typeOf(path));

/** The folder's own lists, and the providers' for what it lacks. An empty folder that nobody fills lists nothing. */
function listsOfBoth(
  depot: string,
  known: KnownArchives,
  unpacked: UnpackedArchives,
  prepare: (lacking: readonly ArchivePath[]) => Promise<void>,
): ListSource {
  const folder = listsInFolder(depot);
  return {
    async load(paths: readonly ArchivePath[]): Promise<void> {
      const lacking = paths.filter((path) => !isDownloaded(depot, path));
      await prepare(lacking);
      await known.load(lacking);
    },
    has: (path) => known.has(path) || folder.has(path),
    listedBy(path: ArchivePath) {
      if (!known.has(path)) return folder.listedBy(path);
      const archive = archiveAt(known.reader, path);
      return unpacked.has(archive) ? unpacked.listedBy(archive) : known.listedBy(path);
    },
  };
}

async function whyAbsent(origins: Origins, known: KnownArchives, path: ArchivePath): Promise<DepotError> {
  if (known.isWithdrawn(path))
    return new DepotError('missing-archive', `${userOf(path)} has withdrawn it`, { hint: 'use another version' });
  const fault = known.failureOf(path) ?? (await tarballBesideCatalog(origins, path)) ?? notOffered(path);
  return new DepotError(fault.code, fault.message, fault);
}

async function gather(
  run: FetchRun,
  goals: readonly Wanted[],
  unpacked: UnpackedArchives,
  options: DownloadOptions,
): Promise<Gathered> {
  const depot = depotOf(options);
  // The folder's own store may have names from before an edit or a change of key, so only a provider's word counts.
  const stored = options.sharedStore ? run.store.names().archives : undefined;
  const origins = new Origins(run, { stored, open: (user) => openFolderProvider(run, user, options) });
  const asked = new Set<ArchivePath>();
  const prepare = async (lacking: readonly ArchivePath[]): Promise<void> => {
    const unasked = lacking.filter((path) => isFirstSight(asked, path) && unpacked.accepts({ path }));
    if (!options.sharedStore) await takeInOtherVersions(run.store, unasked, options);
  };
  const { graph, known } = await origins.chooseAndDownload(async (known) => {
    const graph = await walkGoals(listsOfBoth(depot, known, unpacked, prepare), goals, options);
    return { graph, known, archives: [...known.reader.archives.values()] };
  });

  const failures = new Map<ArchivePath, DepotError>();
  for (const path of [...graph.archives, ...graph.missing.map((missing) => missing.path)]) {
    const failure = known.has(path) || isDownloaded(depot, path) ? undefined : await whyAbsent(origins, known, path);
    if (failure && !(isUnfilled(depot, path) && mayBeEmpty(path, failure))) failures.set(path, failure);
  }
  const arrived = completeInOrder(graph, failures).filter((path) => known.has(path));
  const archives = await mapConcurrently(arrived, ARCHIVES_AT_ONCE, async (path) => {
    const archive = archiveAt(known.reader, path);
    return { path, urn: archive.urn, size: await run.sizeOf(archive) };
  });

  const publicDir = publicOf(options);
  const unproven = goals.filter(
    ({ path }) => options.forceDownload && !failures.has(path) && !existsSync(signatureFileOf(publicDir, path)),
  );
  await mapConcurrently(unproven, ARCHIVES_AT_ONCE, async ({ path }) => {
    const provider = await origins.provider(userOf(path));
    if (provider instanceof DepotError) failures.set(path, provider);
    else if (provider)
      await copyToPublic(run.downloads, provider.depot, publicDir, path).catch(
        (error: unknown) => void failures.set(path, asFailure(error)),
      );
  });
  if (!options.sharedStore)
    for (const archive of archives) if (!unpacked.has(archive)) run.transaction.bind(archive, true);
  const untrusted = (await origins.opened()).flatMap(({ depot }) => (isTrusted(run, depot) ? [] : depot.user));
  const trusted = archives.filter(({ path }) => options.sharedStore && !untrusted.includes(userOf(path)));
  return { archives, trusted, failures };
}

async function writeArchives(
  store: Store,
  archives: readonly StoredArchive[],
  unpacked: UnpackedArchives,
  staging: string,
  options: DownloadOptions,
): Promise<void> {
  const depot = depotOf(options);
  const folders = unpacked.handOut(archives);
  const stored = new Map(archives.flatMap((archive) => (folders.has(archive.path) ? [] : [[archive.path, archive]])));
  await exportArchives(archiveReader('the store', stored, store.blocks), [...stored.keys()], staging, taskOf(options));
  for (const { path } of archives) {
    const { folder, hash } = folders.get(path) ?? { folder: join(staging, path) };
    options.signal?.throwIfAborted();
    // Unlike a replacement, this cannot take a file that somebody has just put there.
    if (isUnfilled(depot, path)) rmdirSync(join(depot, path));
    if (isInFolder(depot, path)) continue;
    mkdirSync(dirname(join(depot, path)), { recursive: true });
    if (hash === undefined) writeHashFile(depot, path, folder);
    else writeHash(depot, path, hash);
    // Goa renews an index only if it finds the sign.
    if (isIndexFile(path)) writeSign(publicOf(options), path);
    await putInPlace(depot, path, folder);
  }
}

/** One notice for each cause, since a provider that cannot be reached fails all of its archives. */
function describeFailures(failures: Gathered['failures']): Notice[] {
  const byCause = new Map<string, ArchivePath[]>();
  for (const [path, { message }] of failures) appendTo(byCause, message, path);
  return [...failures].flatMap(([path, { code, message, place, details, hint, ways }]) => {
    const [first, ...others] = byCause.get(message) ?? [];
    const also = shortened(
      others.map((other): Detail => ['also', other]),
      5,
    );
    const notice = {
      code,
      message: `failed to download ${path}: ${message}`,
      place,
      details: [...details, ...also],
      hint,
      ways,
    };
    return path === first ? [notice] : [];
  });
}

export function download(
  goals: readonly Wanted[],
  options: DownloadOptions,
): Promise<{ written: ArchivePath[]; failed: ArchivePath[]; problems: Notice[] }> {
  // They get ready while this thread loads OpenPGP and asks the providers, and then make most of the files.
  startWorkers();
  return inTurn(depotOf(options), 'download', options, (staging) =>
    withToolStore(options, async (store) => {
      // No user's name starts with a dot, so this is apart from what is exported.
      const unpacked = new UnpackedArchives(join(staging, '.unpacked'), Boolean(options.sharedStore));
      const { archives, trusted, failures } = await runFetch(
        store,
        { ...acceptingExpiredKeys(options), outlet: unpacked },
        (run) => gather(run, goals, unpacked, options),
      );
      await nameInStore(store, trusted, options);
      await writeArchives(store, archives, unpacked, staging, options);
      const written = archives.map(({ path }) => path);
      return { written, failed: [...failures.keys()].sort(), problems: describeFailures(failures) };
    }),
  );
}
