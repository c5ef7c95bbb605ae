// Moving a project's packages to their newest versions, and finding out what that would change.
import { formatArchiveName, packageOf, parseArchiveName, partsOf } from '../archive/path.js';
import { isPattern } from '../archive/pattern.js';
import { codeOf, DepotError, usageError } from '../errors/error.js';
import { asFailure } from '../errors/recoverable.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';
import { changesBetween, type VersionChange } from './changes.js';
import { type GatherOptions, gather } from './gather.js';
import { type Lock, lockFileOf, readLockText } from './lock-file.js';
import { type FoundLock, findLock } from './lock-merge.js';
import { packageIn } from './locked-names.js';
import { isMeant, nearestAmong } from './packages.js';
import { LOCK_FILE } from './places.js';
import { allWords, chosenWords, type Requirements } from './requirements.js';

/** Refuses `update ada/pkg/app/2`, which would take the newest version instead, unless depot.toml names just that. */
function refuseVersion(name: string, words: readonly string[]): void {
  if (!name.includes('/') || isPattern(name) || words.includes(name)) return;
  const parts = parseArchiveName(name);
  if (parts.version === undefined) return;
  const loose = formatArchiveName({ ...parts, version: undefined });
  throw usageError(
    `update takes the newest version, and ${name} names one`,
    `run "depot update ${loose}"; for that version, run "depot install ${name}"`,
  );
}

/** Which packages `names` stand for. Only what the project itself chooses can move: a pkg fixes what it depends on. */
export function movingOf(
  store: Store,
  requirements: Requirements,
  lock: Lock | undefined,
  names: readonly string[],
  task: Task,
): (name: string) => boolean {
  if (names.length === 0) return () => true;
  const words = allWords(requirements, lock ?? { archives: new Map() });
  const chosen = (lock ? chosenWords(store, requirements, lock) : words).map(packageIn);
  for (const name of names) {
    refuseVersion(name, words);
    if (chosen.some((own) => isMeant(own, name))) continue;
    const isDependency = [...(lock?.archives.keys() ?? [])].some((path) => isMeant(packageOf(partsOf(path)), name));
    const why = isDependency ? 'has the version that the pkg which needs it lists' : 'is not in the project';
    throw new DepotError('not-in-project', `${name} ${why}`, {
      details: isDependency ? [] : nearestAmong(name, chosen),
      hint: isDependency ? 'update that pkg; "depot deps --tree" shows it' : 'add it with "depot install PKG"',
    });
  }
  const mayMove = (own: string): boolean => names.some((name) => isMeant(own, name));
  for (const word of words.filter((other) => parseArchiveName(other).version && mayMove(packageIn(other))))
    task.onNote?.(`${word} stays, since the project names that version`);
  return mayMove;
}

/** With `mayDiscard`, a lock file that cannot be read counts as none: locking anew is the way out. */
export async function lockToUpdate(folder: string, mayDiscard: boolean, task: Task): Promise<FoundLock> {
  const text = await readLockText(folder);
  try {
    return await findLock(text, lockFileOf(folder));
  } catch (error) {
    if (!mayDiscard || codeOf(error) !== 'bad-lock-file') throw error;
    const { code, message, place } = error as DepotError;
    task.onWarning?.({ code, message, place, hint: `${LOCK_FILE} is made anew, with the newest versions` });
    return { lock: undefined, text };
  }
}

/** The newer versions of packages for which depot.toml or its scenario names one version. */
export async function heldBack(
  store: Store,
  requirements: Requirements,
  lock: Lock,
  options: GatherOptions,
): Promise<VersionChange[]> {
  const fixed = allWords(requirements, lock)
    .map((word) => parseArchiveName(word))
    .filter(({ version }) => version);
  if (fixed.length === 0) return [];
  const words = fixed.map((name) => formatArchiveName({ ...name, version: undefined }));
  const loose = { ...requirements, wordsAmong: () => words, otherBoards: undefined };
  const packages = new Set(words.map(packageIn));
  const mayMove = (name: string): boolean => packages.has(name);
  const newest = await gather(store, loose, lock, { ...options, onWarning: undefined, dryRun: true, mayMove }).catch(
    asFailure,
  );
  // A provider without a catalog can give a version that is named, but cannot tell which is the newest.
  if (newest instanceof DepotError) {
    const message = `the versions that the project names were not compared: ${newest.message}`;
    options.onWarning?.({ code: newest.code, message });
    return [];
  }
  return changesBetween(lock, newest.archives).filter(
    (change) => change.old !== null && change.new !== null && mayMove(packageIn(change.name)),
  );
}
