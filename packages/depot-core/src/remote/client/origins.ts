// The origins of one fetch, and which of them has the say: the lock file, then a name's provider, then the store.
import { type ArchiveName, type ArchivePath, isIndexFile, packageOf, partsOf, userOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { codeOf, DepotError } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { appendTo, isFirstSight, remembered } from '../../task/memo.js';
import { mapAll } from '../../task/task.js';
import { type DepotOptions, openProviderDepot, type ProviderDepot } from './catalog.js';
import { catalogOrigin } from './catalog-origin.js';
import { type ClassicOptions, classicOrigin } from './classic-origin.js';
import type { ClassicVersions, VersionHints } from './classic-versions.js';
import { KnownArchives } from './known-archives.js';
import { type Origin, type OriginEntry, originOf } from './origin.js';
import type { FetchRun } from './run.js';

export interface OriginsOptions extends ClassicOptions {
  /** Names whose content is settled, whatever a provider says. */
  readonly locked?: Origin | undefined;
  /** The names that count in the store. */
  readonly stored?: ReadonlyMap<ArchivePath, Archive> | undefined;
  /** Opens a user's depot. Without it no provider is asked. */
  readonly open?: ((user: string) => Promise<ProviderDepot>) | undefined;
  /** Asks the provider also for names that the store has. */
  readonly replace?: boolean | undefined;
  /** Tells classic providers which versions the user's checkout and Goa know of. */
  readonly localVersions?: VersionHints['local'];
}

export type ProviderOrigin = Origin & { readonly depot: ProviderDepot; readonly classic?: ClassicVersions | undefined };

export const notInStore = (path: ArchivePath): DepotError =>
  new DepotError('offline', `${path} is not in the store, and no mirror is asked`, {
    hint: 'run it without --offline',
  });

export class Origins {
  readonly run: FetchRun;
  readonly #options: OriginsOptions;
  readonly #store: Origin;
  readonly #providers = new Map<string, Promise<ProviderOrigin | DepotError>>();
  readonly #tried = new Set<string>();
  readonly #failures = new Map<string, DepotError>();
  /** By package, the versions that the archives read so far name. */
  readonly #mentioned = new Map<string, Set<string>>();
  #hasChangedHead = false;

  constructor(run: FetchRun, options: OriginsOptions) {
    this.run = run;
    this.#options = options;
    this.#store = originOf(
      options.stored ?? new Map(),
      async (lacking) => new Map(lacking.map(({ path }) => [path, notInStore(path)])),
    );
  }

  /**
   * Chooses, downloads what was chosen, and chooses once more: the second choice reads the archives' own lists in
   * place of a catalog's word, and meets the downloads that failed. Unless a catalog was wrong, that finds nothing new.
   */
  async chooseAndDownload<T extends { readonly archives: readonly Archive[] }>(
    choose: (known: KnownArchives) => Promise<T>,
  ): Promise<T> {
    const local = [this.#store, this.#options.locked].flatMap((origin) => origin ?? []);
    for (;;) {
      this.#hasChangedHead = false;
      const chosen = await choose(await KnownArchives.from(this, local)).catch(asFailure);
      if (this.#hasChangedHead) continue;
      await this.confirmHeads();
      if (chosen instanceof DepotError) throw chosen;
      if (!(await this.download(chosen.archives, this.run.task.dryRun))) return chosen;
    }
  }

  /** Records as seen each head whose catalog has been read. */
  async confirmHeads(): Promise<void> {
    for (const { depot } of await this.opened()) await depot.catalog?.confirm();
  }

  get isOffline(): boolean {
    return this.#options.open === undefined;
  }

  /** A user's provider, or why it cannot be asked. Its head is read at the first call. */
  async provider(user: string): Promise<ProviderOrigin | DepotError | undefined> {
    const { open } = this.#options;
    return (
      open && remembered(this.#providers, user, () => open(user).then((depot) => this.#originOf(depot), asFailure))
    );
  }

  /** The providers whose heads have been read. */
  async opened(): Promise<ProviderOrigin[]> {
    const all = await Promise.all(this.#providers.values());
    return all.flatMap((provider) => (provider instanceof DepotError ? [] : provider));
  }

  /** What a name stands for. No head is read for an archive that is locked, or is here and cannot have changed. */
  async find(path: ArchivePath): Promise<OriginEntry | undefined> {
    const locked = await this.#options.locked?.find(path);
    const local = locked ?? (await this.#store.find(path));
    const isSettled = locked !== undefined || (local !== undefined && !this.#options.replace && !isIndexFile(path));
    const needsNoHead = locked !== undefined || (local !== undefined && isSettled && (await this.run.isPresent(local)));
    const provider = await (needsNoHead ? this.#providers.get(userOf(path)) : this.provider(userOf(path)));
    const isNeeded = !local || (!locked && this.#options.replace && codeOf(provider) !== 'unknown-provider');
    if (provider instanceof DepotError && isNeeded) throw provider;
    if (!provider || provider instanceof DepotError || (isSettled && !provider.depot.catalog)) return local;
    const offered = await provider.find(path);
    // Where the provider differs from the store, the commit refuses; where it differs from the lock file, that wins.
    const counts = offered && !offered.withdrawn && (!locked || locked.urn === offered.urn);
    return counts ? offered : (local ?? offered);
  }

  /** Gets what is absent and has not been tried yet, and says whether there was any. A dry run only adds up bytes. */
  async download(archives: readonly Archive[], isDry = false): Promise<boolean> {
    const byOrigin = new Map<Origin | DepotError, Archive[]>();
    for (const archive of await this.run.absent(archives))
      if (isFirstSight(this.#tried, keyOf(archive))) appendTo(byOrigin, await this.#sourceOf(archive), archive);
    await mapAll(byOrigin, async ([origin, own]) => {
      if (isDry && !(origin instanceof DepotError) && origin.estimate) return this.run.plan(await origin.estimate(own));
      const failures = origin instanceof DepotError ? undefined : await origin.download(own);
      for (const archive of own) {
        const failure = origin instanceof DepotError ? origin : failures?.get(archive.path);
        if (failure) this.#failures.set(keyOf(archive), failure);
      }
    });
    return byOrigin.size > 0;
  }

  /** Notes names that were met, as hints at the versions that a classic provider has. */
  mention(paths: Iterable<ArchivePath>): void {
    for (const name of [...paths].map(partsOf))
      if (name.version) remembered(this.#mentioned, packageOf(name), () => new Set()).add(name.version);
  }

  /** Why the download of an archive has failed, if it has. */
  failureOf(archive: Archive): DepotError | undefined {
    return this.#failures.get(keyOf(archive));
  }

  async #sourceOf({ path }: Archive): Promise<Origin | DepotError> {
    const { locked } = this.#options;
    return locked && (await locked.find(path)) ? locked : ((await this.provider(userOf(path))) ?? this.#store);
  }

  async #originOf(depot: ProviderDepot): Promise<ProviderOrigin> {
    const { catalog } = depot;
    if (!catalog) {
      this.mention([...this.run.store.names().archives.keys(), ...((await this.#options.locked?.names('')) ?? [])]);
      const mentioned = (name: ArchiveName): string[] => [...(this.#mentioned.get(packageOf(name)) ?? [])];
      const hints = { local: this.#options.localVersions, mentioned };
      return { ...classicOrigin(this.run, depot, hints, this.#options), depot };
    }
    catalog.onChange = (): void => {
      this.#hasChangedHead = true;
    };
    return { ...catalogOrigin(this.run, catalog), depot };
  }
}

/** The origins of a call that only asks providers. */
export const providerOrigins = (run: FetchRun, options: DepotOptions & OriginsOptions = {}): Origins =>
  new Origins(run, { ...options, open: (user) => openProviderDepot(run, user, options) });

const keyOf = ({ path, urn }: Archive): string => `${path} ${urn}`;
