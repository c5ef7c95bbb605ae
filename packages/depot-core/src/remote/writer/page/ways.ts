// The commands that fetch an archive, and whom else a visitor has to trust for them.
import { ARCHES, type ArchivePath, counterpart, partsOf, typeOf } from '../../../archive/path.js';
import type { ArchiveReader } from '../../../archive/reader.js';
import type { Finder } from '../../../resolve/about.js';
import type { CatalogEntry } from '../../format/catalog/entry.js';
import type { Foreign } from './parts.js';

/** One way to fetch an archive, and the provider's own archives that it brings. */
export interface Way {
  /** Set for the binaries of a pkg. */
  readonly arch?: string | undefined;
  readonly archives: readonly CatalogEntry[];
}

/** `depot info` measures x86_64 by default, and a row's summary shows the size of its first way. */
const IN_ORDER = ['x86_64', ...ARCHES.filter((arch) => arch !== 'x86_64')];

/**
 * A way for each arch that a pkg has all its binaries for, or else one for the archive with its sources. `reached` is
 * the archive and all that it needs, `find` knows the catalog, and `foreign` tells of the rest.
 */
export async function waysTo(
  root: ArchivePath,
  reached: readonly ArchivePath[],
  find: Finder<CatalogEntry>,
  foreign: Foreign,
): Promise<Way[]> {
  const isOwn = (path: ArchivePath): boolean => partsOf(path).user === partsOf(root).user;
  const entriesOf = async (paths: readonly ArchivePath[]): Promise<CatalogEntry[] | undefined> => {
    const entries = await Promise.all(paths.filter(isOwn).map(find));
    return entries.every((entry) => entry !== undefined) ? entries : undefined;
  };
  const toRun = reached.filter((path) => typeOf(path) !== 'api');
  const hasOwnPrograms = toRun.some((path) => isOwn(path) && typeOf(path) === 'src');
  const mayHaveForeignPrograms = toRun.some((path) => !isOwn(path) && typeOf(path) !== 'raw');

  const ways: Way[] = [];
  for (const arch of typeOf(root) === 'pkg' && (hasOwnPrograms || mayHaveForeignPrograms) ? IN_ORDER : []) {
    // Where nothing at all is known of the programs, the usual arch is the best guess.
    const isLikely = foreign.arches.length > 0 ? foreign.arches.includes(arch) : hasOwnPrograms || arch === 'x86_64';
    const built = toRun.map((path) => (typeOf(path) === 'src' ? counterpart(path, 'bin', arch) : path));
    const archives = isLikely && (await entriesOf(built));
    if (archives) ways.push({ arch, archives });
  }
  const archives = ways.length === 0 && (await entriesOf(reached));
  return archives ? [{ archives }] : ways;
}

/** The arches for which `reader` has the binaries of all sources among these archives of other providers. */
export function foreignArches(paths: readonly ArchivePath[], { archives }: ArchiveReader): string[] {
  const sources = paths.filter((path) => typeOf(path) === 'src');
  const isBuilt = (arch: string): boolean => sources.every((path) => archives.has(counterpart(path, 'bin', arch)));
  return sources.length > 0 ? ARCHES.filter(isBuilt) : [];
}
