// Which versions a classic provider has. No file says so, and four things hint at it:
//
// 1. The provider's signed index for a Sculpt release. For the release that a project names, the index decides.
// 2. The lists of the archives that have been fetched.
// 3. The server's listing of a folder, where it has one.
// 4. The recipes of the user's Genode checkout, and Goa's goarc.
//
// A hint counts once a mirror has a signature by that name. Whether that is good shows when the tarball is fetched.
import {
  type ArchiveName,
  type ArchivePath,
  faultOfElement,
  formatArchiveName,
  hasArch,
  parseArchiveName,
  partsOf,
} from '../../archive/path.js';
import { type Archive, readerOfOne } from '../../archive/reader.js';
import { type Indexed, readSculptIndex } from '../../archive/sculpt-index.js';
import { compareVersions, newestFirst } from '../../archive/version.js';
import { codeOf, DepotError, type Detail } from '../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../errors/recoverable.js';
import { memoized } from '../../task/memo.js';
import { mapAll } from '../../task/task.js';
import { classicName, SIGNATURE_BYTES } from '../format/classic/tarball.js';
import { isTooLong } from '../transport/mirror.js';
import type { ProviderDepot } from './catalog.js';
import { listFolder } from './folder-listing.js';
import type { FetchRun } from './run.js';

/** What this machine knows of versions without asking anybody. */
export interface LocalVersions {
  /** The places that were read, for messages. */
  readonly places: readonly string[];
  /** The Sculpt releases that they are of. */
  readonly releases: readonly string[];
  /** The versions that they state for a src, api, raw or pkg. */
  versionsOf(name: ArchiveName): readonly string[];
  /** The names of a user's archives of one type that they know. */
  namesOf(user: string, type: string): readonly string[];
}

export interface VersionHints {
  readonly local?: (() => Promise<LocalVersions>) | undefined;
  /** The versions of a package that the store, the lock file or the lists read so far name. */
  readonly mentioned: (name: ArchiveName) => readonly string[];
}

/** The months in which Sculpt and Genode are released, and the years for which an index is looked for. */
const RELEASE_MONTHS = ['02', '04', '05', '08', '10', '11'];
const RELEASE_YEARS = 3;
/** How many versions are checked, at one request each. Older ones are believed if a listing shows their signatures. */
const MOST_CHECKED = 8;
/** Several times as many as Genode has pkgs. Each that a search matches takes requests of its own. */
const MOST_FAMILIES = 2000;

/** Genode names a version after its day. */
export const dateOf = (version = ''): string | undefined => /^\d{4}-\d\d-\d\d/.exec(version)?.[0];

const newestReleaseFirst = (releases: Iterable<string>): string[] =>
  [...releases].sort((a, b) => compareVersions(b, a));

function recentReleases(): string[] {
  const years = Array.from({ length: RELEASE_YEARS }, (_, age) => String(new Date().getFullYear() - age).slice(2));
  return years.flatMap((year) => RELEASE_MONTHS.map((month) => `${year}.${month}`));
}

/** A src and its binaries have one version, and an index names only the src. */
const asSource = (name: ArchiveName): ArchiveName => ({
  ...name,
  type: hasArch(name.type) ? 'src' : name.type,
  arch: undefined,
});

export class ClassicVersions {
  readonly #run: FetchRun;
  readonly #depot: ProviderDepot;
  readonly #hints: VersionHints;
  readonly #fetchIndex: (path: ArchivePath) => Promise<Archive>;
  #index: Promise<{ release?: string | undefined; entries: readonly Indexed[] }> | undefined;

  constructor(
    run: FetchRun,
    depot: ProviderDepot,
    hints: VersionHints,
    fetchIndex: (path: ArchivePath) => Promise<Archive>,
  ) {
    this.#run = run;
    this.#depot = depot;
    this.#hints = hints;
    this.#fetchIndex = fetchIndex;
  }

  readonly #list = memoized((folder: string) => listFolder(this.#run.downloads, this.#depot.mirrors, folder));

  /** Some servers answer every path with a page, so the answer has to look like a signature. */
  readonly isPublished = memoized(async (path: ArchivePath): Promise<boolean> => {
    const { mirrors, verifier } = this.#depot;
    if (verifier.isUnsigned) return (await this.packedSize(path)) !== undefined;
    const accept = (bytes: Uint8Array): boolean =>
      (bytes[0] ?? 0) >= 0x80 || Buffer.from(bytes).includes('BEGIN PGP SIGNATURE');
    const request = { name: `${classicName(path)}.sig`, maxBytes: SIGNATURE_BYTES, fresh: true, accept };
    const failures: DepotError[] = [];
    for (const mirror of mirrors) {
      const found = await this.#run.downloads.get([mirror], request).catch(asFailure);
      if (found === true) return true;
      if (found instanceof DepotError && !isTooLong(found.cause)) failures.push(found);
    }
    // A provider that cannot be asked must not pass for one that has nothing newer.
    if (failures.length === mirrors.length) throw failures[0];
    return false;
  });

  /** The length of an archive's tarball, if a mirror tells it. */
  readonly packedSize = memoized((path: ArchivePath) =>
    this.#run.downloads.sizeOf(this.#depot.mirrors, classicName(path)),
  );

  /** The index of the release that the project names, or else of the one that this machine has, or else the newest. */
  index(): Promise<{ release?: string | undefined; entries: readonly Indexed[] }> {
    this.#index ??= this.#readIndex();
    return this.#index;
  }

  async versions(family: string): Promise<ArchivePath[]> {
    const name = parseArchiveName(family);
    const pathOf = (version: string): ArchivePath => `${family}/${version}` as ArchivePath;
    const [indexed, files] = await Promise.all([this.#indexed(name), this.#list(`${family}/`)]);
    const confirmed = async (paths: readonly ArchivePath[]): Promise<ArchivePath[]> =>
      (await mapAll(paths, async (path) => ((await this.isPublished(path)) ? [path] : []))).flat();
    // The index has signed for a pkg or a src, but says nothing of the binaries.
    const signed = hasArch(name.type) ? await confirmed(indexed.map(pathOf)) : indexed.map(pathOf);
    if (indexed.length > 0 && this.#depot.provider.release !== undefined) return signed;

    const listed = newestFirst(files.flatMap((file) => /^(.+)\.tar\.xz$/.exec(file)?.[1] ?? []).map(pathOf));
    const local = (await this.#hints.local?.())?.versionsOf(asSource(name)) ?? [];
    const hinted = [...local, ...this.#hints.mentioned(name)].filter((version) => !faultOfElement(version));
    const signatures = new Set(files);
    const older = listed.slice(MOST_CHECKED).filter((path) => signatures.has(`${partsOf(path).version}.tar.xz.sig`));
    const unsure = [
      ...listed.slice(0, MOST_CHECKED),
      ...newestFirst([...new Set(hinted)].map(pathOf)).slice(0, MOST_CHECKED),
    ];
    const all = [...new Set([...signed, ...(await confirmed(unsure)), ...older])];
    // A base system is chosen by its api, also where it was mended after its release.
    return name.type === 'pkg' || name.type === 'raw' ? this.#ofRelease(all) : all;
  }

  /** Where a later release than the project's is out, the versions that are dated after the project's belong to that. */
  async #ofRelease(paths: readonly ArchivePath[]): Promise<ArchivePath[]> {
    const { release } = this.#depot.provider;
    const [, year, month] = /^(\d\d)\.(\d\d)$/.exec(release ?? '') ?? [];
    if (release === undefined || !month || paths.length < 2) return [...paths];
    const isLatest = (await this.#listedReleases()).every((other) => compareVersions(other, release) <= 0);
    const dates = (await this.index()).entries.flatMap(({ name }) => dateOf(name.version) ?? []);
    const end = [`20${year}-${month}-31`, ...dates].sort().at(-1) ?? '';
    const within = paths.filter((path) => (dateOf(partsOf(path).version) ?? '') <= end);
    return isLatest || within.length === 0 ? [...paths] : within;
  }

  async #listedReleases(): Promise<string[]> {
    return (await this.#list(`${this.#depot.user}/index/`)).flatMap((file) => /^(.+)\.xz$/.exec(file)?.[1] ?? []);
  }

  /** The families in a folder such as ada/pkg/ that anything hints at. */
  async families(folder: string): Promise<string[]> {
    const [user = '', type = ''] = folder.split('/');
    const local = (await this.#hints.local?.())?.namesOf(user, type) ?? [];
    return [...new Set([...(await this.#list(folder)), ...local])]
      .filter((name) => !faultOfElement(name))
      .slice(0, MOST_FAMILIES)
      .map((name) => folder + name);
  }

  /** Whether a newer version would show: only an index and a listing tell of what this machine has never heard of. */
  async canTell(family: string): Promise<boolean> {
    const isListed = (await this.#list(`${family}/`)).some((file) => file.endsWith('.tar.xz'));
    return isListed || (await this.#indexed(parseArchiveName(family))).length > 0;
  }

  /** For a message: where a version was looked for in vain. */
  async tried(family: string): Promise<Detail[]> {
    const { user, provider, mirrors } = this.#depot;
    const { release } = await this.index();
    const places = (await this.#hints.local?.())?.places ?? [];
    const noIndex = provider.release
      ? `${user} has none for ${provider.release}`
      : 'none was found, and no "release" is set';
    return [
      ['the index', release === undefined ? noIndex : `${user}/index/${release} does not list it`],
      ['the listing', `${mirrors.map(({ location }) => `${location}/${family}/`).join(', ')} shows no signed version`],
      ['other lists', 'no archive that was fetched names a version that is there'],
      [
        'recipes',
        places.length > 0
          ? `no version from ${places.join(' or ')} is there`
          : 'no Genode checkout is set, and Goa was not found',
      ],
    ];
  }

  async #indexed(name: ArchiveName): Promise<string[]> {
    const family = formatArchiveName(asSource(name));
    const { entries } = await this.index();
    return entries.flatMap(
      ({ name: { version, ...own } }) => (formatArchiveName(asSource(own)) === family && version) || [],
    );
  }

  async #findRelease(): Promise<string | undefined> {
    const { user } = this.#depot;
    const own = (await this.#hints.local?.())?.releases ?? [];
    const listed = await this.#listedReleases();
    const others = newestReleaseFirst(listed.length > 0 ? listed : recentReleases()).slice(
      0,
      RELEASE_YEARS * RELEASE_MONTHS.length,
    );
    const releases = [
      ...new Set([...own.filter((release) => listed.length === 0 || listed.includes(release)), ...others]),
    ];
    const areThere = await mapAll(releases, (release) =>
      this.isPublished(`${user}/index/${release}` as ArchivePath).catch(ignoreRecoverable),
    );
    return releases.find((_, at) => areThere[at]);
  }

  async #readIndex(): Promise<{ release?: string | undefined; entries: readonly Indexed[] }> {
    const { user, provider } = this.#depot;
    const release = provider.release ?? (await this.#findRelease());
    if (release === undefined) return { entries: [] };
    const path = `${user}/index/${release}` as ArchivePath;
    try {
      return {
        release,
        entries: await readSculptIndex(readerOfOne(await this.#fetchIndex(path), this.#run.transaction), path),
      };
    } catch (error) {
      const isAbsent = codeOf(error) === 'missing-archive';
      if (provider.release !== undefined && !isAbsent) throw error;
      const { code, message } = asFailure(error);
      const hint = isAbsent ? `correct "release" in [providers.${user}], or remove it` : 'going on without that index';
      this.#run.task.onWarning?.({ code: isAbsent ? 'missing-index' : code, message, hint });
      return { entries: [] };
    }
  }
}
