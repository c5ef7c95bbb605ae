// Taking names out of the store. The blocks stay until the next collection.

import { canonicalUrn, isUrn } from '../archive/closure.js';
import { directNeeds, reachable, reversed } from '../archive/dependants.js';
import { outdatedAmong } from '../archive/latest.js';
import { presentPathOf, typedName } from '../archive/lookup.js';
import { type ArchivePath, typeOf } from '../archive/path.js';
import { expandPatterns } from '../archive/pattern.js';
import { type ArchiveReader, archiveReader } from '../archive/reader.js';
import { DepotError, type Detail, type Notice, refuseIfAny, shortened } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { withLock } from './locks.js';
import { folderOfKey, type Names, writeNames } from './names.js';
import type { Store } from './store.js';

export interface RemoveOptions extends Task {
  /** Removes archives even if kept ones need them. */
  readonly force?: boolean | undefined;
  /** Changes nothing, and reports what would go. */
  readonly dryRun?: boolean | undefined;
}

const MOST_NAMED = 10;

async function stillNeeded(reader: ArchiveReader, going: ReadonlySet<ArchivePath>, task: Task): Promise<Notice[]> {
  // Only an api can be needed by a src. A binary does without its source, and a pkg without debug symbols.
  const owners = [...going].some((path) => typeOf(path) === 'api') ? ['pkg', 'src'] : ['pkg'];
  const kept = [...reader.archives.keys()].filter((path) => !going.has(path) && owners.includes(typeOf(path)));
  const dependants = reversed(await directNeeds(reader, kept, task));
  return [...going].flatMap((path): Notice[] => {
    const [, ...needers] = reachable(dependants, [path]);
    if (typeOf(path) === 'dbg' || needers.length === 0) return [];
    const [first, ...others] = [
      ...needers.filter((needer) => typeOf(needer) === 'pkg'),
      ...needers.filter((needer) => typeOf(needer) !== 'pkg'),
    ];
    const details = others.map((other): Detail => ['so does', other]);
    return [
      {
        code: 'still-needed',
        message: `cannot remove ${path}: ${first} needs it`,
        details: shortened(details, MOST_NAMED),
        hint: 'remove them together, or use --force',
      },
    ];
  });
}

function archivesWithUrn(names: Names, urn: string): ArchivePath[] {
  const paths = [...names.archives.values()].filter((archive) => archive.urn === urn).map(({ path }) => path);
  if (paths.length > 0) return paths;
  throw new DepotError('not-kept', `the store keeps nothing as ${urn}`, {
    hint: '"depot ls --closures" lists the closures it keeps',
  });
}

/** Removes archives by name or URN, and closures by URN: all of them, or none. Returns what went. */
export function removeFromStore(
  store: Store,
  words: readonly string[],
  options: RemoveOptions = {},
): Promise<string[]> {
  return withLock(store.folder, 'names', options, async () => {
    const names = store.names();
    const reader = archiveReader('the store', names.archives, store.blocks);
    const named = expandPatterns(
      names.archives.keys(),
      words.filter((word) => !isUrn(word)),
      reader.origin,
    );
    const going = new Set(named.map((word) => presentPathOf(reader, typedName(reader, word), options)));
    const urns: string[] = [];
    for (const urn of new Set(words.filter(isUrn).map(canonicalUrn))) {
      const wasClosure = names.closures.delete(urn);
      const wasFile = names.files.delete(urn);
      const projects = [...names.projects].filter(([, installed]) => installed === urn);
      for (const [folder] of projects) names.projects.delete(folder);
      if (wasClosure || wasFile || projects.length > 0) urns.push(urn);
      else for (const path of archivesWithUrn(names, urn)) going.add(path);
    }
    if (!options.force && going.size > 0) refuseIfAny(await stillNeeded(reader, going, options));
    for (const path of going) names.archives.delete(path);
    if (!options.dryRun) writeNames(store.folder, names);
    return [...going, ...urns];
  });
}

/** The archives that are neither among the `count` newest of their name nor needed by one that is. */
export async function outdatedArchives(reader: ArchiveReader, count: number, task: Task): Promise<ArchivePath[]> {
  const paths = [...reader.archives.keys()];
  // An unreadable list could name any archive, so nothing is removed while there is one.
  const unknown: Notice[] = [];
  const needs = await directNeeds(reader, paths, { ...task, onWarning: (warning) => unknown.push(warning) });
  refuseIfAny(unknown.map((notice) => ({ ...notice, hint: 'mend or remove that archive, then collect again' })));
  return outdatedAmong(paths, needs, count);
}

/** The end of a sentence about freeing space: closures and projects hold content that "depot ls" does not show. */
export function unnamedCaveat({ closures, projects }: Names): string {
  const counted = (count: number, noun: string): string[] =>
    count > 0 ? [`${count} ${noun}${count > 1 ? 's' : ''}`] : [];
  const holders = [
    ...counted(closures.size, 'kept closure'),
    ...counted(new Set([...projects.keys()].map(folderOfKey)).size, 'project'),
  ];
  return holders.length === 0 ? '' : `, but for the content of ${holders.join(' and ')}; see "depot ls --closures"`;
}
