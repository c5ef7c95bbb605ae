// The store's names together with those that providers offer, and the means to get what stands behind them. A
// catalog is read only as far as names are asked for.
import {
  type ArchivePath,
  formatArchiveName,
  isIndexFile,
  parseArchiveName,
  partsOf,
  typeOf,
} from '../../archive/path.js';
import type { Archive, ArchiveReader } from '../../archive/reader.js';
import { readSculptIndex } from '../../archive/sculpt-index.js';
import { DepotError, type Notice } from '../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../errors/recoverable.js';
import { appendTo } from '../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep } from '../../task/task.js';
import type { Catalog } from '../format/catalog/catalog.js';
import { bareEntry, type CatalogEntry, isOffered } from '../format/catalog/entry.js';
import type { UnpackOptions } from '../format/classic/tarball.js';
import { type DepotOptions, openProviderDepot, type ProviderDepot } from './catalog.js';
import { fetchClassic, unlistedTarball } from './classic.js';
import { fetchContent } from './content.js';
import { baseSystems, meantBy } from './lookups.js';
import { type Preview, previewOf, previewReader } from './preview.js';
import type { FetchRun } from './run.js';

export interface ProviderArchivesOptions extends UnpackOptions, DepotOptions {
  /** Rebinds names that the store has with other content. */
  readonly replace?: boolean | undefined;
  /** The names to start from. By default the store's. */
  readonly held?: ReadonlyMap<ArchivePath, Archive> | undefined;
  /** Names whose content is settled, whatever a catalog says. */
  readonly locked?: ReadonlyMap<ArchivePath, Archive> | undefined;
  /** Asks no mirror. */
  readonly offline?: boolean | undefined;
}

/** For more pkgs than this, the catalog's tree is cheaper than the closure of each, which repeat one another. */
const FEW_PKGS = 4;

export const userOf = (path: ArchivePath): string => partsOf(path).user;

export class ProviderArchives {
  /** A provider's word goes before the store's; the commit refuses where they differ. */
  readonly reader: ArchiveReader;
  readonly #run: FetchRun;
  readonly #options: ProviderArchivesOptions;
  readonly #held: ReadonlyMap<ArchivePath, Archive>;
  readonly #archives: Map<ArchivePath, Preview>;
  readonly #depots = new Map<string, ProviderDepot | DepotError>();
  /** What catalogs have said of the names that were looked up. */
  readonly #entries = new Map<ArchivePath, CatalogEntry | undefined>();
  /** What has been dealt with, and why it failed if it did. */
  readonly #settled = new Map<ArchivePath, DepotError | undefined>();

  constructor(run: FetchRun, options: ProviderArchivesOptions) {
    this.#run = run;
    this.#options = options;
    this.#held = new Map([...(options.held ?? run.store.names().archives), ...(options.locked ?? [])]);
    this.#archives = new Map(this.#held);
    this.reader = previewReader(run, options.offline ? 'the store' : 'the store or a catalog', this.#archives);
  }

  /** Asks for the heads that are not read yet, and says whether there were any. */
  async open(users: Iterable<string>): Promise<boolean> {
    const unopened = this.#options.offline ? [] : [...new Set(users)].filter((user) => !this.#depots.has(user));
    await mapConcurrently(unopened, ARCHIVES_AT_ONCE, async (user) => {
      const depot = await openProviderDepot(this.#run, user, this.#options).catch(asFailure);
      this.#depots.set(user, depot);
      if (!(depot instanceof DepotError) && depot.catalog) depot.catalog.onChange = () => this.#forget(user);
    });
    return unopened.length > 0;
  }

  depotOf(user: string): ProviderDepot | DepotError | undefined {
    return this.#depots.get(user);
  }

  failureOf(path: ArchivePath): DepotError | undefined {
    return this.#settled.get(path);
  }

  isWithdrawn(path: ArchivePath): boolean {
    return this.#entries.get(path)?.withdrawn === true;
  }

  /** Whether its content is here, and is what its provider means by the name now. */
  isReady(path: ArchivePath): boolean {
    return this.#settled.has(path) && !this.#settled.get(path) && this.#archives.has(path);
  }

  /** Reads from the open catalogs what these words, what the indexes at hand list and, with `isForBoard`, a board can mean. */
  async lookUp(words: readonly string[], { isForBoard = false, isBinary = false } = {}): Promise<void> {
    const indexes = [...this.#settled.keys()].filter((path) => typeOf(path) === 'index' && this.isReady(path));
    const offers = await Promise.all(
      indexes.map((path) => readSculptIndex(this.reader, path).catch(ignoreRecoverable)),
    );
    const listed = offers.flatMap((entries = []) => entries.map(({ name }) => name)).filter(({ version }) => !version);
    await this.open(listed.map(({ user }) => user));
    await this.#readEach(async (catalog, user, arches) => {
      const all = [...words, ...listed.map(formatArchiveName)];
      const meant = await mapConcurrently(all, ARCHIVES_AT_ONCE, (word) =>
        meantBy(catalog, user, word, isBinary ? arches : []),
      );
      return [...meant.flat(), ...(isForBoard ? await baseSystems(catalog, user, arches) : [])];
    });
  }

  /** A reader with every name of the open catalogs, for short names and for hints. Only the names can be used. */
  async withAllNames(): Promise<ArchiveReader> {
    const archives = new Map(this.#archives);
    for (const { user, catalog } of this.#catalogs())
      for (const path of (await catalog?.read((opened) => opened.names(`${user}/`)).catch(ignoreRecoverable)) ?? [])
        if (!archives.has(path)) archives.set(path, { path, urn: '' });
    return { ...this.reader, archives };
  }

  /** Takes one step towards having all of `paths`. Returns false if there was nothing left to do. */
  async advance(paths: readonly ArchivePath[]): Promise<boolean> {
    if (await this.#readEach(async (_, user) => paths.filter((path) => userOf(path) === user))) return true;
    const pending = paths.filter((path) => !this.#settled.has(path));
    const present = await mapConcurrently(pending, ARCHIVES_AT_ONCE, async (path) => {
      const archive = this.#archives.get(path);
      return archive !== undefined && this.#run.isPresent(archive);
    });
    const lacking = new Set(pending.filter((_, index) => !present[index]));
    if (await this.open([...lacking].map(userOf))) return true;
    for (const { catalog } of this.#catalogs()) await catalog?.confirm();

    const byUser = new Map<string, ArchivePath[]>();
    for (const path of pending) {
      this.#settled.set(path, undefined);
      // A classic depot cannot say whether a name has changed, short of sending it again.
      if (lacking.has(path) || this.#mayHaveChanged(path)) appendTo(byUser, userOf(path), path);
    }
    await mapConcurrently(byUser, ARCHIVES_AT_ONCE, async ([user, own]) => {
      const needed = own.filter((path) => lacking.has(path));
      const depot = this.#depots.get(user);
      if (depot === undefined) for (const path of needed) this.#settled.set(path, notInStore(path));
      else if (depot instanceof DepotError) for (const path of needed) this.#settled.set(path, depot);
      else if (depot.catalog) await this.#fromCatalog(depot, needed);
      else await this.#fromClassic(depot, own);
    });
    return byUser.size > 0;
  }

  /** Whether a word with a full version is among the names that were there from the start. */
  hasName(word: string): boolean {
    const name = parseArchiveName(word);
    return this.#held.has(formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name) as ArchivePath);
  }

  /** For a name that its provider's catalog lacks: the error to give, if a mirror has it as a tarball. */
  async unlistedTarball(path: ArchivePath): Promise<Notice | undefined> {
    const depot = this.#catalogs().find(({ user }) => user === userOf(path));
    return depot && unlistedTarball(this.#run, depot, path);
  }

  #catalogs(): ProviderDepot[] {
    return [...this.#depots.values()].filter(
      (depot): depot is ProviderDepot => !(depot instanceof DepotError) && depot.catalog !== undefined,
    );
  }

  /** Takes in the entries of the paths that `choose` gives for each catalog, and says whether anything is new. */
  async #readEach(
    choose: (catalog: Catalog, user: string, arches: readonly string[]) => Promise<ArchivePath[]>,
  ): Promise<boolean> {
    const news = await mapConcurrently(this.#catalogs(), ARCHIVES_AT_ONCE, async ({ user, catalog: remote }) => {
      const found = await remote
        ?.read(async (catalog) => {
          const paths = [...new Set(await choose(catalog, user, remote.head.arches))].filter(
            (path) => !this.#entries.has(path),
          );
          const entries = await mapConcurrently(paths, ARCHIVES_AT_ONCE, (path) => catalog.find(path));
          const pkgs = entries.filter((entry): entry is CatalogEntry => entry?.closure !== undefined);
          if (pkgs.length <= FEW_PKGS)
            await Promise.all(pkgs.map((pkg) => catalog.readAhead?.(pkg).catch(ignoreRecoverable)));
          return paths.map((path, index) => [path, entries[index]] as const);
        })
        .catch(asFailure);
      if (found instanceof DepotError) this.#depots.set(user, found);
      else for (const [path, entry] of found ?? []) this.#learn(path, entry);
      return found instanceof DepotError || Boolean(found?.length);
    });
    return news.includes(true);
  }

  #learn(path: ArchivePath, entry: CatalogEntry | undefined): void {
    this.#entries.set(path, entry);
    const locked = this.#options.locked?.get(path);
    if (!isOffered(entry) || (locked && locked.urn !== entry.urn)) return;
    // The store's content may have been taken for this name before its provider was asked.
    if (this.#archives.get(path)?.urn !== entry.urn) this.#settled.delete(path);
    this.#archives.set(path, previewOf(entry));
  }

  #forget(user: string): void {
    for (const path of [...this.#entries.keys()].filter((other) => userOf(other) === user)) {
      const held = this.#held.get(path);
      this.#entries.delete(path);
      this.#settled.delete(path);
      if (held) this.#archives.set(path, held);
      else this.#archives.delete(path);
    }
  }

  #mayHaveChanged(path: ArchivePath): boolean {
    return !this.#options.locked?.has(path) && (isIndexFile(path) || this.#options.replace === true);
  }

  async #fromCatalog({ catalog, mirrors, user }: ProviderDepot, paths: readonly ArchivePath[]): Promise<void> {
    const unoffered = new Set<ArchivePath>();
    const entries = paths.flatMap((path) => {
      const [entry, archive] = [this.#entries.get(path), this.#archives.get(path)];
      if (isOffered(entry) && entry.urn === archive?.urn) return [entry];
      // Its blocks may still be there.
      unoffered.add(path);
      return archive ? [bareEntry(archive)] : [];
    });
    const find = async (path: ArchivePath): Promise<CatalogEntry | undefined> => catalog?.peek(path);
    for (const [path, failure] of await fetchContent(this.#run, { mirrors, find }, entries))
      this.#settled.set(path, unoffered.has(path) ? this.#notOffered(path, user, failure) : failure);
  }

  #notOffered(path: ArchivePath, user: string, cause: DepotError): DepotError {
    const entry = this.#entries.get(path);
    const said = entry?.withdrawn ? 'has withdrawn it' : entry ? 'has other content for it' : 'does not have it';
    const isLocked = this.#options.locked?.has(path);
    const message = `${isLocked ? 'the store lacks the locked content' : 'the store lacks blocks'} of ${path}, and the catalog of ${user} ${said}`;
    return new DepotError('missing-block', message, {
      hint: isLocked ? 'add it from elsewhere, or run "depot update"' : 'add it again',
      cause,
    });
  }

  async #fromClassic(depot: ProviderDepot, paths: readonly ArchivePath[]): Promise<void> {
    this.#run.downloads.onBytes = startStep(this.#run.task, 'fetching', 'bytes');
    await mapConcurrently(paths, ARCHIVES_AT_ONCE, async (path) => {
      try {
        const archive = await fetchClassic(this.#run, depot, path, this.#options);
        if (archive.urn !== (this.#options.locked?.get(path) ?? archive).urn)
          throw new DepotError('wrong-content', `the tarball of ${path} has other content than was locked`, {
            hint: 'ask its provider, or run "depot update --replace"',
          });
        this.#archives.set(path, archive);
        this.#run.arrive(archive, archive.size);
      } catch (error) {
        this.#settled.set(path, asFailure(error));
      }
    });
  }
}

const notInStore = (path: ArchivePath): DepotError =>
  new DepotError('offline', `${path} is not in the store, and no mirror is asked`, {
    hint: 'run it without --offline',
  });
