// A lock file as an origin. Its URNs prove the content, so any mirror will do, and no head has to be good. A head
// that happens to be good only saves requests and bytes, since its catalog knows the shared bundles and the patches.
import { type ArchivePath, familyOf, keyedByPath, userOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError, type Detail } from '../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../errors/recoverable.js';
import { appendTo, memoized } from '../../task/memo.js';
import { mapAll, mapConcurrently, startStep } from '../../task/task.js';
import { manifestFiles } from '../format/bundle/manifest.js';
import { bareEntry, type CatalogEntry } from '../format/catalog/entry.js';
import { absenceAt } from '../transport/absence.js';
import { DOWNLOADS_AT_ONCE } from '../transport/downloads.js';
import { folderMirror } from '../transport/folder.js';
import { openMirror } from '../transport/locations.js';
import type { Mirror } from '../transport/mirror.js';
import { furtherMirrors } from '../trust/addresses.js';
import { findProvider, type Provider, unknownProvider } from '../trust/providers.js';
import { Unpacker } from './bundles.js';
import { openProviderDepot } from './catalog.js';
import { catalogOrigin } from './catalog-origin.js';
import { fetchContent, fetchTarball, findManifest } from './content.js';
import { type Failures, type Origin, originOf } from './origin.js';
import { notInStore, type Origins } from './origins.js';
import { relatedArchives } from './routes.js';
import type { FetchRun } from './run.js';

/** Where locked archives are looked for before their providers are asked. */
export interface LockedPlaces {
  /** A project's vendor/ folder. It is read even offline. */
  readonly vendor?: string | undefined;
  /** The user's own mirrors, in order. */
  readonly mirrors?: readonly string[] | undefined;
  /** The lock file's closure. A mirror may have its manifest. */
  readonly closure?: string | undefined;
  readonly providers?: readonly Provider[] | undefined;
}

/** So few archives are asked for one by one, which takes fewer round trips than reading a catalog. */
const FEW_ARCHIVES = 8;

/** One way to get archives from one place. It leaves out those of which it knows nothing. */
type Way = (archives: readonly Archive[]) => Promise<Failures | undefined>;

interface Place {
  readonly mirrors: readonly Mirror[];
  /** The catalog that these mirrors have for a user, if it can be read. */
  catalogOf(user: string): Promise<Origin | undefined>;
}

function byUser(archives: readonly Archive[]): Map<string, Archive[]> {
  const groups = new Map<string, Archive[]>();
  for (const archive of archives) appendTo(groups, userOf(archive.path), archive);
  return groups;
}

const isAbsence = ({ code }: DepotError): boolean => ['missing-block', 'missing-bundle'].includes(code);

class LockedDownloads {
  readonly #run: FetchRun;
  readonly #places: LockedPlaces;
  readonly #origins: () => Origins;
  /** For each archive: the locations that were asked, and what went wrong there besides its absence. */
  readonly #asked = new Map<ArchivePath, { mirrors: Mirror[]; faults: DepotError[] }>();

  constructor(run: FetchRun, places: LockedPlaces, origins: () => Origins) {
    this.#run = run;
    this.#places = places;
    this.#origins = origins;
  }

  async download(archives: readonly Archive[]): Promise<Failures> {
    const { vendor, mirrors = [] } = this.#places;
    const { isOffline } = this.#origins();
    for (const { path } of archives) this.#asked.set(path, { mirrors: [], faults: [] });
    if (vendor !== undefined)
      await this.#from({ mirrors: [vendorMirror(vendor)], catalogOf: async () => undefined }, archives);
    for (const location of isOffline ? [] : mirrors) await this.#from(await this.#ownMirror(location), archives);
    await mapAll(isOffline ? [] : byUser(archives), async ([user, own]) => {
      const place = (await this.#run.absent(own)).length > 0 ? await this.#providerOf(user) : undefined;
      if (place) await this.#from(place, own);
    });
    const lacking = await this.#run.absent(archives);
    const passedOver = archives.flatMap((archive) => (this.#run.hasArrived(archive) ? this.#faultsOf(archive) : []));
    if (passedOver[0]) this.#run.warnOfDetour(passedOver[0], 'it came another way');
    return new Map(await mapAll(lacking, async (archive) => [archive.path, await this.#whyAbsent(archive)] as const));
  }

  #faultsOf({ path }: Archive): DepotError[] {
    return this.#asked.get(path)?.faults ?? [];
  }

  async #placeAt(locations: readonly string[], catalogOf: Place['catalogOf']): Promise<Place> {
    return { mirrors: await Promise.all(locations.map((location) => openMirror(location, this.#run.task))), catalogOf };
  }

  readonly #ownMirror = memoized((location: string) => {
    const catalogOf = async (user: string): Promise<Origin | undefined> => {
      const options = { from: [location], providers: this.#places.providers };
      const depot = await openProviderDepot(this.#run, user, options).catch(ignoreRecoverable);
      return depot?.catalog && catalogOrigin(this.#run, depot.catalog);
    };
    return this.#placeAt([location], memoized(catalogOf));
  });

  readonly #providerOf = memoized(async (user: string) => {
    const provider = findProvider(this.#run.store, user, this.#places.providers);
    const locations = provider && [...provider.urls, ...furtherMirrors(provider.urls, provider.seen?.mirrors)];
    return locations && this.#placeAt(locations, () => this.#catalogOfProvider(user));
  });

  async #catalogOfProvider(user: string): Promise<Origin | undefined> {
    const provider = await this.#origins().provider(user);
    return provider instanceof DepotError || !provider?.depot.catalog ? undefined : provider;
  }

  readonly #manifestAt = memoized(async ({ mirrors }: Place) => {
    const { closure } = this.#places;
    const [current] = closure === undefined ? [] : manifestFiles(closure);
    return keyedByPath((current && (await findManifest(this.#run, mirrors, [current]))) ?? []);
  });

  async #from(place: Place, archives: readonly Archive[]): Promise<void> {
    const run = this.#run;
    const { mirrors } = place;
    const wanted = await run.absent(archives);
    if (wanted.length === 0) return;
    for (const { path } of wanted) this.#asked.get(path)?.mirrors.push(...mirrors);
    const byManifest: Way = async (left) => {
      const manifest = await this.#manifestAt(place);
      const entries = left.flatMap(({ path, urn }): CatalogEntry[] =>
        [manifest.get(path) ?? []].flat().filter((entry) => entry.urn === urn),
      );
      return fetchContent(run, { mirrors }, entries);
    };
    const byCatalog: Way = async (left) => {
      const all = await mapAll(byUser(left), async ([user, own]) => {
        const catalog = await place.catalogOf(user);
        const entries = await mapAll(own, async ({ path }) => catalog?.find(path).catch(ignoreRecoverable));
        const offered = own.filter(({ urn }, at) => entries[at]?.urn === urn && !entries[at].withdrawn);
        return [...((await catalog?.download(offered)) ?? [])];
      });
      return new Map(all.flat());
    };
    const byOwnFiles: Way = (left) => fetchOwnFiles(run, mirrors, left);
    const byBlocks: Way = (left) => fetchContent(run, { mirrors }, left.map(bareEntry));

    const isSmall = wanted.length <= FEW_ARCHIVES && !(await mayBePatched(run, wanted));
    for (const way of [byManifest, ...(isSmall ? [byOwnFiles, byCatalog] : [byCatalog, byOwnFiles]), byBlocks]) {
      const left = await run.absent(wanted);
      for (const [path, failure] of (left.length > 0 && (await way(left))) || [])
        if (!isAbsence(failure)) this.#asked.get(path)?.faults.push(failure);
    }
  }

  async #whyAbsent(archive: Archive): Promise<DepotError> {
    const { path, urn } = archive;
    const user = userOf(path);
    const [fault] = this.#faultsOf(archive);
    if (this.#origins().isOffline) return fault ?? notInStore(path);
    if (!(await this.#providerOf(user))) return fault ?? unknownProvider(this.#run.store, user);
    const entry = await (await this.#catalogOfProvider(user))?.find(path).catch(ignoreRecoverable);
    const change = entry?.withdrawn ? 'has withdrawn it' : entry && entry.urn !== urn ? 'has other content for it' : '';
    if (fault?.code === 'wrong-content' && !entry) {
      return new DepotError(fault.code, `a mirror has ${path} with other content than was locked`, {
        details: [['because', fault.message]],
        hint: `ask ${user}; if it was published again, "depot update --replace" takes the new content`,
      });
    }
    if (fault && !change) return fault;
    const mirrors = this.#asked.get(path)?.mirrors ?? [];
    const message = `no mirror has the locked content of ${path}${change ? `, and ${user} ${change}` : absenceAt(mirrors)}`;
    return new DepotError('missing-block', message, {
      details: mirrors.map(({ location }): Detail => ['looked in', location]),
      hint: `${change && !entry?.withdrawn ? '"depot update --replace" takes the new content' : '"depot update" takes a version that is on offer'}; or name a copy with "depot config mirrors URL"`,
    });
  }
}

/** Whether the store has another version of one of these archives. */
async function mayBePatched(run: FetchRun, archives: readonly Archive[]): Promise<boolean> {
  const related = await relatedArchives(run, new Set(archives.map(({ path }) => familyOf(path))));
  return related.some(({ path }) => !archives.some((archive) => archive.path === path));
}

/** The project's own files are no download, so their bytes are not counted as one. */
function vendorMirror(folder: string): Mirror {
  const files = folderMirror(folder);
  return { location: folder, read: (name, options) => files.read(name, { ...options, onChunk: undefined }) };
}

/** Asks for the files whose names follow from a lock file alone: an archive's own bundle, and its tarball. */
async function fetchOwnFiles(
  run: FetchRun,
  mirrors: readonly Mirror[],
  archives: readonly Archive[],
): Promise<Failures> {
  const unpacker = new Unpacker(run.downloads, mirrors, run.transaction);
  const failures: Failures = new Map();
  const ways = [
    (archive: Archive) => unpacker.unlisted(archive),
    (archive: Archive) => fetchTarball(run, mirrors, archive),
  ];
  const fetchOne = async (archive: Archive): Promise<void> => {
    for (const way of [...ways]) {
      const size = await way(archive).catch(asFailure);
      if (size instanceof DepotError) failures.set(archive.path, size);
      if (typeof size !== 'number') continue;
      run.arrive(archive, size);
      // A mirror that has one archive in this form most likely has the others so too.
      if (ways[0] !== way) ways.reverse();
      return;
    }
  };
  run.downloads.onBytes = startStep(run.task, 'fetching', 'bytes');
  await mapConcurrently(archives, DOWNLOADS_AT_ONCE, fetchOne);
  return failures;
}

/** `origins` are those of the fetch that this one is a part of. */
export function lockedOrigin(
  run: FetchRun,
  archives: ReadonlyMap<ArchivePath, Archive>,
  places: LockedPlaces,
  origins: () => Origins,
): Origin {
  const downloads = new LockedDownloads(run, places, origins);
  return {
    ...originOf(archives, (lacking) => downloads.download(lacking)),
    async estimate(lacking) {
      const bytes = await mapAll(byUser(lacking), async ([user, own]) => {
        const provider = await origins().provider(user);
        return provider instanceof DepotError ? 0 : ((await provider?.estimate?.(own)) ?? 0);
      });
      return bytes.reduce((sum, count) => sum + count, 0);
    },
  };
}
