// Builds the binaries of a selection in parallel, and never one key twice.
import { availableParallelism } from 'node:os';
import type { Change } from '../archive/difference.js';
import type { ArchivePath } from '../archive/path.js';
import { keyedByPath } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { DepotError, isSystemFault, type Notice } from '../errors/error.js';
import { archivesOf, type Selection } from '../resolve/selection.js';
import { keepClosure } from '../store/keep.js';
import { buildFile } from '../store/layout.js';
import type { StoredArchive } from '../store/names.js';
import { type Store, withStoreIn } from '../store/store.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import { byPath } from '../text/order.js';
import { lockKey, prepareBuilds, staleBinaries } from './build-cache.js';
import {
  buildAndRecord,
  cachedArchives,
  type JobContext,
  nameArchives,
  notReproduced,
  rebuildAndCompare,
} from './build-job.js';
import { type BuildJob, planBuilds, type Unbuildable } from './build-plan.js';

export interface BuildOptions extends Task {
  /** The builder. It gets the path of the bin archive as its last argument. */
  readonly command: string;
  /** Stands for the builder and its tool chain in the key. By default it is the text of the command. */
  readonly identity?: string | undefined;
  readonly jobs?: number | undefined;
  /** Asks the builder for dbg archives too. */
  readonly debug?: boolean | undefined;
  /** Builds again and compares. */
  readonly check?: boolean | undefined;
  /** Leaves alone the bin archives that are present, unless what they were built from has been replaced. */
  readonly missing?: boolean | undefined;
  readonly replace?: boolean | undefined;
}

export interface Build {
  readonly path: ArchivePath;
  readonly status: 'built' | 'cached' | 'kept' | 'failed' | 'reproduced' | 'differs';
  readonly urn?: string | undefined;
  /** The URN of its dbg archive. */
  readonly dbg?: string | undefined;
  /** Set if the builder was run. */
  readonly log?: string | undefined;
  readonly changes?: readonly Change[] | undefined;
}

export interface Builds {
  readonly builds: readonly Build[];
  readonly problems: readonly Notice[];
  /** For a selection by closure URN, whose binaries get no names: the closure that has them too. */
  readonly urn?: string | undefined;
}

interface Run extends JobContext {
  readonly selection: Selection;
  readonly isClosure: boolean;
  readonly check: boolean;
  /** Whether `missing` finds that a binary which is present was built from content that has been replaced. */
  readonly isStale: (bin: Archive) => boolean;
  readonly products: Archive[];
  readonly report: (problem: Notice) => void;
}

function outcome(job: BuildJob, status: Build['status'], archives: readonly Archive[], run: Run): Build {
  run.products.push(...archives);
  return { path: job.bin, status, urn: archives[0]?.urn, dbg: archives[1]?.urn };
}

const isSettled = (archives: readonly Archive[], { isClosure, selection }: Run): boolean =>
  isClosure || archives.every(({ path, urn }) => selection.reader.archives.get(path)?.urn === urn);

/** What is known without the builder and without a write. */
async function quickOutcome(store: Store, job: BuildJob | Unbuildable, run: Run): Promise<Build | undefined> {
  if (!('key' in job)) {
    if (!job.problem) return { path: job.bin, status: 'kept', urn: run.selection.reader.archives.get(job.bin)?.urn };
    run.report(job.problem);
    return { path: job.bin, status: 'failed' };
  }
  const archives = run.check ? undefined : await cachedArchives(store, job, run.debug);
  return archives && isSettled(archives, run) ? outcome(job, 'cached', archives, run) : undefined;
}

async function check(job: BuildJob, expected: readonly Archive[], run: Run, log: string): Promise<Build> {
  const changes = await rebuildAndCompare(job, run, log, expected);
  if (changes.length > 0) run.report(notReproduced(job, changes, log));
  return { ...outcome(job, changes.length > 0 ? 'differs' : 'reproduced', expected, run), changes };
}

async function build(job: BuildJob, run: Run, startLog: (ending: 'log' | 'check.log') => string): Promise<Build> {
  const present = [job.bin, job.dbg].flatMap((path) => run.selection.reader.archives.get(path) ?? []);
  if (run.check && present[0]?.path === job.bin) return check(job, present, run, startLog('check.log'));
  const settle = async (store: Store, archives: StoredArchive[]): Promise<void> => {
    if (isSettled(archives, run)) return;
    await nameArchives(store, archives, { ...run, replace: run.replace || present.some(run.isStale) });
    if (archives.length === 1 && present.length === 2) {
      const message = `${job.dbg} belongs to the bin archive that has now been replaced`;
      run.task.onWarning?.({ code: 'stale-debug', message, hint: 'build again with --debug --replace' });
    }
  };
  // Another command may have built it while this one waited for the key.
  const cached = await withStoreIn(run.store, run.task, async (store) => {
    const found = await cachedArchives(store, job, run.debug);
    if (found) await settle(store, found);
    return found;
  });
  const archives = cached ?? (await buildAndRecord(job, run, startLog('log'), settle));
  if (run.check) return check(job, archives, run, startLog('check.log'));
  return outcome(job, cached ? 'cached' : 'built', archives, run);
}

async function buildUnderLock(job: BuildJob, run: Run): Promise<Build> {
  const { signal, onNote } = run.task;
  let log: string | undefined;
  const startLog = (ending: 'log' | 'check.log'): string => {
    onNote?.(`building ${job.bin}${ending === 'log' ? '' : ' again'}`);
    log = buildFile(run.store, job.key, ending);
    return log;
  };
  const release = await lockKey(run.store, job.key, {
    signal,
    onNote: () => onNote?.(`waiting for another build of ${job.bin}`),
  });
  try {
    return { ...(await build(job, run, startLog)), log };
  } catch (error) {
    // Such as a file that the builder left unreadable.
    if (isSystemFault(error))
      run.report({ code: 'build-failed', message: `cannot build ${job.bin}: ${error.message}` });
    else if (error instanceof DepotError) run.report(error);
    else throw error;
    return { path: job.bin, status: 'failed', log };
  } finally {
    release();
  }
}

/** If there is something to build, this closes `store`, so that hours of compiling do not hold up a collection. */
export async function buildArchives(store: Store, selection: Selection, options: BuildOptions): Promise<Builds> {
  const { command, identity = command, debug = false, replace = false, jobs = availableParallelism() } = options;
  const problems: Notice[] = [];
  const isStale = options.missing ? staleBinaries(store.folder, selection.reader) : () => false;
  const run: Run = {
    store: store.folder,
    command,
    debug,
    replace,
    selection,
    isClosure: selection.reader.isClosure ?? false,
    check: options.check ?? false,
    task: options,
    isStale,
    products: [],
    report(problem: Notice): void {
      problems.push(problem);
      options.onProblem?.(problem);
    },
  };
  const plan = await planBuilds(selection, identity, (bin) => Boolean(options.missing) && !isStale(bin));
  for (const problem of plan.problems) run.report(problem);
  const known = await mapConcurrently(plan.jobs, ARCHIVES_AT_ONCE, (job) => quickOutcome(store, job, run));
  const builds = known.filter((build) => build !== undefined);
  const open = plan.jobs.filter((_, index) => !known[index]).filter((job) => 'key' in job);
  if (open.length > 0) {
    await store.close();
    prepareBuilds(run.store);
    const count = startStep(options, 'building', 'archives', open.length);
    await mapConcurrently(open, jobs, async (job) => {
      builds.push(await buildUnderLock(job, run));
      count();
    });
  }
  builds.sort(byPath);
  if (!run.isClosure || problems.length > 0) return { builds, problems };
  const closure = keyedByPath([...archivesOf(selection), ...run.products]);
  return {
    builds,
    problems,
    urn: await withStoreIn(run.store, run.task, (opened) => keepClosure(opened, [...closure.values()], options)),
  };
}
