// What `--keep-latest` keeps, in a store and at a mirror alike.

import { appendTo } from '../task/memo.js';
import { type Edges, reachable } from './dependants.js';
import { type ArchivePath, counterpart, familyOf, partsOf, typeOf } from './path.js';
import { newestFirst } from './version.js';

/**
 * Gives the arches on which a pkg can be used: those for which each of its sources has a binary. A source that has
 * none in any version is built elsewhere, and does not count.
 */
function archFinder(needs: Edges): (pkg: ArchivePath) => string[] {
  const built = new Map<ArchivePath, string[]>();
  for (const path of needs.keys())
    if (typeOf(path) === 'bin') appendTo(built, counterpart(path, 'src'), partsOf(path).arch ?? '');
  const builtFamilies = new Set([...built.keys()].map(familyOf));
  return (pkg) => {
    const sources = [...reachable(needs, [pkg])].filter((path) => builtFamilies.has(familyOf(path)));
    const [first = [], ...others] = sources.map((source) => built.get(source) ?? []);
    return first.filter((arch) => others.every((arches) => arches.includes(arch)));
  };
}

/**
 * Those of `paths` that can go. The `count` newest of each family stay, and of a pkg also the `count` newest that each
 * arch can use. So does all that those or `others` need. `needs` has a row for every archive that is there.
 */
export function outdatedAmong(
  paths: readonly ArchivePath[],
  needs: Edges,
  count: number,
  others: readonly ArchivePath[] = [],
): ArchivePath[] {
  const archesOf = archFinder(needs);
  const ranks = new Map<string, ArchivePath[]>();
  for (const path of newestFirst(paths))
    for (const arch of ['', ...(typeOf(path) === 'pkg' ? archesOf(path) : [])])
      appendTo(ranks, `${familyOf(path)} ${arch}`, path);
  const kept = reachable(needs, [...[...ranks.values()].flatMap((versions) => versions.slice(0, count)), ...others]);
  return paths.filter((path) => !kept.has(path));
}
