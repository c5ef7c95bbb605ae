// Checks every byte of the store, and says which archives and files any damage touches.

import { join } from 'node:path';
import { mapKey } from '@eris-depot/eris/bytes';
import { type BlockSource, blockReferences, ErisError, formatUrn } from '@eris-depot/eris/node';
import type { Notice } from '../errors/error.js';
import { remembered } from '../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import { type Content, contentsIn, keptContents } from './content.js';
import { emptyNames, NAME_FILES, type Names, readNameFile } from './names.js';
import { blockSizeOf, listPacks, packPath, packsFolder, type Slot, sizeOfPacks } from './pack/layout.js';
import { PackReader } from './pack/reader.js';
import { scanPack } from './pack/scan.js';
import type { Store } from './store.js';

export interface Damage {
  /** An archive's path, or the URN of a kept closure or file. */
  readonly owner: string;
  /** The files that cannot be read. "." is the list of files itself. */
  readonly files: readonly string[];
}

export interface Verified {
  readonly archives: number;
  readonly blocks: number;
  /** What is wrong with the store's own files. A repair mends these. */
  readonly faults: readonly Notice[];
  /** Content that is lost until it is added or fetched again. */
  readonly damaged: readonly Damage[];
}

export interface PackScan {
  /** Where there is a sound copy of each block. */
  readonly sound: Map<string, Slot>;
  readonly damagedPacks: Map<string, Notice>;
}

const REPAIR = 'run "depot verify --repair"';
const LOOKUPS_AT_ONCE = 4096;

const blockOrBlocks = (count: number): string => (count === 1 ? 'block' : 'blocks');

export async function scanPacks(store: string, task: Task): Promise<PackScan> {
  const packs = listPacks(store);
  const advance = startStep(task, 'verifying', 'bytes', sizeOfPacks(store, packs));
  const scan: PackScan = { sound: new Map(), damagedPacks: new Map() };
  for (const pack of packs) {
    const { hasFrame, damagedBlocks } = await scanPack(store, pack, (blocks) => {
      for (const { reference, position } of blocks) scan.sound.set(mapKey(reference), { pack, position });
      advance(blocks.length * blockSizeOf(pack));
    });
    if (hasFrame && damagedBlocks === 0) continue;
    const fault = hasFrame
      ? `has ${damagedBlocks} altered ${blockOrBlocks(damagedBlocks)}`
      : 'is cut short, or its table is altered';
    scan.damagedPacks.set(pack, {
      code: 'damaged-pack',
      message: `the pack ${packPath(store, pack)} ${fault}`,
      hint: REPAIR,
    });
  }
  return scan;
}

function unlessUndecodable(error: unknown): undefined {
  if (!(error instanceof ErisError)) throw error;
}

/** The paths below a file or an index that cannot be read, with "." for itself. Shared content is judged once. */
function damageFinder(sound: ReadonlyMap<string, Slot>, blocks: BlockSource): (content: Content) => Promise<string[]> {
  const verdicts = new Map<string, Promise<string[]>>();
  const areSound = async (contents: readonly Content[]): Promise<boolean> => {
    const capabilities = contents.map(({ capability }) => capability);
    for await (const references of blockReferences(capabilities, blocks)) {
      if (!references.every((reference) => sound.has(mapKey(reference)))) return false;
    }
    return true;
  };
  const judge = async (content: Content): Promise<string[]> => {
    if (!(await areSound([content]).catch(unlessUndecodable))) return ['.'];
    const inside = content.isIndex ? await contentsIn({ ...content, name: '' }, blocks).catch(unlessUndecodable) : [];
    if (!inside) return ['.'];
    // All at once is faster. Only if that fails is each file judged by itself.
    const allAreSound = await areSound(inside).catch(unlessUndecodable);
    const lost: string[] = [];
    for (const inner of allAreSound ? inside.filter(({ isIndex }) => isIndex) : inside) {
      for (const name of await find(inner)) lost.push(name === '.' ? inner.name : `${inner.name}/${name}`);
    }
    return lost;
  };
  const find = (content: Content): Promise<string[]> => {
    if (!content.isIndex) return judge(content);
    return remembered(verdicts, formatUrn(content.capability), () => judge(content));
  };
  return find;
}

/** Finds blocks by the scan of the packs and not by the index, which may be damaged too. */
export async function findDamage(
  store: string,
  names: Names,
  sound: ReadonlyMap<string, Slot>,
  task: Task,
): Promise<Damage[]> {
  const packs = new PackReader(packsFolder(store));
  const slotsOf = (references: readonly Uint8Array[]): (Slot | undefined)[] =>
    references.map((reference) => sound.get(mapKey(reference)));
  const find = damageFinder(sound, {
    get: async (references) => packs.read(slotsOf(references)),
    fill: async (references, target) => packs.fill(slotsOf(references), target),
  });
  const roots = keptContents(names);
  const advance = startStep(task, 'checking', 'archives', roots.length);
  try {
    const verdicts = await mapConcurrently(roots, ARCHIVES_AT_ONCE, async ({ owner, content }) => {
      advance();
      return { owner, files: await find(content) };
    });
    return verdicts.filter(({ files }) => files.length > 0);
  } finally {
    packs.close();
  }
}

/** Whether the index leads to every sound block of the sound packs. */
async function indexFaults(store: Store, { sound, damagedPacks }: PackScan): Promise<Notice[]> {
  const wanted = [...sound].filter(([, { pack }]) => !damagedPacks.has(pack));
  const packs = new PackReader(packsFolder(store.folder));
  const isRight = (indexed: Slot | undefined, known: Slot): boolean => {
    if (!indexed) return false;
    if (damagedPacks.has(indexed.pack)) return true;
    if (indexed.pack === known.pack && indexed.position === known.position) return true;
    // The index may point to another copy of the block, which is as good.
    const [a, b] = packs.read([indexed, known]);
    return a !== undefined && b !== undefined && Buffer.compare(a, b) === 0;
  };
  let wrong = 0;
  await store.blocks.index.refresh();
  try {
    for (let first = 0; first < wanted.length; first += LOOKUPS_AT_ONCE) {
      const batch = wanted.slice(first, first + LOOKUPS_AT_ONCE);
      const found = await store.blocks.index.locate(batch.map(([key]) => Buffer.from(key, 'latin1')));
      wrong += batch.filter(([, known], index) => !isRight(found[index], known)).length;
    }
  } finally {
    packs.close();
  }
  const message = `the index is wrong about ${wrong} ${blockOrBlocks(wrong)}`;
  return wrong === 0 ? [] : [{ code: 'damaged-index', message, hint: REPAIR }];
}

export function nameFaults(store: string): Notice[] {
  const damaged = NAME_FILES.filter((name) => !readNameFile(store, name).intact);
  return damaged.map((name) => ({
    code: 'damaged-names',
    message: `the list of names ${join(store, name)} is damaged or absent`,
    hint: REPAIR,
  }));
}

/** Changes nothing, and may run beside commands that write. */
export async function inspectStore(store: Store, task: Task = {}): Promise<Verified> {
  const faults = nameFaults(store.folder);
  // The names first: whatever they name is in the packs that are listed afterwards.
  const names = faults.length < NAME_FILES.length ? store.names() : emptyNames();
  const scan = await scanPacks(store.folder, task);
  faults.push(...scan.damagedPacks.values(), ...(await indexFaults(store, scan)));
  const damaged = await findDamage(store.folder, names, scan.sound, task);
  return { archives: names.archives.size, blocks: scan.sound.size, faults, damaged };
}
