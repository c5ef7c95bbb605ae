// The difference between two lock files, by archive.
import { type ArchivePath, familyOf, partsOf } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import { appendTo } from '../task/memo.js';
import { byText } from '../text/order.js';
import type { LockEntries } from './lock-file.js';

export interface VersionChange {
  /** The archive's path without its version. */
  readonly name: string;
  /** The version that was locked, or `null` for an archive that is added. */
  readonly old: string | null;
  /** `null` for one that is dropped. The same as `old` if only the content differs. */
  readonly new: string | null;
}

/** By family, the versions in `archives` that `others` does not have with the same content. */
function onlyIn(archives: readonly Archive[], others: readonly Archive[]): Map<string, string[]> {
  const urns = new Map<ArchivePath, string>(others.map(({ path, urn }) => [path, urn]));
  const paths = archives.filter(({ path, urn }) => urns.get(path) !== urn).map(({ path }) => path);
  const versions = new Map<string, string[]>();
  for (const path of newestFirst(paths))
    appendTo(versions, familyOf(path), partsOf(path).version ?? partsOf(path).name);
  return versions;
}

export function changesBetween(lock: LockEntries | undefined, after: readonly Archive[]): VersionChange[] {
  const before = [...(lock?.archives.values() ?? [])];
  const [gone, come] = [onlyIn(before, after), onlyIn(after, before)];
  const isPkg = (name: string): number => Number(name.split('/')[1] === 'pkg');
  const names = [...new Set([...gone.keys(), ...come.keys()])].sort((a, b) => isPkg(b) - isPkg(a) || byText(a, b));
  return names.flatMap((name) => {
    const [old, fresh] = [gone.get(name) ?? [], come.get(name) ?? []];
    const length = Math.max(old.length, fresh.length);
    return Array.from({ length }, (_, index) => ({ name, old: old[index] ?? null, new: fresh[index] ?? null }));
  });
}
