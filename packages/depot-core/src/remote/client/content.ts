// The one way to the content of archives whose URNs are known, by name and by URN alike: patches and bundles, then
// blocks, then a tarball. Each is tried only for what those before it have not brought.
import { type ArchivePath, isIndexFile } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { asFailure, ignoreRecoverable, isRecoverable } from '../../errors/recoverable.js';
import { debug } from '../../task/debug.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep } from '../../task/task.js';
import type { ManifestFile } from '../format/bundle/manifest.js';
import type { CatalogEntry } from '../format/catalog/entry.js';
import { MANIFEST_FILE_BYTES } from '../format/catalog/listing.js';
import { CLASSIC_BYTES, classicName, unpackClassic } from '../format/classic/tarball.js';
import type { Mirror } from '../transport/mirror.js';
import { pullArchive, pullingBlocks } from './blocks.js';
import { bytesOfBundles, fetchBundles } from './bundles.js';
import { inTurnToUnpack } from './classic.js';
import type { FindEntry } from './routes.js';
import type { FetchRun } from './run.js';

export interface ContentSource {
  readonly mirrors: readonly Mirror[];
  /** Looks up earlier versions in a catalog, for chains of patches. */
  readonly find?: FindEntry | undefined;
  /** Called before the first block is asked for. */
  readonly beforeBlocks?: (() => Promise<void>) | undefined;
}

/** What a closure holds and which bundles carry it, if a mirror has one of these manifests. */
export async function findManifest(
  run: FetchRun,
  mirrors: readonly Mirror[],
  files: readonly ManifestFile[],
): Promise<CatalogEntry[] | undefined> {
  for (const { name, read } of files) {
    const accept = (file: Uint8Array): Promise<CatalogEntry[]> => read(file, run.transaction);
    const request = { name, what: 'the list of bundles', maxBytes: MANIFEST_FILE_BYTES, fresh: true, accept };
    const entries = await run.downloads.get(mirrors, request).catch((error: unknown) => {
      if (!isRecoverable(error)) throw error;
      // A mirror that cannot be reached, or that has blocks only, speaks for itself when it is asked for one.
      if (error.code !== 'transfer-failed') run.warnOfDetour(error, 'trying blocks');
    });
    if (entries) return entries;
  }
  return undefined;
}

/** The URN vouches for the tarball, so its signature is not needed. */
export async function fetchTarball(
  run: FetchRun,
  mirrors: readonly Mirror[],
  { path, urn }: Archive,
  classicBytes = CLASSIC_BYTES,
): Promise<number | undefined> {
  debug('bundle', `${path}: as a tarball`);
  const accept = async (packed: Uint8Array): Promise<number> => {
    const found = await inTurnToUnpack(() =>
      unpackClassic(path, packed, run.transaction, { signal: run.task.signal, force: true }),
    );
    if (found.urn !== urn)
      throw new DepotError('wrong-content', `what it holds is not ${path}: the URN does not match`);
    return found.size;
  };
  const request = {
    name: classicName(path),
    maxBytes: Math.min(classicBytes, CLASSIC_BYTES),
    fresh: isIndexFile(path),
    accept,
  };
  return run.downloads.get(mirrors, request);
}

/** The bytes that `fetchContent` would move. */
export async function bytesOfContent(
  run: FetchRun,
  { find }: ContentSource,
  entries: readonly CatalogEntry[],
): Promise<number> {
  const bundled = await bytesOfBundles(run, entries, find);
  return entries.reduce((sum, { bundles, size }) => sum + (bundles.length > 0 ? 0 : size), bundled);
}

/** Brings in those of the archives that the store lacks. Returns why the ones that did not arrive have failed. */
export async function fetchContent(
  run: FetchRun,
  { mirrors, find, beforeBlocks }: ContentSource,
  entries: readonly CatalogEntry[],
): Promise<Map<ArchivePath, DepotError>> {
  const wanted = await run.absent(entries);
  const bundleFailures = await fetchBundles(run, mirrors, wanted, find);
  const rest = wanted.filter((entry) => !run.hasArrived(entry));
  const failures = new Map<ArchivePath, DepotError>();
  if (rest.length === 0) return failures;

  run.downloads.onBytes = startStep(run.task, 'fetching blocks', 'bytes');
  const blocks = pullingBlocks(run.transaction, mirrors, run.downloads);
  const checked = beforeBlocks?.();
  await mapConcurrently(rest, ARCHIVES_AT_ONCE, async (entry) => {
    debug('bundle', `${entry.path}: as blocks`);
    const pulled = await Promise.resolve(checked)
      .then(() => pullArchive(entry, blocks))
      .catch(asFailure);
    const { classicBytes } = entry;
    const tarball = async (): Promise<number | undefined> =>
      classicBytes === undefined ? undefined : fetchTarball(run, mirrors, entry, classicBytes).catch(ignoreRecoverable);
    const size = pulled instanceof DepotError ? await tarball() : pulled;
    if (size !== undefined) run.arrive(entry, size);
    else if (pulled instanceof DepotError) {
      // A compact depot has no blocks. If one is missing, report instead why the bundle failed.
      const ofBundle = pulled.code === 'missing-block' ? bundleFailures.get(entry.path) : undefined;
      failures.set(entry.path, ofBundle ?? pulled);
    }
  });
  return failures;
}
