// Writes a project's lock file, and its depot.toml if that was edited. Every command that changes them ends here.
import { realpathSync } from 'node:fs';
import { writeClosure } from '../archive/closure.js';
import { partsOf } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { DepotError, type Detail, isReadOnly, shortened } from '../errors/error.js';
import { readTextFile, rewriteTextFile } from '../host/text-file.js';
import type { Told } from '../remote/client/told.js';
import { recordInstall, switchProject } from '../store/projects.js';
import { recordProvenance } from '../store/provenance.js';
import type { Store } from '../store/store.js';
import { transact } from '../store/transaction.js';
import type { Task } from '../task/task.js';
import {
  byTheirPaths,
  formatLock,
  type Lock,
  type LockEntries,
  lockFileOf,
  lockOf,
  readLockText,
} from './lock-file.js';
import { type FoundLock, reportMerge } from './lock-merge.js';
import { lockedProvenance, sourcesToLock } from './locked-sources.js';
import { LOCK_FILE, ownFile, PROJECT_FILE } from './places.js';
import type { Project } from './project-file.js';
import { chosenWords, questionOf, type Requirements } from './requirements.js';

/** The project's files as the command found them. */
export interface Before extends FoundLock {
  /** Absent for a command that does not edit depot.toml. */
  readonly projectText?: string | undefined;
}

export interface ToLock {
  readonly archives: readonly Archive[];
  /** What catalogs have said of them and their sources. That alone is no reason to change a lock file. */
  readonly told?: readonly Told[] | undefined;
  /** The sources that were asked for and fetched. */
  readonly sources?: readonly Told[] | undefined;
  /** By default those of the earlier lock file. */
  readonly ports?: LockEntries['ports'] | undefined;
}

function warnOfOtherContent(store: Store, lock: Lock, task: Task): void {
  const stored = store.names().archives;
  const others = [...lock.archives.values()].filter(
    ({ path, urn }) => (stored.get(path)?.urn ?? urn) !== urn && partsOf(path).version,
  );
  if (others.length === 0) return;
  task.onWarning?.({
    code: 'differs-from-store',
    message: `${LOCK_FILE} has other content for names that the store has; it counts only inside this project`,
    details: shortened(others.map(({ path }): Detail => ['differs', path])),
    hint: 'compare them with "depot diff ARCHIVE URN"',
  });
}

function warnOfGaps({ project, options }: Requirements, { archives }: Lock, task: Task): void {
  if (!options.binary && archives.size > 0) {
    const message = `${PROJECT_FILE} names no board and no arch, so only sources are locked`;
    task.onWarning?.({ code: 'no-binaries', message, hint: 'add a line such as board = "linux"' });
  }
  const users = new Set([...archives.keys()].map((path) => partsOf(path).user));
  for (const { user } of project.providers) users.delete(user);
  if (users.size > 0)
    task.onNote?.(`${PROJECT_FILE} has no provider for ${[...users].join(', ')}: a colleague will need one`);
}

/** A download can take long. Whoever changed a file meanwhile, in an editor or by another command, keeps their change. */
async function requireUntouched({ folder, file }: Project, { text, projectText }: Before): Promise<void> {
  const isEdited = projectText !== undefined && (await readTextFile(file)) !== projectText;
  if (!isEdited && (await readLockText(folder)) === text) return;
  throw new DepotError('project-changed', `${isEdited ? PROJECT_FILE : LOCK_FILE} was changed while this command ran`, {
    hint: 'run the command again',
  });
}

/** depot.toml goes first: after a kill between the two, a plain `install` finishes the change. */
async function writeFiles(project: Project, before: Before, lockText: string): Promise<void> {
  const isEdited = (before.projectText ?? project.text) !== project.text;
  const isNew = lockText !== before.text;
  if (!isEdited && !isNew) return;
  // Another command that had the same to do may have been quicker.
  if (!isEdited && (await readLockText(project.folder)) === lockText) return;
  await requireUntouched(project, before);
  const undo = isEdited ? rewriteTextFile(ownFile(project.folder, PROJECT_FILE), project.text) : undefined;
  try {
    if (isNew) rewriteTextFile(lockFileOf(project.folder), lockText);
  } catch (error) {
    undo?.();
    throw error;
  }
}

/** Locks archives that the store holds, and has the store keep them for the project. */
export async function commitLock(
  store: Store,
  requirements: Requirements,
  before: Before,
  found: ToLock,
  task: Task,
): Promise<Lock> {
  const { project } = requirements;
  const { archives, told = [], sources = [], ports = before.lock?.ports ?? new Map() } = found;
  const byPath = byTheirPaths(archives);
  const isChanged = (await writeClosure(archives)) !== before.lock?.urn;
  const known = [...sources, ...(isChanged ? told : [])];
  const lock = await lockOf({ archives: byPath, ...sourcesToLock(byPath, before.lock, known), ports });
  // A file that says the same stays as it is, also in format 1.
  const formatted = formatLock(lock);
  const isSame = before.lock && !before.sides && formatLock(before.lock) === formatted;
  const text = (isSame && before.text) || formatted;
  warnOfOtherContent(store, lock, task);
  if (!isSame) warnOfGaps(requirements, lock, task);
  // A read-only store has all archives, or the command would have failed by now, and it collects nothing.
  await transact(store, task, (transaction) => writeClosure(archives, transaction)).catch((error: unknown) => {
    if (!isReadOnly(error)) throw error;
  });
  // So that an image has its bill also outside the project, and after an update.
  recordProvenance(
    store,
    archives.map((archive) => ({ ...archive, ...lockedProvenance(lock, archive) })),
    'claimed',
  );
  await recordInstall(store, lock.urn, { question: questionOf(requirements, text), archives: archives.length });
  await switchProject(store, realpathSync(project.folder), { from: before.lock?.urn, to: lock.urn }, task, () => {
    task.signal?.throwIfAborted();
    return writeFiles(project, before, text);
  });
  if (before.sides) reportMerge(before.sides, lock, chosenWords(store, requirements, lock), task);
  return lock;
}
