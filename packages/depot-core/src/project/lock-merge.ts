// Reads a lock file in which git has left merge markers, so that what each branch did is kept.
//
// The result has the archives of both sides. As always, a package without a version then means the newest that is
// locked, and `install` drops what is not needed.
import { type ArchivePath, familyOf, partsOf } from '../archive/path.js';
import { compareVersions, newestFirst } from '../archive/version.js';
import type { Task } from '../task/task.js';
import { badLock, type Lock, type LockEntries, lockOf, MERGE_MARKER, parseEntries, parseLock } from './lock-file.js';
import { lockedFor, packageIn } from './locked-names.js';
import { LOCK_FILE } from './places.js';

interface Sides {
  readonly ours: LockEntries;
  readonly theirs: LockEntries;
  /** What both branches started from. Git shows it only in the conflict styles diff3 and zdiff3. */
  readonly base: LockEntries | undefined;
}

/** A project's lock file as a command finds it. */
export interface FoundLock {
  readonly text: string | undefined;
  readonly lock: Lock | undefined;
  /** Set if it has merge markers. */
  readonly sides?: Sides | undefined;
}

/** Which markers may follow each. An empty one stands for the lines outside of a conflict. */
const NEXT_MARKERS: Readonly<Record<string, string>> = { '': '<', '<': '|=', '|': '=', '=': '>' };

function sidesOf(text: string, file: string): Sides {
  let part = '';
  const lines = text.split('\n').map((line, index) => {
    if (!MERGE_MARKER.test(line)) return { part, line };
    const marker = line.charAt(0);
    if (!NEXT_MARKERS[part]?.includes(marker)) throw badLock('has merge markers that do not match', file, index + 1);
    part = marker === '>' ? '' : marker;
    return { part, line: '', marker };
  });
  if (part !== '') throw badLock('ends in the middle of a merge conflict', file, lines.length);
  // The lines of the other sides become blank, so that a fault is reported with its own line.
  const side = (marker: string): LockEntries =>
    parseEntries(lines.map(({ part, line }) => (part === '' || part === marker ? line : '')).join('\n'), file);
  // Two branches that each made the file have a base without any line.
  const hasBase = lines.some(({ part, line }) => part === '|' && line !== '');
  return { ours: side('<'), theirs: side('='), base: hasBase ? side('|') : undefined };
}

const versionOf = (path: ArchivePath): string => partsOf(path).version ?? '';

/** Whether one branch went back from this archive to an older version, which the newest would otherwise undo. */
function wasLeftForOlder(path: ArchivePath, { ours, theirs, base }: Sides): boolean {
  if (!base?.archives.has(path)) return false;
  return [ours, theirs].some((side) => {
    const now = side.archives.has(path) ? undefined : lockedFor(side, familyOf(path));
    return now !== undefined && !base.archives.has(now) && compareVersions(versionOf(now), versionOf(path)) < 0;
  });
}

/** Where the sides have other content under one name, ours counts, unless only theirs has changed it. */
function joined<Key, Value>(sides: Sides, take: (side: LockEntries) => ReadonlyMap<Key, Value>): Map<Key, Value> {
  const [all, base] = [new Map(take(sides.theirs)), sides.base && take(sides.base)];
  for (const [key, value] of take(sides.ours))
    if (!all.has(key) || JSON.stringify(value) !== JSON.stringify(base?.get(key))) all.set(key, value);
  return all;
}

export async function findLock(text: string | undefined, file: string): Promise<FoundLock> {
  if (text === undefined) return { text, lock: undefined };
  if (!MERGE_MARKER.test(text)) return { text, lock: await parseLock(text, file) };
  const sides = sidesOf(text, file);
  const lock = await lockOf({
    archives: new Map([...joined(sides, (side) => side.archives)].filter(([path]) => !wasLeftForOlder(path, sides))),
    sources: joined(sides, (side) => side.sources),
    about: joined(sides, (side) => side.about),
    ports: joined(sides, (side) => side.ports),
  });
  return { text, lock, sides };
}

/** Says which side won, where they disagree on one of the `chosen` packages, or on the content of any archive. */
export function reportMerge({ ours, theirs, base }: Sides, lock: Lock, chosen: readonly string[], task: Task): void {
  const warn = (message: string, hint: string): void => task.onWarning?.({ code: 'merged-lock-file', message, hint });
  for (const name of new Set(chosen.map(packageIn))) {
    const [one, other, first, taken] = [ours, theirs, base, lock].map((side) => side && lockedFor(side, name));
    if (!one || !other || !taken) continue;
    const versions = newestFirst([one, other]).map(versionOf);
    if (versions[0] === versions[1] || (first && versions.includes(versionOf(first)))) continue;
    warn(
      `the merged branches lock ${name} at ${versionOf(one)} and at ${versionOf(other)}; taking ${versionOf(taken)}`,
      `for another version, run "depot install ${name}/VERSION"`,
    );
  }
  for (const [path, { urn }] of lock.archives) {
    const [one, other] = [ours, theirs].map((side) => side.archives.get(path)?.urn);
    if (!one || !other || one === other) continue;
    warn(
      `the merged branches have different content for ${path}; taking that of ${urn === one ? 'our' : 'their'} side`,
      `"depot update --replace" puts what its provider has now into ${LOCK_FILE}`,
    );
  }
}
