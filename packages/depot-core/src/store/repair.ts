// Mends the store's own files from what is sound in them. What is damaged goes to damaged/, so the store knows that
// it lacks those blocks and a later add or fetch brings them back.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { mapKey } from '@eris-depot/eris/bytes';
import { parseUrn } from '@eris-depot/eris/node';
import { parseArchivePath } from '../archive/path.js';
import type { Notice } from '../errors/error.js';
import { unlessFaulty } from '../errors/recoverable.js';
import { makeFolderDurably, syncFolder, writeFileDurably } from '../host/files.js';
import type { Task } from '../task/task.js';
import { emptyNames, NAME_FILES, type Names, parseNames, readNameFile, writeNames } from './names.js';
import { packPath, packsFolder, type Slot } from './pack/layout.js';
import { scanPack } from './pack/scan.js';
import { PackWriter } from './pack/writer.js';
import type { Store } from './store.js';
import { findDamage, nameFaults, scanPacks, type Verified } from './verify.js';

async function salvagePack(store: string, pack: string): Promise<void> {
  const writer = new PackWriter(store);
  try {
    await scanPack(store, pack, (blocks) => {
      for (const { reference, bytes } of blocks) writer.add(reference, bytes);
    });
    // If only its frame was damaged, the new pack may have the same name and has then taken its place.
    if ((await writer.publish()).includes(pack)) return;
  } finally {
    await writer.discard();
  }
  makeFolderDurably(join(store, 'damaged'));
  fs.renameSync(packPath(store, pack), join(store, 'damaged', pack));
  syncFolder(packsFolder(store));
}

/** The lines of two damaged lists that are still well formed and lead to a block. */
function salvageNames(store: string, sound: ReadonlyMap<string, Slot>): Names {
  const isPlausible = (urn: string, path?: string): boolean =>
    unlessFaulty(
      () => sound.has(mapKey(parseUrn(urn).reference)) && (path === undefined || parseArchivePath(path) === path),
    ) ?? false;
  const names = emptyNames();
  makeFolderDurably(join(store, 'damaged'));
  for (const name of NAME_FILES.toReversed()) {
    const { text } = readNameFile(store, name);
    writeFileDurably(join(store, 'damaged', name), text);
    const found = parseNames(text);
    for (const [path, archive] of found.archives) {
      if (Number.isSafeInteger(archive.size) && isPlausible(archive.urn, path)) names.archives.set(path, archive);
    }
    for (const kind of ['closures', 'files'] as const)
      for (const urn of found[kind]) if (isPlausible(urn)) names[kind].add(urn);
    for (const [folder, urn] of found.projects) if (isPlausible(urn)) names.projects.set(folder, urn);
  }
  return names;
}

/** While the remains of both lists lie in damaged/, names may be missing, and their content would look like garbage. */
export function doubtAboutNames(store: string): Notice | undefined {
  const remains = join(store, 'damaged', NAME_FILES[0]);
  if (!fs.existsSync(remains)) return undefined;
  return {
    code: 'salvaged-names',
    message: 'both lists of names were damaged, and what was saved of them may be incomplete',
    hint: `compare "depot ls" with what you expect, add or fetch what is missing, then delete ${remains}`,
  };
}

/** The faults in the result are those that it mended. It waits until nobody else uses the store. */
export function repairStore(store: Store, task: Task = {}): Promise<Verified> {
  const { folder } = store;
  return store.alone(task, async () => {
    const lists = nameFaults(folder);
    const { sound, damagedPacks } = await scanPacks(folder, task);
    const names = lists.length < NAME_FILES.length ? store.names() : salvageNames(folder, sound);
    const damaged = await findDamage(folder, names, sound, task);
    for (const pack of damagedPacks.keys()) await salvagePack(folder, pack);
    await store.blocks.index.rebuild();
    writeNames(folder, names);
    return { archives: names.archives.size, blocks: sound.size, faults: [...lists, ...damagedPacks.values()], damaged };
  });
}
