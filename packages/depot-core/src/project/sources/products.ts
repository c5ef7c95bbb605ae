// What sources have given, in the store's build cache. It has no names there, and stays until the next collection.
import type { ArchivePath } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import {
  type BuildRecord,
  hasSoundPacks,
  lockKey,
  type Product,
  prepareBuilds,
  readRecord,
  writeRecord,
} from '../../recipe/build-cache.js';
import { encodeArchive } from '../../store/add.js';
import { isWhole, packsHolding } from '../../store/content.js';
import type { Store } from '../../store/store.js';
import { transact } from '../../store/transaction.js';
import type { Task } from '../../task/task.js';

/** The folders that become archives. For a source's own archive, `bin` is that. */
export interface Folders {
  readonly bin: string;
  readonly dbg?: string | undefined;
  readonly api?: string | undefined;
}

/** Encodes the folders while they exist. */
export type TakeIn = (folders: Folders) => Promise<BuildRecord>;

/** The products of a build. They all get the same path, since only their URNs are used to find their blocks. */
const archivesIn = (path: ArchivePath, { bin, dbg, api }: BuildRecord): Archive[] =>
  [bin, dbg, api].flatMap((product) => (product ? { path, ...product } : []));

async function cached(store: Store, key: string, path: ArchivePath): Promise<BuildRecord | undefined> {
  const record = readRecord(store.folder, key);
  if (!record || hasSoundPacks(store, record)) return record;
  const areWhole = await Promise.all(archivesIn(path, record).map((archive) => isWhole(store.blocks, archive)));
  return areWhole.every(Boolean) ? record : undefined;
}

async function record(
  store: Store,
  key: string,
  path: ArchivePath,
  folders: Folders,
  { signal }: Task,
): Promise<BuildRecord> {
  const made = await transact(store, { signal }, async (transaction): Promise<BuildRecord> => {
    const encode = async (folder: string): Promise<Product> => {
      const { urn, size } = await encodeArchive(transaction, path, folder, { signal });
      return { urn, size };
    };
    const unlessAbsent = (folder?: string): Promise<Product> | undefined =>
      folder === undefined ? undefined : encode(folder);
    const { bin, dbg, api } = folders;
    return { path, bin: await encode(bin), dbg: await unlessAbsent(dbg), api: await unlessAbsent(api), debug: true };
  });
  writeRecord(store.folder, key, { ...made, packs: await packsHolding(store.blocks, archivesIn(path, made)) });
  return made;
}

/** What is cached under `key`, or else what `make` takes in. No two commands make one key at once. */
export async function productsOf(
  store: Store,
  key: string,
  path: ArchivePath,
  task: Task,
  make: (takeIn: TakeIn) => Promise<BuildRecord>,
): Promise<BuildRecord> {
  const known = await cached(store, key, path);
  if (known) return known;
  prepareBuilds(store.folder);
  const onNote = (): void => task.onNote?.(`waiting for another build of ${path}`);
  const release = await lockKey(store.folder, key, { signal: task.signal, onNote });
  try {
    return (await cached(store, key, path)) ?? (await make((folders) => record(store, key, path, folders, task)));
  } finally {
    release();
  }
}
