// What one choice has learnt from the origins, in the form that the lookup of versions and the walk of the graph read.
import type { ListSource, Mention } from '../../archive/graph.js';
import { listedBy } from '../../archive/lists.js';
import { type ArchivePath, familyOf, typeOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, archiveReader } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { appendTo, memoized } from '../../task/memo.js';
import { mapAll } from '../../task/task.js';
import type { Origin, OriginEntry } from './origin.js';
import type { FetchRun } from './run.js';

/** The part of `Origins` that a walk needs. */
interface Finder {
  readonly run: FetchRun;
  readonly isOffline: boolean;
  find(path: ArchivePath): Promise<OriginEntry | undefined>;
  download(archives: readonly Archive[]): Promise<boolean>;
  failureOf(archive: Archive): DepotError | undefined;
  mention(paths: readonly ArchivePath[]): void;
}

/** The content of an index is always read, and that of a pkg or a src unless its origin tells what it lists. */
const hasToBeRead = ({ path, needs }: OriginEntry): boolean =>
  typeOf(path) === 'index' || (!needs && ['pkg', 'src'].includes(typeOf(path)));

export class KnownArchives implements ListSource {
  /** It can read the files of only those archives that are in the store or have been downloaded. */
  reader: ArchiveReader;
  /** The names among which a version is chosen. Origins add theirs as they are asked. */
  candidates = new Set<ArchivePath>();
  /** The archives that the store and the lock file have, by family. */
  readonly held = new Map<string, ArchivePath[]>();
  readonly #origins: Finder;
  readonly #archives = new Map<ArchivePath, OriginEntry>();
  /** For each path that has been asked for: its entry, why it cannot be had, or nothing if no origin has it. */
  readonly #answers = new Map<ArchivePath, OriginEntry | DepotError | undefined>();

  private constructor(origins: Finder) {
    this.#origins = origins;
    const origin = origins.isOffline ? 'the store' : 'the store or a catalog';
    this.reader = { ...archiveReader(origin, this.#archives, origins.run.transaction), candidates: this.candidates };
  }

  /** Starts with the names of the origins that can be listed without a request. */
  static async from(origins: Finder, local: readonly Origin[]): Promise<KnownArchives> {
    const known = new KnownArchives(origins);
    for (const origin of local) known.propose(await origin.names(''));
    for (const path of known.candidates) appendTo(known.held, familyOf(path), path);
    return known;
  }

  propose(paths: readonly ArchivePath[]): void {
    for (const path of paths) this.candidates.add(path);
  }

  /** Lookups keep an index for each set of candidates, and take it that the set only grows. So this makes a new set. */
  drop(path: ArchivePath): void {
    if (!this.candidates.has(path)) return;
    this.candidates = new Set([...this.candidates].filter((other) => other !== path));
    this.reader = { ...this.reader, candidates: this.candidates };
  }

  async load(paths: readonly ArchivePath[]): Promise<void> {
    const unasked = [...new Set(paths)].filter((path) => !this.#answers.has(path));
    const answers = await mapAll(unasked, (path) => this.#origins.find(path).catch(asFailure));
    const entries = answers.flatMap((found) => (!found || found instanceof DepotError || found.withdrawn ? [] : found));
    await this.#origins.download(entries.filter(hasToBeRead));
    for (const [index, path] of unasked.entries()) this.#answers.set(path, answers[index]);
    for (const entry of entries) {
      const failure = this.#origins.failureOf(entry);
      if (failure) this.#answers.set(entry.path, failure);
      else this.#archives.set(entry.path, entry);
    }
  }

  has(path: ArchivePath): boolean {
    return this.#archives.has(path);
  }

  readonly listedBy = memoized(async (path: ArchivePath): Promise<readonly Mention[]> => {
    const disk = `${path}.img` as ArchivePath;
    if (typeOf(path) === 'image') return this.candidates.has(disk) ? [{ path: disk }] : [];
    const entry = this.#archives.get(path) as OriginEntry;
    const isHere = await this.#origins.run.isPresent(entry);
    const listed = isHere ? await listedBy(this.reader, path) : (entry.needs?.map((need) => ({ path: need })) ?? []);
    this.#origins.mention(listed.map((need) => need.path));
    return listed;
  });

  failureOf(path: ArchivePath): DepotError | undefined {
    const answer = this.#answers.get(path);
    return answer instanceof DepotError ? answer : undefined;
  }

  isWithdrawn(path: ArchivePath): boolean {
    const answer = this.#answers.get(path);
    return !(answer instanceof DepotError) && answer?.withdrawn === true;
  }
}
