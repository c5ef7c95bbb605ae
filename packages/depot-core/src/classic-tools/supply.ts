// Gets archives from the providers that a depot folder or a repository names. Their keys count for this call alone.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Listed, listedBy } from '../archive/lists.js';
import { type ArchivePath, isIndexFile, partsOf } from '../archive/path.js';
import { archiveAt } from '../archive/reader.js';
import { DepotError, type Detail } from '../errors/error.js';
import { asFailure } from '../errors/recoverable.js';
import type { ProviderDepot } from '../remote/client/catalog.js';
import { ProviderArchives } from '../remote/client/provider-archives.js';
import type { FetchRun } from '../remote/client/run.js';
import { guestProvider } from '../remote/trust/add-provider.js';
import { readProviderFolder } from '../remote/trust/addresses.js';
import { findProvider, haveSameKeys, type Provider } from '../remote/trust/providers.js';
import type { StoredArchive } from '../store/names.js';
import { providerFolderOf, providerFolders, type ToolOptions } from './places.js';

const userOf = (path: ArchivePath): string => partsOf(path).user;

async function guestIn(folder: string): Promise<Provider> {
  const { user, urls } = await readProviderFolder(folder);
  if (existsSync(join(folder, 'download'))) return guestProvider(user, urls, join(folder, 'pubkey'));
  throw new DepotError('no-such-file', `missing download location of ${user}`, {
    hint: `write the provider's address into ${join(folder, 'download')}`,
  });
}

export class Supply {
  readonly run: FetchRun;
  readonly #options: ToolOptions;
  readonly #archives: ProviderArchives;
  readonly #guests: Provider[] = [];
  /** Each user that has been looked for, and what is wrong with the files that were found. */
  readonly #users = new Map<string, DepotError | undefined>();

  constructor(run: FetchRun, options: ToolOptions) {
    this.run = run;
    this.#options = options;
    // The folder's own store may have names from before an edit or a change of key, so only a provider's word counts.
    const held = options.sharedStore ? undefined : new Map();
    this.#archives = new ProviderArchives(run, { providers: this.#guests, held });
  }

  async #lookFor(user: string): Promise<void> {
    if (this.#users.has(user)) return;
    this.#users.set(user, undefined);
    const folder = providerFolderOf(user, this.#options);
    if (folder === undefined) return;
    const guest = await guestIn(folder).catch(asFailure);
    if (guest instanceof DepotError) this.#users.set(user, guest);
    else this.#guests.push(guest);
  }

  #explained(error: DepotError, user: string): DepotError {
    if (error.code !== 'unknown-provider') return error;
    const folders = providerFolders(user, this.#options);
    return new DepotError(error.code, `missing public-key file for ${user}`, {
      details: folders.length > 1 ? [['looked in', 'sculpt/depot/ of each repository'] as Detail] : [],
      hint: `put the provider's "pubkey" and "download" into ${join(folders.at(-1) ?? '', '/')}`,
    });
  }

  /** Leaves out the archives of users whose files are faulty. */
  async #askable(paths: readonly ArchivePath[]): Promise<ArchivePath[]> {
    for (const path of paths) await this.#lookFor(userOf(path));
    return paths.filter((path) => !this.#users.get(userOf(path)));
  }

  /** Asks the providers of these archives what they offer, whatever the store has. Says whether any was new. */
  async open(paths: readonly ArchivePath[]): Promise<boolean> {
    return this.#archives.open((await this.#askable(paths)).map(userOf));
  }

  /** Takes one step towards having all of `paths`. Returns false if there was nothing left to do. */
  async advance(paths: readonly ArchivePath[]): Promise<boolean> {
    // An index changes under its name, so the store's copy will do only if the provider cannot be asked.
    return (await this.open(paths.filter(isIndexFile))) || this.#archives.advance(await this.#askable(paths));
  }

  /** What an archive lists or, before it has arrived, what its catalog says of that. */
  async listsOf(path: ArchivePath): Promise<Listed[] | undefined> {
    const { reader } = this.#archives;
    return reader.archives.has(path) ? listedBy(reader, path) : undefined;
  }

  async #whyAbsent(path: ArchivePath): Promise<DepotError> {
    if (this.#archives.isWithdrawn(path))
      return new DepotError('missing-archive', `${userOf(path)} has withdrawn it`, { hint: 'use another version' });
    const unlisted = await this.#archives.unlistedTarball(path);
    return unlisted ? new DepotError(unlisted.code, unlisted.message, unlisted) : notOffered(path);
  }

  /** After the last step: the archive, or why it cannot be had. */
  async outcomeOf(path: ArchivePath): Promise<StoredArchive | DepotError> {
    const user = userOf(path);
    const failure = this.#users.get(user) ?? this.#archives.failureOf(path);
    if (failure) return this.#explained(failure, user);
    if (!this.#archives.isReady(path)) return this.#whyAbsent(path);
    const archive = archiveAt(this.#archives.reader, path);
    return { path, urn: archive.urn, size: await this.run.sizeOf(archive) };
  }

  /** What an opened provider offers. */
  depotOf(user: string): ProviderDepot {
    const depot = this.#users.get(user) ?? this.#archives.depotOf(user);
    if (depot instanceof DepotError) throw this.#explained(depot, user);
    return depot as ProviderDepot;
  }

  /** Whether the store trusts the key that was used for this user, so that its word may outlast the call. */
  isTrusted(user: string): boolean {
    const guest = this.#guests.find((other) => other.user === user);
    const trusted = findProvider(this.run.store, user);
    return !guest || (trusted !== undefined && haveSameKeys(trusted, guest));
  }
}

export function notOffered(path: ArchivePath): DepotError {
  return new DepotError('missing-archive', `${userOf(path)} does not offer it`, {
    hint: 'check the name, the version and the arch',
  });
}
