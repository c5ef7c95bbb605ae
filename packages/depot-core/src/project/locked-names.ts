// The names that count inside a project: those of its lock file, before the store's.
import { type ArchiveName, type ArchivePath, packageOf, parseArchiveName, partsOf } from '../archive/path.js';
import { type Archive, type ArchiveReader, archiveReader } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import { DepotError, type Detail, shortened } from '../errors/error.js';
import { isWhole } from '../store/content.js';
import type { Store } from '../store/store.js';
import { appendTo } from '../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../task/task.js';
import type { Lock } from './lock-file.js';
import { LOCK_FILE, PROJECT_FILE } from './places.js';

export const packageIn = (word: string): string => packageOf(parseArchiveName(word));

const indexes = new WeakMap<Lock['archives'], Map<string, ArchivePath[]>>();

/** The locked archives of each package, so that a project's words do not each search the whole lock file. */
function byPackage(archives: Lock['archives']): Map<string, ArchivePath[]> {
  const index = indexes.get(archives) ?? new Map<string, ArchivePath[]>();
  if (!indexes.has(archives)) for (const path of archives.keys()) appendTo(index, packageOf(partsOf(path)), path);
  indexes.set(archives, index);
  return index;
}

/** The locked archive that a word of depot.toml stands for: that version, or else the newest. */
export function lockedFor({ archives }: Pick<Lock, 'archives'>, word: string): ArchivePath | undefined {
  const name = parseArchiveName(word);
  const paths = byPackage(archives).get(packageOf(name)) ?? [];
  return newestFirst(paths.filter((path) => name.version === undefined || name.version === partsOf(path).version))[0];
}

export function staleLock(details: readonly Detail[], file: string, line?: number): DepotError {
  return new DepotError('stale-lock-file', `${LOCK_FILE} is not what ${PROJECT_FILE} asks for`, {
    place: { file, line },
    details: shortened(details),
    hint: `a plain "depot install" brings it up to date; then commit ${LOCK_FILE}`,
  });
}

export async function holdsAll(store: Store, { archives }: Lock): Promise<boolean> {
  const areWhole = await mapConcurrently([...archives.values()], ARCHIVES_AT_ONCE, (each) =>
    isWhole(store.blocks, each),
  );
  return areWhole.every(Boolean);
}

/** A read-only store may have all archives, and yet no record of the project. */
export const isInstalled = async (store: Store, lock: Lock): Promise<boolean> =>
  [...store.names().projects.values()].includes(lock.urn) || holdsAll(store, lock);

export const lockedReader = (store: Store, lock: Lock): ArchiveReader =>
  archiveReader(LOCK_FILE, lock.archives, store.blocks);

/**
 * The lock file's names together with the store's. The store's other versions of a locked package are no candidates,
 * so that a name without a version means the locked one, but they can still be named in full.
 */
export function lockedOverStore(store: Store, lock: Lock): ArchiveReader {
  const stored = store.names().archives;
  const locked = [...lock.archives.keys()].map(partsOf);
  const packages = new Set(locked.map(packageOf));
  const versions = new Set(locked.map((name) => `${packageOf(name)}/${name.version}`));
  const isListed = (name: ArchiveName): boolean =>
    !packages.has(packageOf(name)) || versions.has(`${packageOf(name)}/${name.version}`);
  const candidates = new Set([
    ...[...stored.keys()].filter((path) => isListed(partsOf(path))),
    ...lock.archives.keys(),
  ]);
  const archives = new Map<ArchivePath, Archive>([...stored, ...lock.archives]);
  return { ...archiveReader(`${LOCK_FILE} or the store`, archives, store.blocks), candidates };
}
