// The dependency graph backwards: who needs an archive.
import { DepotError } from '../errors/error.js';
import { appendTo } from '../task/memo.js';
import { mapConcurrently, type Task } from '../task/task.js';
import { listedBy } from './lists.js';
import { pathOf, versionsOf } from './lookup.js';
import { type ArchivePath, counterpart, hasArch, partsOf, typeOf } from './path.js';
import type { ArchiveReader } from './reader.js';

export type Edges = ReadonlyMap<ArchivePath, readonly ArchivePath[]>;

/** What an archive's lists name or, for an index, what it offers for any arch. */
async function namedBy(reader: ArchiveReader, owner: ArchivePath): Promise<ArchivePath[]> {
  if (typeOf(owner) !== 'index') return (await listedBy(reader, owner)).map(({ path }) => path);
  const { readSculptIndex } = await import('./sculpt-index.js');
  const entries = await readSculptIndex(reader, owner);
  return entries.flatMap(({ name }) => (name.version ? pathOf(reader, name) : versionsOf(reader, name).slice(0, 1)));
}

/** Completes what archives list to what they need: with a src each of its binaries in `present`, and with a binary its src. */
export function needsAmong(present: Iterable<ArchivePath>, listed: Edges): Edges {
  const binaries = new Map<ArchivePath, ArchivePath[]>();
  for (const path of present) if (hasArch(typeOf(path))) appendTo(binaries, counterpart(path, 'src'), path);
  const needsOf = (owner: ArchivePath, paths: readonly ArchivePath[]): ArchivePath[] =>
    hasArch(typeOf(owner))
      ? [counterpart(owner, 'src')]
      : paths.flatMap((path) => [path, ...(binaries.get(path) ?? [])]);
  return new Map([...listed].map(([owner, paths]) => [owner, needsOf(owner, paths)]));
}

/**
 * What each of `owners` needs directly. A list that cannot be read counts as empty, with a warning, so that one broken
 * archive does not stop all housekeeping.
 */
export async function directNeeds(reader: ArchiveReader, owners: readonly ArchivePath[], task: Task): Promise<Edges> {
  const listOf = async (owner: ArchivePath): Promise<ArchivePath[]> => {
    task.signal?.throwIfAborted();
    try {
      return hasArch(typeOf(owner)) ? [] : await namedBy(reader, owner);
    } catch (error) {
      if (!(error instanceof DepotError)) throw error;
      task.onWarning?.({
        code: error.code,
        place: error.place,
        message: `what ${owner} needs is unknown: ${error.message}`,
      });
      return [];
    }
  };
  const listed = await mapConcurrently(owners, 32, async (owner) => [owner, await listOf(owner)] as const);
  return needsAmong(reader.archives.keys(), new Map(listed));
}

export function reversed(edges: Edges): Edges {
  const backwards = new Map<ArchivePath, ArchivePath[]>();
  for (const [from, targets] of edges) for (const to of new Set(targets)) appendTo(backwards, to, from);
  return backwards;
}

/** `starts`, and all that the edges lead to from them. */
export function reachable(edges: Edges, starts: Iterable<ArchivePath>): Set<ArchivePath> {
  const reached = new Set(starts);
  for (const path of reached) for (const next of edges.get(path) ?? []) reached.add(next);
  return reached;
}

/**
 * What a change to `changed` makes stale, as a graph from each archive to those that need it. With `arches`, the
 * binaries for others are left out.
 */
export async function dependantsOf(
  reader: ArchiveReader,
  changed: readonly ArchivePath[],
  arches: readonly string[] | undefined,
  task: Task,
): Promise<Edges> {
  const owners = [...reader.archives.keys()].filter(
    (path) => !arches || [undefined, ...arches].includes(partsOf(path).arch),
  );
  const dependants = reversed(await directNeeds(reader, owners, task));
  return new Map([...reachable(dependants, changed)].sort().map((path) => [path, dependants.get(path) ?? []]));
}
