// The client: from names or URNs to verified archives in the store, in two steps. choose.ts picks the versions and
// walks the graph, and asks only what there is. Then each `Origin` downloads what was chosen of it. origins.ts has the
// order in which origins are asked, and runs the two steps. The entry points are `fetchNames`, `fetchClosure` and
// listing.ts. Below them, content.ts gets the bytes for a URN, catalog.ts finds a provider's head, and a `FetchRun`
// holds the transaction and the downloads of one call.
import { type ArchivePath, familyOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import type { DepotError } from '../../errors/error.js';

export interface OriginEntry extends Archive {
  /** What its list files name, if the origin can tell that without the archive. */
  readonly needs?: readonly ArchivePath[] | undefined;
  readonly withdrawn?: true | undefined;
}

/** Why archives could not be had. */
export type Failures = Map<ArchivePath, DepotError>;

/** A place that archives come from: a catalog, a classic mirror, a lock file, a closure or the store. */
export interface Origin {
  /** The versions on offer of a family such as ada/pkg/wm, in any order. */
  versions(family: string): Promise<ArchivePath[]>;
  /**
   * The names on offer that start with `prefix`. A classic mirror gives those of its index and, at a request for each,
   * those of the families for which `isWanted` holds.
   */
  names(prefix: string, isWanted?: (family: string) => boolean): Promise<ArchivePath[]>;
  find(path: ArchivePath): Promise<OriginEntry | undefined>;
  /** Brings archives into the transaction, verified. */
  download(archives: readonly Archive[]): Promise<Failures>;
  /** The bytes that `download` would move, if the origin can tell. */
  estimate?(archives: readonly Archive[]): Promise<number>;
}

/** An origin whose names are all known beforehand. */
export function originOf(entries: ReadonlyMap<ArchivePath, OriginEntry>, download: Origin['download']): Origin {
  const names = async (prefix: string): Promise<ArchivePath[]> =>
    [...entries.keys()].filter((path) => path.startsWith(prefix));
  return {
    names,
    versions: async (family) => (await names(family)).filter((path) => familyOf(path) === family),
    find: async (path) => entries.get(path),
    download,
  };
}
