// Garbage collection: mark what the names reach, then drop or rewrite the packs that hold much else.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { mapKey } from '@eris-depot/eris/bytes';
import { ErisError } from '@eris-depot/eris/node';
import type { ArchivePath } from '../archive/path.js';
import { archiveReader } from '../archive/reader.js';
import { DepotError, refuseIfAny } from '../errors/error.js';
import { syncFolder } from '../host/files.js';
import { collectWrittenFiles } from '../host/written-files.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import { collectBuilds } from './collect-builds.js';
import { type PackUse, planCollection } from './collect-plan.js';
import { keptContents, referencesBelow, Visited } from './content.js';
import { removeUnfinishedPacks } from './layout.js';
import { type Names, writeNames } from './names.js';
import { refreshNeeds } from './needs-cache.js';
import { blockSizeOf, packPath, packsFolder } from './pack/layout.js';
import { PackReader } from './pack/reader.js';
import { FULL_PACK_BYTES, PackWriter } from './pack/writer.js';
import { dropDeletedProjects, PROJECT_RECORDS } from './projects.js';
import { outdatedArchives } from './remove.js';
import { doubtAboutNames } from './repair.js';
import { collectRunFolders } from './run-folders.js';
import type { Store } from './store.js';

export interface CollectOptions extends Task {
  /** Changes nothing, and reports what would happen. */
  readonly dryRun?: boolean | undefined;
  /** First removes all but this many versions of each archive, sparing what those need. */
  readonly keepLatest?: number | undefined;
}

export interface Collected {
  readonly removed: ArchivePath[];
  readonly freedBlocks: number;
  /** Unfinished downloads, which a fetch would have resumed. */
  readonly freedDownloads: number;
  /** Of the blocks, the downloads, and the packs that were damaged or unfinished. */
  readonly freedBytes: number;
}

const COPY_BLOCKS = 128;

async function markLive(store: Store, names: Names, task: Task): Promise<Set<string>> {
  const live = new Set<string>();
  const visited = new Visited();
  const roots = keptContents(names);
  const advance = startStep(task, 'marking', 'archives', roots.length);
  await mapConcurrently(roots, ARCHIVES_AT_ONCE, async ({ owner, content }) => {
    try {
      for await (const references of referencesBelow(content, store.blocks, visited)) {
        for (const reference of references) live.add(mapKey(reference));
      }
    } catch (error) {
      if (!(error instanceof ErisError)) throw error;
      // What lies below an unreadable node is unknown, and may be the only copy of something.
      throw new DepotError('damaged-store', `nothing was collected, because ${owner} is damaged: ${error.message}`, {
        cause: error,
        hint: 'run "depot verify --repair", then add or fetch it again, or remove it',
      });
    }
    advance();
  });
  return live;
}

/** Copies the live blocks of `packs` into new ones. Old packs go in batches, so little extra room is needed. */
async function rewrite(store: Store, packs: readonly PackUse[], task: Task): Promise<void> {
  const bytesOf = ({ pack, live }: PackUse): number => live.length * blockSizeOf(pack);
  const advance = startStep(
    task,
    'rewriting packs',
    'bytes',
    packs.reduce((sum, use) => sum + bytesOf(use), 0),
  );
  const reader = new PackReader(packsFolder(store.folder));
  const writer = new PackWriter(store.folder);
  const written = new Set<string>();
  let copied: PackUse[] = [];
  let copiedBytes = 0;
  const retire = async (): Promise<void> => {
    for (const pack of await writer.publish()) written.add(pack);
    reader.close();
    // A pack is named by its content, so a new one can have the name of an old one.
    for (const { pack } of copied) if (!written.has(pack)) fs.unlinkSync(packPath(store.folder, pack));
    copied = [];
    copiedBytes = 0;
  };
  try {
    for (const use of packs) {
      if (copiedBytes + bytesOf(use) > FULL_PACK_BYTES) await retire();
      for (let first = 0; first < use.live.length; first += COPY_BLOCKS) {
        const batch = use.live.slice(first, first + COPY_BLOCKS);
        const blocks = reader.read(batch.map(({ position }) => ({ pack: use.pack, position })));
        for (const [index, { reference }] of batch.entries()) writer.add(reference, blocks[index] as Uint8Array);
        advance(batch.length * blockSizeOf(use.pack));
      }
      copied.push(use);
      copiedBytes += bytesOf(use);
    }
    await retire();
  } finally {
    reader.close();
    await writer.discard();
  }
}

/** The lengths of the files in a folder. In a dry run, another command may remove one meanwhile. */
function sizesIn(folder: string): number[] {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return names.flatMap((name) => fs.lstatSync(join(folder, name), { throwIfNoEntry: false })?.size ?? []);
}

async function collect(store: Store, options: CollectOptions): Promise<Collected> {
  const { folder } = store;
  const { keepLatest, dryRun } = options;
  const names = store.names();
  const doubt = doubtAboutNames(folder);
  if (doubt) refuseIfAny([doubt]);
  const reader = archiveReader('the store', names.archives, store.blocks);
  const removed = keepLatest === undefined ? [] : await outdatedArchives(reader, keepLatest, options);
  for (const path of removed) names.archives.delete(path);
  for (const gone of dropDeletedProjects(names))
    options.onNote?.(`the project ${gone} is gone, so nothing is kept for it`);
  const live = await markLive(store, names, options);
  const { dead, sparse } = await planCollection(folder, live);

  const going = [...dead, ...sparse];
  const garbageIn = (use: PackUse): number => use.blocks - use.live.length;
  const freedBlocks = going.reduce((sum, use) => sum + garbageIn(use), 0);
  const downloads = sizesIn(join(folder, 'downloads'));
  const freedBytes = [
    ...going.map((use) => garbageIn(use) * blockSizeOf(use.pack)),
    ...downloads,
    ...['damaged', 'incoming'].flatMap((name) => sizesIn(join(folder, name))),
  ].reduce((sum, bytes) => sum + bytes, 0);
  const collected = { removed, freedBlocks, freedDownloads: downloads.length, freedBytes };
  if (dryRun) return collected;

  removeUnfinishedPacks(folder);
  // Write and sync the names first: after a power cut, neither copy of the list may name a block that was removed.
  writeNames(folder, names);
  // Sync the packs too: one that a killed command left unsynced may become the only copy of a block.
  syncFolder(packsFolder(folder));
  await store.blocks.close();
  for (const name of ['damaged', 'downloads', PROJECT_RECORDS])
    fs.rmSync(join(folder, name), { recursive: true, force: true });
  collectBuilds(folder, live);
  collectRunFolders(folder);
  collectWrittenFiles(folder);
  for (const { pack } of dead) fs.unlinkSync(packPath(folder, pack));
  await rewrite(store, sparse, options);
  if (going.length > 0) await store.blocks.index.rebuild();
  await refreshNeeds(folder, names, store.blocks, options.signal);
  return collected;
}

/** Gives back the disk space of what no name and no kept closure needs. It waits until nobody else uses the store. */
export function collectStore(store: Store, options: CollectOptions = {}): Promise<Collected> {
  return options.dryRun ? collect(store, options) : store.alone(options, () => collect(store, options));
}
