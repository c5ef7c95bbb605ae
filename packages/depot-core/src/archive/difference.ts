// What changed between two archives, or between two closures.
import { formatUrn, type Tree } from '@eris-depot/eris/node';
import { type Detail, shortened } from '../errors/error.js';
import { type ArchivePath, familyOf, isIndexFile } from './path.js';
import { type ArchiveReader, archiveAt } from './reader.js';

export interface Change {
  readonly change: 'added' | 'removed' | 'changed';
  readonly path: string;
  /** For an archive that another version replaced: the earlier path. */
  readonly from?: string | undefined;
}

function compare(before: ReadonlyMap<string, string>, after: ReadonlyMap<string, string>): Change[] {
  return [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((path): Change[] => {
    if (!before.has(path)) return [{ change: 'added', path }];
    if (!after.has(path)) return [{ change: 'removed', path }];
    return before.get(path) === after.get(path) ? [] : [{ change: 'changed', path }];
  });
}

export function changedFiles(before: Tree, after: Tree): Change[] {
  const identities = (tree: Tree): Map<string, string> =>
    new Map(
      [...tree].map(([name, entry]) => {
        if (entry.type === 'file') return [name, `${formatUrn(entry.capability)} ${entry.executable}`];
        return [name, entry.type === 'link' ? `link ${entry.target}` : 'folder'];
      }),
    );
  return compare(identities(before), identities(after));
}

/** The files that differ between two archives. An index is one file, under its own path. */
export async function changesBetween(
  reader: ArchiveReader,
  before: ArchivePath,
  after: ArchivePath,
): Promise<Change[]> {
  if (!isIndexFile(before) && !isIndexFile(after))
    return changedFiles(await reader.files(before), await reader.files(after));
  return archiveAt(reader, before).urn === archiveAt(reader, after).urn
    ? []
    : [{ change: 'changed', path: after, from: before }];
}

/** If one version of an archive is removed and another added, that is reported as a single change. */
export function changedArchives(before: ArchiveReader, after: ArchiveReader): Change[] {
  const urns = (reader: ArchiveReader): Map<string, string> =>
    new Map([...reader.archives].map(([path, { urn }]) => [path, urn]));
  const changes = compare(urns(before), urns(after));
  const family = ({ path }: Change): string => familyOf(path as ArchivePath);
  const gone = new Map(changes.filter(({ change }) => change === 'removed').map((change) => [family(change), change]));
  const replaced = new Set<Change>();
  const paired = changes.map((change): Change => {
    const earlier = change.change === 'added' ? gone.get(family(change)) : undefined;
    if (!earlier || replaced.has(earlier)) return change;
    replaced.add(earlier);
    return { change: 'changed', path: change.path, from: earlier.path };
  });
  return paired.filter((change) => !replaced.has(change));
}

/** Changes as the lines of an error message. */
export function changeDetails(changes: readonly Change[]): readonly Detail[] {
  return shortened(changes.map(({ change, path }) => [change, path]));
}
