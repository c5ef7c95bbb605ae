// The origins of one fetch, and which of them has the say: the lock file, then a name's provider, then the store.
import { type ArchivePath, isIndexFile, userOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { codeOf, DepotError } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { appendTo, isFirstSight, remembered } from '../../task/memo.js';
import { mapAll } from '../../task/task.js';
import type { UnpackOptions } from '../format/classic/tarball.js';
import type { ProviderDepot } from './catalog.js';
import { catalogOrigin } from './catalog-origin.js';
import { classicOrigin } from './classic-origin.js';
import { KnownArchives } from './known-archives.js';
import { type Origin, type OriginEntry, originOf } from './origin.js';
import type { FetchRun } from './run.js';

export interface OriginsOptions extends UnpackOptions {
  /** Names whose content is settled, whatever a provider says. */
  readonly locked?: Origin | undefined;
  /** The names that count in the store. */
  readonly stored?: ReadonlyMap<ArchivePath, Archive> | undefined;
  /** Opens a user's depot. Without it no provider is asked. */
  readonly open?: ((user: string) => Promise<ProviderDepot>) | undefined;
  /** Asks the provider also for names that the store has. */
  readonly replace?: boolean | undefined;
}

export type ProviderOrigin = Origin & { readonly depot: ProviderDepot };

export const notInStore = (path: ArchivePath): DepotError =>
  new DepotError('offline', `${path} is not in the store, and no mirror is asked`, {
    hint: 'run it without --offline',
  });

/** The `download` of an origin that has no mirror. */
export const withoutMirror: Origin['download'] = async (lacking) =>
  new Map(lacking.map(({ path }) => [path, notInStore(path)]));

export class Origins {
  readonly run: FetchRun;
  readonly #options: OriginsOptions;
  readonly #store: Origin;
  readonly #providers = new Map<string, Promise<ProviderOrigin | DepotError>>();
  readonly #tried = new Set<string>();
  readonly #failures = new Map<string, DepotError>();
  #hasChangedHead = false;

  constructor(run: FetchRun, options: OriginsOptions) {
    this.run = run;
    this.#options = options;
    this.#store = originOf(options.stored ?? new Map(), withoutMirror);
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

  /** What a name stands for. No mirror is contacted for an archive that is here and cannot have changed. */
  async find(path: ArchivePath): Promise<OriginEntry | undefined> {
    const locked = await this.#options.locked?.find(path);
    const local = locked ?? (await this.#store.find(path));
    const isSettled = locked !== undefined || (local !== undefined && !this.#options.replace && !isIndexFile(path));
    const isHere = local !== undefined && isSettled && (await this.run.isPresent(local));
    const provider = await (isHere ? this.#providers.get(userOf(path)) : this.provider(userOf(path)));
    const isNeeded = !local || (this.#options.replace && codeOf(provider) !== 'unknown-provider');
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

  /** Why the download of an archive has failed, if it has. */
  failureOf(archive: Archive): DepotError | undefined {
    return this.#failures.get(keyOf(archive));
  }

  async #sourceOf({ path }: Archive): Promise<Origin | DepotError> {
    return (await this.provider(userOf(path))) ?? this.#options.locked ?? this.#store;
  }

  #originOf(depot: ProviderDepot): ProviderOrigin {
    const { catalog } = depot;
    if (!catalog) return { ...classicOrigin(this.run, depot, this.#options), depot };
    catalog.onChange = (): void => {
      this.#hasChangedHead = true;
    };
    return { ...catalogOrigin(this.run, catalog), depot };
  }
}

const keyOf = ({ path, urn }: Archive): string => `${path} ${urn}`;
