// What `--keep-latest` keeps, in a store and at a mirror alike.

import { appendTo } from '../task/memo.js';
import { type Edges, reachable } from './dependants.js';
import { type ArchivePath, familyOf } from './path.js';
import { newestFirst } from './version.js';

/** Those of `paths` that are neither among the `count` newest of their family, nor needed by one that is or by `others`. */
export function outdatedAmong(
  paths: readonly ArchivePath[],
  needs: Edges,
  count: number,
  others: readonly ArchivePath[] = [],
): ArchivePath[] {
  const families = new Map<string, ArchivePath[]>();
  for (const path of newestFirst(paths)) appendTo(families, familyOf(path), path);
  const kept = reachable(needs, [...[...families.values()].flatMap((versions) => versions.slice(0, count)), ...others]);
  return paths.filter((path) => !kept.has(path));
}
