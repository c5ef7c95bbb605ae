// What the store, a project and the providers' catalogs know of archives, in one form, for search and info.
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, familyOf, typeOf } from '../archive/path.js';
import { type ArchiveReader, archiveAt, archiveReader, sizeOfArchive } from '../archive/reader.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import type { TransferOptions } from '../remote/transport/locations.js';
import type { Provider } from '../remote/trust/providers.js';
import { type About, aboutPkg } from '../resolve/about.js';
import type { Store } from '../store/store.js';
import { isFirstSight } from '../task/memo.js';
import { readLock } from './lock-file.js';
import { isInstalled } from './locked-names.js';
import type { Project } from './project-file.js';
import { providersOf } from './providers.js';

export interface Signature {
  readonly user: string;
  /** None for a provider that was added as unsigned. */
  readonly fingerprints: readonly string[];
}

export interface Listing extends About {
  readonly path: ArchivePath;
  readonly urn: string;
  readonly size: number;
  readonly needs: readonly ArchivePath[];
  readonly download?: number | undefined;
  /** Set if a catalog has this name with this content. */
  readonly signedBy?: Signature | undefined;
  readonly inStore: boolean;
}

export interface ListingOptions extends TransferOptions {
  readonly offline?: boolean | undefined;
}

export class Listings {
  /** The store's names, and those that the project has installed. */
  readonly local: ArchiveReader;
  readonly providers: readonly Provider[];
  /** What has been read of the catalogs. */
  readonly offered = new Map<ArchivePath, Listing>();
  readonly #store: Store;
  readonly #options: ListingOptions;
  readonly #asked = new Set<string>();
  readonly #failed = new Set<string>();

  private constructor(store: Store, local: ArchiveReader, providers: readonly Provider[], options: ListingOptions) {
    this.#store = store;
    this.local = local;
    this.providers = providers;
    this.#options = options;
  }

  static async open(store: Store, project: Project | undefined, options: ListingOptions): Promise<Listings> {
    const lock = project && (await readLock(project.folder));
    const locked = lock && (await isInstalled(store, lock)) ? lock.archives : [];
    const local = archiveReader('the store', new Map([...store.names().archives, ...locked]), store.blocks);
    return new Listings(store, local, await providersOf(store, project, options), options);
  }

  readNewestPkgs(): Promise<void> {
    return this.#read({ newestPkgs: true });
  }

  /** Reads all versions of these archives, and says whether any had not been asked for before. */
  async readFamilies(wanted: readonly string[]): Promise<boolean> {
    const families = wanted.filter((family) => isFirstSight(this.#asked, family));
    const users = [...new Set(families.map((family) => family.replace(/\/.*/, '')))].filter(
      (user) => !this.#failed.has(user),
    );
    if (users.length > 0) await this.#read({ users, families });
    return families.length > 0;
  }

  paths(): ArchivePath[] {
    return [...new Set([...this.local.archives.keys(), ...this.offered.keys()])];
  }

  versionsOf(family: string): ArchivePath[] {
    return this.paths().filter((path) => familyOf(path) === family);
  }

  /** Where the store has other content than the catalog, the store's is what commands use, and nobody has signed it. */
  async find(path: ArchivePath): Promise<Listing | undefined> {
    const { local } = this;
    const listed = this.offered.get(path);
    if (!local.archives.has(path)) return listed;
    const { urn } = archiveAt(local, path);
    if (listed?.urn === urn) return { ...listed, inStore: true };
    const needs = (await listedBy(local, path).catch(ignoreRecoverable))?.map((need) => need.path) ?? [];
    const about = typeOf(path) === 'pkg' ? await aboutPkg(local, path) : {};
    return { path, urn, needs, size: await sizeOfArchive(local, path), ...about, inStore: true };
  }

  /** A provider that cannot be asked is warned of, since the others and the store may have the answer. */
  async #read(which: { users?: string[]; families?: string[]; newestPkgs?: boolean }): Promise<void> {
    if (this.#options.offline) return;
    const { listCatalogs } = await import('../remote/client/listing.js');
    const all = await listCatalogs(this.#store, { ...this.#options, ...which, providers: this.providers });
    for (const { user, fingerprints, error, archives } of all) {
      for (const archive of archives)
        this.offered.set(archive.path, { ...archive, signedBy: { user, fingerprints }, inStore: false });
      if (!error || !isFirstSight(this.#failed, user) || error.code === 'unknown-provider') continue;
      const { code, message, hint } = error;
      this.#options.onWarning?.({ code, message: `the catalog of ${user} is left out: ${message}`, hint });
    }
  }
}
