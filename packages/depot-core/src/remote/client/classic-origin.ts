// A provider with only tarballs. Nothing but a tarball tells an archive's URN, so to find one is to download it.
import { encode, formatUrn } from '@eris-depot/eris/node';
import { type ArchivePath, familyOf, formatArchiveName, typeOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError, waysOut } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { limiter } from '../../task/limiter.js';
import { memoized } from '../../task/memo.js';
import { mapAll, startStep } from '../../task/task.js';
import type { UnpackOptions } from '../format/classic/tarball.js';
import { DOWNLOADS_AT_ONCE } from '../transport/downloads.js';
import type { ProviderDepot } from './catalog.js';
import { fetchClassic } from './classic.js';
import { ClassicVersions, type VersionHints } from './classic-versions.js';
import type { Failures, Origin } from './origin.js';
import type { FetchRun } from './run.js';

export interface ClassicOptions extends UnpackOptions {
  /** For a dry run whose caller shows no URNs. An archive that lists nothing then gets a made-up one, and stays where it is. */
  readonly withoutUrns?: boolean | undefined;
}

export interface ClassicOrigin extends Origin {
  readonly classic: ClassicVersions;
}

const otherContent = (path: ArchivePath): DepotError =>
  new DepotError('wrong-content', `the tarball of ${path} has other content than the store had`, {
    ...waysOut('ask its provider', 'take it with --replace'),
  });

export function classicOrigin(
  run: FetchRun,
  depot: ProviderDepot,
  hints: VersionHints,
  options: ClassicOptions,
): ClassicOrigin {
  // A tarball takes two requests, with its signature, and stays in memory until it is unpacked.
  const inTurn = limiter(DOWNLOADS_AT_ONCE / 2);
  const fetch = memoized(async (path: ArchivePath) => {
    run.downloads.onBytes ??= startStep(run.task, 'fetching', 'bytes');
    const archive = await inTurn(() => fetchClassic(run, depot, path, options));
    run.arrive(archive, archive.size);
    return archive;
  });
  const classic = new ClassicVersions(run, depot, hints, fetch);
  const isLeftThere = async (path: ArchivePath): Promise<boolean> =>
    options.withoutUrns === true &&
    ['bin', 'dbg', 'raw', 'api'].includes(typeOf(path)) &&
    (await classic.packedSize(path)) !== undefined;
  return {
    classic,
    versions: (family) => classic.versions(family),
    async names(prefix, isWanted) {
      const { entries } =
        prefix.includes('/index/') || prefix.includes('/image/') ? { entries: [] } : await classic.index();
      const versioned = entries.filter(({ name }) => name.version !== undefined);
      const indexed = versioned.map(
        ({ name }) => formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name) as ArchivePath,
      );
      const isDecided = (family: string): boolean =>
        depot.provider.release !== undefined && indexed.some((path) => familyOf(path) === family);
      const wanted = isWanted
        ? [...new Set([...indexed.map(familyOf), ...(await classic.families(prefix))])].filter(isWanted)
        : [];
      const others = await mapAll(
        wanted.filter((family) => family.startsWith(prefix) && !isDecided(family)),
        (family) => classic.versions(family),
      );
      return [...new Set([...indexed, ...others.flat()])].filter((path) => path.startsWith(prefix));
    },
    find: async (path): Promise<Archive> =>
      (await isLeftThere(path)) ? { path, urn: formatUrn((await encode(Buffer.from(path))).capability) } : fetch(path),
    async estimate(archives) {
      const sizes = await mapAll(archives, ({ path }) => classic.packedSize(path));
      return sizes.reduce((sum: number, size = 0) => sum + size, 0);
    },
    async download(archives) {
      const failures: Failures = new Map();
      await mapAll(archives, async ({ path, urn }) => {
        const found = await fetch(path).catch(asFailure);
        if (found instanceof DepotError) failures.set(path, found);
        else if (found.urn !== urn) failures.set(path, otherContent(path));
      });
      return failures;
    },
  };
}
