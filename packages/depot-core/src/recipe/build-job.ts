// One build: from the cache or from the builder into the store. The store is closed while the builder runs.
import { join } from 'node:path';
import { parseUrn, readTree } from '@eris-depot/eris/node';
import { type Change, changeDetails, changedFiles } from '../archive/difference.js';
import type { ArchivePath } from '../archive/path.js';
import { type Archive, whileReading } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { bindArchives, encodeArchive } from '../store/add.js';
import { removeWorkFolder } from '../store/collect-builds.js';
import { isWhole, packsHolding } from '../store/content.js';
import { treeOfFolder } from '../store/export.js';
import { buildFile } from '../store/layout.js';
import type { StoredArchive } from '../store/names.js';
import { type Store, withStoreIn } from '../store/store.js';
import { transact } from '../store/transaction.js';
import type { Task } from '../task/task.js';
import { type BuildRecord, hasSoundPacks, type Product, readRecord, writeRecord } from './build-cache.js';
import type { BuildJob } from './build-plan.js';
import { type BuiltFolders, exportInputs, runBuilder } from './builder.js';
import { removeScratch } from './folders.js';
import { workFolder } from './work-folder.js';

export interface JobContext {
  /** The store's folder. */
  readonly store: string;
  readonly command: string;
  readonly debug: boolean;
  readonly replace: boolean;
  readonly task: Task;
}

const named = (job: BuildJob, { bin, dbg }: BuildRecord): StoredArchive[] => [
  { path: job.bin, ...bin },
  ...(dbg ? [{ path: job.dbg, ...dbg }] : []),
];

/** The bin archive and any dbg archive that this key gave, unless they have been collected since. */
export async function cachedArchives(
  store: Store,
  job: BuildJob,
  debug: boolean,
): Promise<StoredArchive[] | undefined> {
  const record = readRecord(store.folder, job.key);
  if (!record || (debug && !record.debug && !record.dbg)) return undefined;
  const archives = named(job, record);
  if (hasSoundPacks(store, record)) return archives;
  const [hasBin, hasDbg = true] = await Promise.all(archives.map((archive) => isWhole(store.blocks, archive)));
  if (!hasBin || (debug && !hasDbg)) return undefined;
  return hasDbg ? archives : archives.slice(0, 1);
}

/**
 * The caller holds the key's lock. The scratch depot has the same path every time, since compilers write paths into
 * what they make.
 */
async function inScratchDepot<T>(
  job: BuildJob,
  context: JobContext,
  log: string,
  takeIn: (store: Store, folders: BuiltFolders) => Promise<T>,
): Promise<T> {
  const { command, debug, task } = context;
  const scratch = buildFile(context.store, job.key, 'depot');
  removeWorkFolder(scratch, removeScratch);
  const run = { command, debug, log, signal: task.signal, depot: join(workFolder(scratch), 'depot') };
  try {
    await withStoreIn(context.store, task, (store) => exportInputs(store, job, run));
    const folders = await runBuilder(job, run);
    return await withStoreIn(context.store, task, (store) => takeIn(store, folders));
  } finally {
    removeWorkFolder(scratch, removeScratch);
  }
}

/** `settle` gets the archives while they are safe from collection, and have no name yet. */
export function buildAndRecord(
  job: BuildJob,
  context: JobContext,
  log: string,
  settle: (store: Store, archives: StoredArchive[]) => Promise<void>,
): Promise<StoredArchive[]> {
  const { debug, task } = context;
  return inScratchDepot(job, context, log, async (store, folders) => {
    const record = await transact(store, task, async (transaction): Promise<BuildRecord> => {
      const encode = async (path: ArchivePath, folder: string): Promise<Product> => {
        const { urn, size } = await encodeArchive(transaction, path, folder, { signal: task.signal });
        return { urn, size };
      };
      const bin = await encode(job.bin, folders.bin);
      return { bin, dbg: folders.dbg === undefined ? undefined : await encode(job.dbg, folders.dbg), debug };
    });
    const archives = named(job, record);
    // Before the names, so that a name that is taken does not cost the build.
    const inputs = Object.fromEntries(job.inputs.map(({ path, urn }) => [path, urn]));
    writeRecord(store.folder, job.key, {
      ...record,
      path: job.bin,
      inputs,
      packs: await packsHolding(store.blocks, archives),
    });
    await settle(store, archives);
    return archives;
  });
}

export async function nameArchives(store: Store, archives: StoredArchive[], context: JobContext): Promise<void> {
  const { replace, task } = context;
  await transact(store, task, (transaction) => bindArchives(transaction, archives, { ...task, replace })).catch(
    (error: unknown) => {
      if (!(error instanceof DepotError) || error.code !== 'name-conflict') throw error;
      throw new DepotError(error.code, error.message, {
        details: error.details,
        hint: "take this build with --replace, which does not build it again, or keep the store's with --missing",
      });
    },
  );
}

/** Builds again and says how the result differs from `expected`. Nothing enters the store. */
export function rebuildAndCompare(
  job: BuildJob,
  context: JobContext,
  log: string,
  expected: readonly Archive[],
): Promise<Change[]> {
  return inScratchDepot(job, context, log, async (store, folders) => {
    const changes: Change[] = [];
    for (const { path, urn } of expected) {
      const folder = path === job.bin ? folders.bin : folders.dbg;
      if (folder === undefined) continue;
      const before = await readTree(parseUrn(urn), store.blocks).catch(whileReading(path));
      const after = await treeOfFolder(folder, context.task).catch(whileReading(folder));
      changes.push(...changedFiles(before, after).map((change) => ({ ...change, path: `${path}/${change.path}` })));
    }
    return changes;
  });
}

export function notReproduced(job: BuildJob, changes: readonly Change[], log: string): DepotError {
  return new DepotError('not-reproduced', `building ${job.bin} again gave other files`, {
    details: changeDetails(changes),
    hint: `the store keeps what it had; the log is in ${log}`,
  });
}
