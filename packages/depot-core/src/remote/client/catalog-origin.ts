// A provider with a catalog. The catalog is read only as far as names are asked for.
import { type ArchivePath, isIndexFile, typeOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { bareEntry, type CatalogEntry, isOffered } from '../format/catalog/entry.js';
import { bytesOfContent, fetchContent } from './content.js';
import type { Origin, OriginEntry } from './origin.js';
import type { RemoteCatalog } from './remote-catalog.js';
import type { FetchRun } from './run.js';

/** For more pkgs than this, the catalog's tree is cheaper than the closure of each, which repeat one another. */
const FEW_PKGS = 4;

/** A bare entry tells neither what an archive lists nor, except for an index, its size. */
export const originEntryOf = (entry: CatalogEntry): OriginEntry =>
  entry.bare ? { path: entry.path, urn: entry.urn, size: isIndexFile(entry.path) ? entry.size : undefined } : entry;

function notOffered(path: ArchivePath, entry: CatalogEntry | undefined, cause: DepotError): DepotError {
  const said = entry?.withdrawn ? 'has withdrawn it' : entry ? 'has other content for it' : 'does not have it';
  return new DepotError('missing-block', `the store lacks the content of ${path}, and its provider's catalog ${said}`, {
    hint: 'add it from elsewhere; in a project, "depot update" takes another version',
    cause,
  });
}

export function catalogOrigin(run: FetchRun, remote: RemoteCatalog): Origin {
  const source = { mirrors: remote.mirrors, find: (path: ArchivePath) => remote.peek(path) };
  const listed = new Set<ArchivePath>();
  const topPkgs = new Set<ArchivePath>();
  const find = (path: ArchivePath): Promise<CatalogEntry | undefined> => {
    if (typeOf(path) === 'pkg' && !listed.has(path)) topPkgs.add(path);
    return remote.read(async (catalog) => {
      const entry = await catalog.find(path);
      for (const need of entry?.needs ?? []) listed.add(need);
      if (entry && topPkgs.has(path) && topPkgs.size <= FEW_PKGS)
        await catalog.readAhead?.(entry).catch(ignoreRecoverable);
      return entry;
    });
  };
  /** The blocks of an archive that is no longer offered may still be there. */
  const entriesOf = (archives: readonly Archive[]): Promise<CatalogEntry[]> =>
    Promise.all(
      archives.map(async (archive) => {
        const entry = await find(archive.path).catch(ignoreRecoverable);
        return isOffered(entry) && entry.urn === archive.urn ? entry : bareEntry(archive);
      }),
    );
  return {
    versions: (family) =>
      remote.read(async (catalog) => (await Promise.all([catalog.versions(family), catalog.prepare?.()]))[0]),
    names: (prefix) => remote.read((catalog) => catalog.names(prefix)),
    find: (path) => find(path).then((entry) => entry && originEntryOf(entry)),
    estimate: async (archives) => bytesOfContent(run, source, await entriesOf(archives)),
    async download(archives) {
      const failures = await fetchContent(run, source, await entriesOf(archives));
      for (const { path, urn } of archives) {
        const cause = failures.get(path);
        const entry = cause && (await find(path).catch(ignoreRecoverable));
        if (cause && !(isOffered(entry) && entry.urn === urn)) failures.set(path, notOffered(path, entry, cause));
      }
      return failures;
    },
  };
}
