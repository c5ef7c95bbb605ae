// What a fetch learns beside the archives themselves: their licences and ports, and which sources are behind the binaries.
import { listedBy } from '../../archive/lists.js';
import { type ArchivePath, typeOf, userOf } from '../../archive/path.js';
import { type Provenance, provenanceIn, sourceOf } from '../../archive/provenance.js';
import type { Archive } from '../../archive/reader.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { provenanceFinder } from '../../store/provenance.js';
import { mapAll } from '../../task/task.js';
import type { Origins } from './origins.js';

export interface Told extends Archive, Provenance {
  /** What its list files name, if that is known. */
  readonly needs?: readonly ArchivePath[] | undefined;
}

/**
 * @internal Asks only the catalogs that the fetch has opened anyway, and nothing here can make it fail. `isStored` says for which
 * users the store's names count, and is absent if the sources are of no interest.
 */
export async function toldOf(
  origins: Origins,
  archives: readonly Archive[],
  isStored?: (user: string) => boolean,
): Promise<Told[]> {
  const catalogs = new Map(
    (await origins.opened()).filter(({ depot }) => depot.catalog).map((origin) => [origin.depot.user, origin]),
  );
  const { store } = origins.run;
  const stored = store.reader();
  let provenanceOf: ReturnType<typeof provenanceFinder> | undefined;
  const find = async (path: ArchivePath): Promise<Told | undefined> => {
    const entry = await catalogs.get(userOf(path))?.find(path);
    if (entry && !entry.withdrawn) return { path, urn: entry.urn, needs: entry.needs, ...provenanceIn(entry) };
    const own = isStored?.(userOf(path)) && stored.archives.get(path);
    if (!own) return undefined;
    provenanceOf ??= provenanceFinder(store, stored);
    const needs = (await listedBy(stored, path)).map((listed) => listed.path);
    return { path, urn: own.urn, needs, ...(await provenanceOf(path)) };
  };
  const findAll = async (paths: readonly ArchivePath[]): Promise<Told[]> =>
    (await mapAll(new Set(paths), (path) => find(path).catch(ignoreRecoverable))).flatMap((told) => told ?? []);

  const urns = new Map(archives.map(({ path, urn }) => [path, urn]));
  // Leave out a binary that its provider has replaced since: the provider's src is then that of the new binary.
  const same = (await findAll([...urns.keys()])).filter(({ path, urn }) => urns.get(path) === urn);
  if (!isStored) return same;
  const sources = await findAll(same.filter(({ path }) => typeOf(path) === 'bin').map(({ path }) => sourceOf(path)));
  return [...sources, ...(await findAll(sources.flatMap(({ needs }) => needs ?? []))), ...same];
}
