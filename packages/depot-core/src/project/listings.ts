// What the store, a project and the providers know of archives, in one form, for search and info.
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, familyOf, partsOf, typeOf, userOf } from '../archive/path.js';
import type { Provenance } from '../archive/provenance.js';
import { type ArchiveReader, archiveAt, archiveReader, sizeOfArchive } from '../archive/reader.js';
import { DepotError, type Notice } from '../errors/error.js';
import { asFailure, ignoreRecoverable } from '../errors/recoverable.js';
import { noVersion } from '../remote/client/faults.js';
import { describeOffered } from '../remote/client/listing.js';
import { type Origins, type ProviderOrigin, providerOrigins } from '../remote/client/origins.js';
import { runFetch } from '../remote/client/run.js';
import type { TransferOptions } from '../remote/transport/locations.js';
import { type Provider, providerNames } from '../remote/trust/providers.js';
import { type About, aboutPkg } from '../resolve/about.js';
import { isWhole } from '../store/content.js';
import type { Store } from '../store/store.js';
import { isFirstSight, memoized } from '../task/memo.js';
import { mapAll } from '../task/task.js';
import { localVersionsAt } from './local-versions.js';
import { readLock } from './lock-file.js';
import { isInstalled } from './locked-names.js';
import type { Project } from './project-file.js';
import { providersOf } from './providers.js';

export interface Signature {
  readonly user: string;
  /** None for a provider that was added as unsigned. */
  readonly fingerprints: readonly string[];
}

export interface Listing extends About, Provenance {
  readonly path: ArchivePath;
  readonly urn: string;
  readonly size: number;
  readonly needs: readonly ArchivePath[];
  /** Set if its provider has signed this name with this content. */
  readonly signedBy?: Signature | undefined;
  readonly inStore: boolean;
  /** Set for an archive of a classic provider that was not downloaded. Its size is then that of its tarball. */
  readonly isEstimate?: true | undefined;
}

export interface ListingOptions extends TransferOptions {
  readonly offline?: boolean | undefined;
  /** Also reads the project's locked src and api archives that the store holds. Finding those takes time. */
  readonly withSources?: boolean | undefined;
}

export interface Listings {
  /** It reads the store's archives and those that the project has installed. Its candidates are all names so far. */
  readonly reader: ArchiveReader;
  readonly providers: readonly Provider[];
  /** The users who have a provider, in the project or in the store. */
  readonly users: readonly string[];
  /** Every version of every pkg. Of a classic provider: those in its index, and those for whose name `isWanted` holds. */
  pkgs(isWanted?: (family: string) => boolean): Promise<ArchivePath[]>;
  versionsOf(family: string): Promise<ArchivePath[]>;
  /** For a family of a classic provider that has no version: what was tried. */
  whyNoVersion(family: string): Promise<Notice | undefined>;
  /** With `exact`, a classic provider's archive is downloaded if that is the only way to know it. */
  find(path: ArchivePath, exact?: boolean): Promise<Listing | undefined>;
  /** Like `find`, but it downloads nothing. Of a classic provider's pkg it knows only what the index says. */
  glance(path: ArchivePath): Promise<Omit<Listing, 'urn' | 'size' | 'needs'> | undefined>;
}

type Sources = Pick<Listings, 'providers' | 'users'> & { readonly local: ArchiveReader; readonly origins?: Origins };

const signatureOf = ({ depot }: ProviderOrigin): Signature => ({
  user: depot.user,
  fingerprints: depot.provider.fingerprints,
});

function listingsOf({ local, origins, providers, users }: Sources, { onWarning }: ListingOptions): Listings {
  const candidates = new Set(local.archives.keys());
  const failed = new Set<string>();
  /** A provider that cannot be asked is warned of, since the others and the store may have the answer. */
  const ask = async <T>(user: string, work: (origin: ProviderOrigin) => Promise<T>): Promise<T | undefined> => {
    const origin = users.includes(user) && !failed.has(user) ? await origins?.provider(user) : undefined;
    const answer = origin instanceof DepotError ? origin : origin && (await work(origin).catch(asFailure));
    if (!(answer instanceof DepotError)) return answer;
    const { code, message, hint, ways } = answer;
    if (isFirstSight(failed, user))
      onWarning?.({ code, message: `the provider ${user} is left out: ${message}`, hint, ways });
    return undefined;
  };
  const among = (
    found: readonly (ArchivePath[] | undefined)[],
    fits: (path: ArchivePath) => boolean,
  ): ArchivePath[] => {
    for (const path of found.flatMap((paths = []) => paths)) candidates.add(path);
    return [...candidates].filter(fits);
  };
  /** Where the store has other content than the provider, the store's is what commands use, and nobody has signed it. */
  const find = async (path: ArchivePath, exact = false, isAsking = true): Promise<Listing | undefined> => {
    const offered = await ask(userOf(path), async (origin) => {
      const entry = isAsking && origins ? await describeOffered(origins.run, origin, path, exact) : undefined;
      return entry && { ...entry, signedBy: signatureOf(origin) };
    });
    if (!local.archives.has(path)) return offered && { ...offered, inStore: false };
    const { urn } = archiveAt(local, path);
    if (offered?.urn === urn) return { ...offered, inStore: true };
    const needs = (await listedBy(local, path).catch(ignoreRecoverable))?.map((need) => need.path) ?? [];
    const about = typeOf(path) === 'pkg' ? await aboutPkg(local, path) : {};
    return { path, urn, needs, size: await sizeOfArchive(local, path), ...about, inStore: true };
  };
  const pkgsAt = async (origin: ProviderOrigin, isWanted?: (family: string) => boolean): Promise<ArchivePath[]> => {
    const { classic, depot } = origin;
    const folder = `${depot.user}/pkg/`;
    if (
      classic &&
      isWanted &&
      (await classic.index()).release === undefined &&
      (await classic.families(folder)).length === 0
    ) {
      const message = `${depot.user} has no catalog, no index and no listing, so its packages cannot be searched`;
      onWarning?.({
        code: 'no-catalog',
        message,
        hint: 'if it has an index, set "release" in its table in depot.toml',
      });
    }
    return origin.names(folder, isWanted);
  };
  const glance: Listings['glance'] = async (path) => {
    const indexed = await ask(userOf(path), async (origin) => {
      const entries = (await origin.classic?.index())?.entries.filter(
        ({ name }) => name.type === 'pkg' && path.startsWith(`${name.user}/pkg/${name.name}/`),
      );
      const isListed = entries?.some(({ name }) => name.version === partsOf(path).version);
      return (
        entries && {
          summary: entries[0]?.info?.replace(/\p{Cc}/gu, ' '),
          signedBy: isListed ? signatureOf(origin) : undefined,
        }
      );
    });
    if (!indexed) return find(path);
    const own = await find(path, false, false);
    return own ? { ...own, summary: indexed.summary ?? own.summary } : { path, ...indexed, inStore: false };
  };
  const [roughly, exactly] = [
    memoized((path: ArchivePath) => find(path)),
    memoized((path: ArchivePath) => find(path, true)),
  ];
  return {
    reader: { ...local, origin: 'the store or a catalog', candidates },
    providers,
    users,
    glance,
    whyNoVersion: async (family) =>
      (await ask(userOf(family), async (origin) => origin.classic && [await noVersion(origin, family)]))?.[0],
    find: (path, exact) => (exact === true ? exactly : roughly)(path),
    pkgs: async (isWanted) =>
      among(
        await mapAll(users, (user) => ask(user, (origin) => pkgsAt(origin, isWanted))),
        (path) => typeOf(path) === 'pkg',
      ),
    versionsOf: async (family) =>
      among([await ask(userOf(family), (origin) => origin.versions(family))], (path) => familyOf(path) === family),
  };
}

/** Nothing that `work` reads of the providers enters the store. */
export async function withListings<T>(
  store: Store,
  project: Project | undefined,
  options: ListingOptions,
  work: (listings: Listings) => Promise<T>,
): Promise<T> {
  const lock = project && (await readLock(project.folder));
  const locked = lock && (await isInstalled(store, lock)) ? lock.archives : [];
  const archives = new Map([...store.names().archives, ...locked]);
  for (const source of (options.withSources && lock?.sources.values()) || [])
    if (await isWhole(store.blocks, source)) archives.set(source.path, source);
  const local = archiveReader('the store', archives, store.blocks);
  const providers = await providersOf(store, project, options);
  const users = [...new Set([...providers.map(({ user }) => user), ...providerNames(store)])];
  if (options.offline || users.length === 0) return work(listingsOf({ local, providers, users }, options));
  return runFetch(store, { ...options, dryRun: true }, async (run) => {
    const origins = providerOrigins(run, { providers, localVersions: localVersionsAt(project?.folder ?? '.') });
    return work(listingsOf({ local, origins, providers, users }, options)).finally(() => origins.confirmHeads());
  });
}
