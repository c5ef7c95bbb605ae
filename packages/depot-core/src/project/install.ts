// Making the store hold a project's closure, and writing its lock file.
import { realpathSync } from 'node:fs';
import { writeClosure } from '../archive/closure.js';
import { partsOf } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { DepotError, type Detail, shortened } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import { isWhole } from '../store/content.js';
import { keepForProject, recordInstall } from '../store/projects.js';
import type { Store } from '../store/store.js';
import { transact } from '../store/transaction.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, type Task } from '../task/task.js';
import { changesBetween, type VersionChange } from './changes.js';
import type { Gathered, GatherOptions } from './gather.js';
import { formatLock, type Lock, lockFileOf, parseLock } from './lock-file.js';
import { staleLock } from './locked-names.js';
import { LOCK_FILE, PROJECT_FILE } from './places.js';
import { neededAmong, plainlyUnlocked, questionOf, type Requirements } from './requirements.js';

export interface InstallResult {
  /** The project's closure. */
  readonly urn: string;
  /** How many archives that closure has. */
  readonly archives: number;
  /** Bytes that came from mirrors. */
  readonly moved: number;
  /** What has changed in the lock file. */
  readonly changes: readonly VersionChange[];
}

function warnOfSurprises(
  store: Store,
  { project, options }: Requirements,
  lock: Lock,
  isNew: boolean,
  task: Task,
): void {
  const stored = store.names().archives;
  const archives = [...lock.archives.values()];
  const others = archives.filter(({ path, urn }) => (stored.get(path)?.urn ?? urn) !== urn && partsOf(path).version);
  if (others.length > 0) {
    task.onWarning?.({
      code: 'differs-from-store',
      message: `${LOCK_FILE} has other content for names that the store has; it counts only inside this project`,
      details: shortened(others.map(({ path }): Detail => ['differs', path])),
      hint: 'compare them with "depot diff ARCHIVE URN"',
    });
  }
  if (!isNew) return;
  if (!options.binary && archives.length > 0) {
    const message = `${PROJECT_FILE} names no board and no arch, so only sources are locked`;
    task.onWarning?.({ code: 'no-binaries', message, hint: 'add a line such as board = "linux"' });
  }
  const users = new Set(archives.map(({ path }) => partsOf(path).user));
  for (const { user } of project.providers) users.delete(user);
  if (users.size > 0)
    task.onNote?.(`${PROJECT_FILE} has no provider for ${[...users].join(', ')}: a colleague will need one`);
}

/** Keeps the archives, which the store holds, for the project. The lock file is replaced in one step, or not at all. */
export async function commitLock(
  store: Store,
  requirements: Requirements,
  before: { readonly lock: Lock | undefined; readonly text: string | undefined },
  { archives, download }: Gathered,
  task: Task,
): Promise<InstallResult> {
  const { folder } = requirements.project;
  const urn = await transact(store, task, (transaction) => writeClosure(archives, transaction));
  const lock = { urn, archives: new Map(archives.map((archive) => [archive.path, archive])) };
  const isNew = urn !== before.lock?.urn;
  const text = isNew || before.text === undefined ? formatLock(lock) : before.text;
  warnOfSurprises(store, requirements, lock, isNew, task);
  await recordInstall(store, urn, { question: questionOf(requirements, text), archives: archives.length });
  const place = realpathSync(folder);
  const kept = store.names().projects.get(place);
  await keepForProject(store, place, urn, task);
  try {
    task.signal?.throwIfAborted();
    if (isNew) writeFileDurably(lockFileOf(folder), text);
  } catch (error) {
    // The lock file is as it was, so a collection has to go on sparing what it names.
    if (kept !== undefined) await keepForProject(store, place, kept, {});
    throw error;
  }
  const changes = changesBetween([...(before.lock?.archives.values() ?? [])], archives);
  return { urn, archives: archives.length, moved: download, changes };
}

/** What the project needs, if the lock file has all of it and the store holds that. No provider is asked. */
async function fromStoreAlone(store: Store, requirements: Requirements, lock: Lock): Promise<Gathered | undefined> {
  const locked = [...lock.archives.values()];
  const areWhole = await mapConcurrently(locked, ARCHIVES_AT_ONCE, (archive) => isWhole(store.blocks, archive));
  const archives = areWhole.every(Boolean) ? await neededAmong(store, requirements, locked) : undefined;
  return archives && { archives, download: 0 };
}

function differences(lock: Lock, archives: readonly Archive[]): Detail[] {
  const needed = new Set(archives.map(({ path }) => path));
  return [
    ...[...needed].filter((path) => !lock.archives.has(path)).map((path): Detail => ['not locked', path]),
    ...[...lock.archives.keys()].filter((path) => !needed.has(path)).map((path): Detail => ['not needed', path]),
  ];
}

export async function install(
  store: Store,
  requirements: Requirements,
  text: string | undefined,
  options: GatherOptions & { readonly frozen?: boolean | undefined },
): Promise<InstallResult> {
  const file = lockFileOf(requirements.project.folder);
  const lock = text === undefined ? undefined : await parseLock(text, file);
  const refuseIfFrozen = (details: readonly Detail[]): void => {
    if (options.frozen && details.length > 0) throw staleLock(details, file);
  };
  if (options.frozen && !lock) {
    throw new DepotError('stale-lock-file', `there is no ${file}, and --frozen writes none`, {
      hint: `run "depot install" without --frozen, and commit ${LOCK_FILE}`,
    });
  }
  if (lock) refuseIfFrozen(plainlyUnlocked(store, requirements, lock));
  const gathered =
    (lock && (await fromStoreAlone(store, requirements, lock))) ??
    (await (await import('./gather.js')).gather(store, requirements, lock, options));
  if (lock) refuseIfFrozen(differences(lock, gathered.archives));
  return commitLock(store, requirements, { lock, text }, gathered, options);
}
