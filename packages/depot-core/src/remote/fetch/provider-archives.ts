// The store's names together with those that providers offer, and the means to get what stands behind them.

import { type ArchivePath, isIndexFile, partsOf } from '../../archive/path.js';
import type { Archive, ArchiveReader } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep } from '../../task/task.js';
import type { UnpackOptions } from '../classic/tarball.js';
import { pullArchive, pullingBlocks } from './blocks.js';
import { fetchBundles } from './bundles.js';
import { openProviderDepot, type ProviderDepot } from './catalog.js';
import { fetchClassic } from './classic.js';
import { previewReader } from './preview.js';
import type { FetchRun } from './run.js';

export interface ProviderArchivesOptions extends UnpackOptions {
  /** Mirrors in place of the providers' own. */
  readonly from?: readonly string[] | undefined;
  /** Rebinds names that the store has with other content. */
  readonly replace?: boolean | undefined;
}

export const userOf = (path: ArchivePath): string => partsOf(path).user;

export class ProviderArchives {
  /** A provider's word goes before the store's; the commit refuses where they differ. */
  readonly reader: ArchiveReader;
  readonly #run: FetchRun;
  readonly #options: ProviderArchivesOptions;
  readonly #archives: Map<ArchivePath, Archive>;
  readonly #depots = new Map<string, ProviderDepot | DepotError>();
  /** What has been dealt with, and why it failed if it did. */
  readonly #settled = new Map<ArchivePath, DepotError | undefined>();

  constructor(run: FetchRun, options: ProviderArchivesOptions) {
    this.#run = run;
    this.#options = options;
    this.#archives = new Map(run.store.names().archives);
    this.reader = previewReader(run, 'the store or a catalog', this.#archives);
  }

  /** Reads the catalogs that are not read yet, and says whether there were any. */
  async open(users: Iterable<string>): Promise<boolean> {
    const unopened = [...new Set(users)].filter((user) => !this.#depots.has(user));
    await mapConcurrently(unopened, ARCHIVES_AT_ONCE, async (user) => {
      const depot = await openProviderDepot(this.#run, user, this.#options.from).catch(asFailure);
      this.#depots.set(user, depot);
      if (depot instanceof DepotError) return;
      for (const [path, archive] of depot.catalog ?? []) {
        // The store's content may have been taken for this name before its provider was asked.
        if (this.#archives.get(path)?.urn !== archive.urn) this.#settled.delete(path);
        this.#archives.set(path, archive);
      }
    });
    return unopened.length > 0;
  }

  depotOf(user: string): ProviderDepot | DepotError | undefined {
    return this.#depots.get(user);
  }

  failureOf(path: ArchivePath): DepotError | undefined {
    return this.#settled.get(path);
  }

  /** Whether its content is here, and is what its provider means by the name now. */
  isReady(path: ArchivePath): boolean {
    return this.#settled.has(path) && !this.#settled.get(path) && this.#archives.has(path);
  }

  /** Takes one step towards having all of `paths`. Returns false if there was nothing left to do. */
  async advance(paths: readonly ArchivePath[]): Promise<boolean> {
    const pending = paths.filter((path) => !this.#settled.has(path));
    const present = await mapConcurrently(pending, ARCHIVES_AT_ONCE, async (path) => {
      const archive = this.#archives.get(path);
      return archive !== undefined && this.#run.isPresent(archive);
    });
    const lacking = new Set(pending.filter((_, index) => !present[index]));
    if (await this.open([...lacking].map(userOf))) return true;

    for (const path of pending) this.#settled.set(path, undefined);
    // A classic depot cannot say whether a name has changed, short of sending it again.
    const uncertain = pending.filter((path) => lacking.has(path) || this.#mayHaveChanged(path));
    await mapConcurrently(this.#depots, ARCHIVES_AT_ONCE, async ([user, depot]) => {
      const own = uncertain.filter((path) => userOf(path) === user);
      const needed = own.filter((path) => lacking.has(path));
      if (depot instanceof DepotError) for (const path of needed) this.#settled.set(path, depot);
      else if (depot.catalog) await this.#fromCatalog(depot, needed);
      else await this.#fromClassic(depot, own);
    });
    return uncertain.length > 0;
  }

  #mayHaveChanged(path: ArchivePath): boolean {
    return isIndexFile(path) || this.#options.replace === true;
  }

  async #fromCatalog(
    { catalog, manifest, mirrors, user }: ProviderDepot,
    paths: readonly ArchivePath[],
  ): Promise<void> {
    const run = this.#run;
    for (const path of paths.filter((other) => !catalog?.has(other) && this.#archives.has(other))) {
      const message = `the store lacks blocks of ${path}, and the catalog of ${user} does not have it`;
      this.#settled.set(path, new DepotError('missing-block', message, { hint: 'add it again' }));
    }
    const archives = paths.flatMap((path) => catalog?.get(path) ?? []);
    if (manifest) await fetchBundles(run, manifest, mirrors, archives);
    const blocks = pullingBlocks(run.transaction, mirrors, run.downloads);
    const rest = await run.absent(archives);
    if (rest.length > 0) run.downloads.onBytes = startStep(run.task, 'fetching blocks', 'bytes');
    await mapConcurrently(rest, ARCHIVES_AT_ONCE, (archive) =>
      pullArchive(archive, blocks).then(
        (size) => run.arrive(archive, size),
        (error: unknown) => void this.#settled.set(archive.path, asFailure(error)),
      ),
    );
  }

  async #fromClassic(depot: ProviderDepot, paths: readonly ArchivePath[]): Promise<void> {
    this.#run.downloads.onBytes = startStep(this.#run.task, 'fetching', 'bytes');
    await mapConcurrently(paths, ARCHIVES_AT_ONCE, async (path) => {
      try {
        const archive = await fetchClassic(this.#run, depot, path, this.#options);
        this.#archives.set(path, archive);
        this.#run.arrive(archive, archive.size);
      } catch (error) {
        this.#settled.set(path, asFailure(error));
      }
    });
  }
}
