// What a lock file says of the sources behind its binaries: their URNs, the apis that they use, their licences and
// their ports. It is written down when it is first told, since the provider may have pruned it by the time it is needed.
import { type ArchivePath, typeOf } from '../archive/path.js';
import { firstKnown, isKnown, type Provenance, sourceOf } from '../archive/provenance.js';
import type { Archive } from '../archive/reader.js';
import type { Told } from '../remote/client/told.js';
import type { About, LockEntries } from './lock-file.js';

type Sources = Pick<LockEntries, 'sources' | 'about'>;

const isSource = (path: ArchivePath): boolean => typeOf(path) === 'src' || typeOf(path) === 'api';

/** The src archives of the binaries among `archives`. */
export const sourcesBehind = (archives: Iterable<ArchivePath>): ArchivePath[] =>
  [...new Set([...archives].filter((path) => typeOf(path) === 'bin').map(sourceOf))].sort();

/** These src archives, and the apis that the lock file knows them to use. */
export const withApis = ({ about }: Sources, sources: readonly ArchivePath[]): ArchivePath[] => [
  ...new Set(sources.flatMap((path) => [path, ...(about.get(path)?.apis ?? [])])),
];

export const lockedArchive = (lock: LockEntries, path: ArchivePath): Archive | undefined =>
  lock.archives.get(path) ?? lock.sources.get(path);

/** The src archives, and their apis, whose URN or list of apis the lock file lacks. */
export const unlockedAmong = (lock: LockEntries, sources: readonly ArchivePath[]): ArchivePath[] =>
  withApis(lock, sources).filter(
    (path) =>
      !lock.archives.has(path) && (!lock.sources.has(path) || (typeOf(path) === 'src' && !lock.about.get(path)?.apis)),
  );

/** Nothing unless the lock file has this very archive. */
export const lockedProvenance = (lock: LockEntries, { path, urn }: Archive): Provenance | undefined =>
  lockedArchive(lock, path)?.urn === urn ? lock.about.get(sourceOf(path)) : undefined;

/** The sources to lock with `archives`: what was locked before and is still needed, and what is newly told. */
export function sourcesToLock(
  archives: LockEntries['archives'],
  before: LockEntries | undefined,
  told: readonly Told[],
): Sources {
  // An api that the project's own sources no longer use may still be that of a binary.
  const sources = new Map([...(before?.archives ?? []), ...(before?.sources ?? [])].filter(([path]) => isSource(path)));
  const about = new Map(before?.about);
  // Other content under an old name, as `update --replace` takes it, has another source.
  for (const { path, urn } of archives.values()) {
    if ((before?.archives.get(path)?.urn ?? urn) === urn) continue;
    for (const map of [sources, about]) map.delete(sourceOf(path));
  }
  for (const { path, urn, needs, ...provenance } of told) {
    if (isSource(path)) sources.set(path, sources.get(path) ?? { path, urn });
    if ((archives.get(path) ?? sources.get(path))?.urn !== urn) continue;
    const known = about.get(sourceOf(path));
    const apis = known?.apis ?? (typeOf(path) === 'src' && !archives.has(path) ? needs : undefined);
    const joined: About = { ...firstKnown(known, provenance), apis };
    // A bill has an api only with its content, where the licence can be read.
    if (typeOf(path) === 'api' ? joined.ports?.length : apis || isKnown(joined)) about.set(sourceOf(path), joined);
  }
  const needed = new Set([...withApis({ sources, about }, sourcesBehind(archives.keys())), ...archives.keys()]);
  return {
    sources: new Map([...sources].filter(([path]) => needed.has(path) && !archives.has(path))),
    about: new Map([...about].filter(([path]) => needed.has(path))),
  };
}
