// Writes what a depot folder lacks. What it has stays as it is, and its lists decide what is needed.
import { existsSync, mkdirSync, rmdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type ArchivePath, isIndexFile, partsOf, typeOf } from '../archive/path.js';
import { archiveReader } from '../archive/reader.js';
import { DepotError, type Detail, type Notice, shortened } from '../errors/error.js';
import { asFailure } from '../errors/recoverable.js';
import { HASHED_TYPES, writeHashFile } from '../recipe/hash-files.js';
import { runFetch } from '../remote/client/run.js';
import { exportArchives } from '../store/export.js';
import type { StoredArchive } from '../store/names.js';
import type { Store } from '../store/store.js';
import { appendTo } from '../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, taskOf } from '../task/task.js';
import { type FolderGraph, type Goal, isInFolder, type Lists, listsInFolder, walk } from './folder-graph.js';
import { depotOf, publicOf, type ToolOptions } from './places.js';
import { copyToPublic, signatureFileOf, writeSign } from './public-copy.js';
import { inTurn, putInPlace } from './staging.js';
import { Supply } from './supply.js';
import { nameInStore, withToolStore } from './take-in.js';
import { isDownloaded, isUnfilled } from './unfilled.js';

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

/** Goa and the run tool take an archive that is there for one whose dependencies are there too. */
function isComplete(graph: FolderGraph, failures: ReadonlyMap<ArchivePath, unknown>): (path: ArchivePath) => boolean {
  const broken = new Set(failures.keys());
  for (let before = 0; before < broken.size; ) {
    before = broken.size;
    for (const [path, needs] of graph.needs) if ([...needs].some((other) => broken.has(other))) broken.add(path);
  }
  return (path) => !broken.has(path);
}

/**
 * Whether an empty folder that cannot be filled counts as the archive, as it always does for Genode's tools. It may be
 * the user's own if nobody offers it, and some types have no hash file to show that they are finished.
 */
const mayBeEmpty = (path: ArchivePath, { code }: DepotError): boolean =>
  ['unknown-provider', 'no-such-file', 'missing-archive'].includes(code) || !HASHED_TYPES.includes(typeOf(path));

async function gather(supply: Supply, goals: readonly Goal[], options: DownloadOptions): Promise<Gathered> {
  const depot = depotOf(options);
  const inFolder = listsInFolder(depot, isDownloaded);
  const lists: Lists = async (path) => (await inFolder(path)) ?? supply.listsOf(path);
  let graph: FolderGraph;
  let lacking: ArchivePath[];
  do {
    graph = await walk(goals, lists, { dbg: options.dbg, looksAhead: true });
    lacking = [...graph.needs.keys()].filter((path) => !isDownloaded(depot, path));
  } while (await supply.advance(lacking));

  const arrived: StoredArchive[] = [];
  const failures = new Map<ArchivePath, DepotError>();
  for (const path of lacking) {
    const outcome = await supply.outcomeOf(path);
    if (!(outcome instanceof DepotError)) arrived.push(outcome);
    else if (!isUnfilled(depot, path) || !mayBeEmpty(path, outcome)) failures.set(path, outcome);
  }
  const isWhole = isComplete(graph, failures);
  const archives = arrived.filter(({ path }) => isWhole(path));

  const publicDir = publicOf(options);
  const unproven = goals.filter(
    ({ path }) => options.forceDownload && !failures.has(path) && !existsSync(signatureFileOf(publicDir, path)),
  );
  await supply.open(unproven.map(({ path }) => path));
  await mapConcurrently(unproven, ARCHIVES_AT_ONCE, ({ path }) =>
    copyToPublic(supply, publicDir, path).catch((error: unknown) => void failures.set(path, asFailure(error))),
  );
  if (!options.sharedStore) for (const archive of archives) supply.run.transaction.bind(archive, true);
  const trusted = archives.filter(({ path }) => options.sharedStore && supply.isTrusted(partsOf(path).user));
  return { archives, trusted, failures };
}

async function writeArchives(
  store: Store,
  archives: readonly StoredArchive[],
  staging: string,
  options: DownloadOptions,
): Promise<void> {
  const depot = depotOf(options);
  const named = new Map(archives.map((archive) => [archive.path, archive]));
  await exportArchives(archiveReader('the store', named, store.blocks), [...named.keys()], staging, taskOf(options));
  for (const path of named.keys()) {
    options.signal?.throwIfAborted();
    // Unlike a replacement, this cannot take a file that somebody has just put there.
    if (isUnfilled(depot, path)) rmdirSync(join(depot, path));
    if (isInFolder(depot, path)) continue;
    mkdirSync(dirname(join(depot, path)), { recursive: true });
    writeHashFile(depot, path, join(staging, path));
    // Goa renews an index only if it finds the sign.
    if (isIndexFile(path)) writeSign(publicOf(options), path);
    await putInPlace(depot, path, join(staging, path));
  }
}

/** One notice for each cause, since a provider that cannot be reached fails all of its archives. */
function describeFailures(failures: Gathered['failures']): Notice[] {
  const byCause = new Map<string, ArchivePath[]>();
  for (const [path, { message }] of failures) appendTo(byCause, message, path);
  return [...failures].flatMap(([path, { code, message, place, details, hint }]) => {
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
    };
    return path === first ? [notice] : [];
  });
}

export function download(
  goals: readonly Goal[],
  options: DownloadOptions,
): Promise<{ written: ArchivePath[]; failed: ArchivePath[]; problems: Notice[] }> {
  return inTurn(depotOf(options), 'download', options, (staging) =>
    withToolStore(options, async (store) => {
      const { archives, trusted, failures } = await runFetch(store, taskOf(options), (run) =>
        gather(new Supply(run, options), goals, options),
      );
      await nameInStore(store, trusted, options);
      await writeArchives(store, archives, staging, options);
      const written = archives.map(({ path }) => path);
      return { written, failed: [...failures.keys()].sort(), problems: describeFailures(failures) };
    }),
  );
}
