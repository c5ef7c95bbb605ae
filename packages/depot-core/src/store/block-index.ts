// Maps each block to its pack and position. It is only a cache of the packs' own tables, so it is never synced, and it
// is rebuilt when it is missing, damaged or out of date.

import { mapKey } from '@eris-depot/eris/bytes';
import { codeOf, isDiskFull, isSystemFault, isUnwritable } from '../errors/error.js';
import { memoized } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { type Database, LevelLease } from './level-lease.js';
import { listPacks, readReferences, type Slot } from './pack/layout.js';

/** Neighbouring blocks in a pack. */
interface Stretch extends Slot {
  readonly count: number;
}

/** The operations that the index needs of LevelDB, or of memory where LevelDB cannot be loaded or written. */
interface Table {
  get(reference: Uint8Array): Slot | undefined;
  packs(): Promise<string[]>;
  addPack(pack: string, references: readonly Uint8Array[]): Promise<void>;
}

// Keys are a letter and a name. A block's value is its pack's name and its position, as text.
const blockKey = (reference: Uint8Array): string => `b${mapKey(reference)}`;
const PACK = 'p';

function storedValue(database: Database, key: string): string | undefined {
  try {
    return database.getSync(key);
  } catch (cause) {
    // Unlike LevelDB's other calls, this one gives its errors no code.
    throw Object.assign(new Error('cannot read the index', { cause }), { code: 'LEVEL_IO_ERROR' });
  }
}

function levelTable(database: Database): Table {
  return {
    get(reference: Uint8Array): Slot | undefined {
      const [, pack, position] =
        /^([0-9a-f]{32}\.\d+k) (\d+)$/.exec(storedValue(database, blockKey(reference)) ?? '') ?? [];
      return pack === undefined ? undefined : { pack, position: Number(position) };
    },
    async packs(): Promise<string[]> {
      const keys = await database.keys({ gt: PACK }).all();
      return keys.map((key) => key.slice(PACK.length));
    },
    async addPack(pack: string, references: readonly Uint8Array[]): Promise<void> {
      // One batch, so that a pack is marked as indexed only together with all its blocks.
      const batch = database.batch().put(PACK + pack, '');
      for (const [position, reference] of references.entries()) {
        batch.put(blockKey(reference), `${pack} ${position}`);
      }
      await batch.write();
    },
  };
}

function memoryTable(): Table {
  const slots = new Map<string, Slot>();
  const packs: string[] = [];
  return {
    get: (reference) => slots.get(mapKey(reference)),
    packs: async () => packs,
    async addPack(pack: string, references: readonly Uint8Array[]): Promise<void> {
      packs.push(pack);
      for (const [position, reference] of references.entries()) slots.set(mapKey(reference), { pack, position });
    },
  };
}

const isLevelFault = (error: unknown): boolean => codeOf(error)?.startsWith('LEVEL_') ?? false;

export class BlockIndex {
  readonly #store: string;
  readonly #lease: LevelLease;
  #memory: Promise<Table> | undefined;

  constructor(store: string, task: Task) {
    this.#store = store;
    this.#lease = new LevelLease(store, task);
  }

  locate(references: readonly Uint8Array[]): Promise<(Slot | undefined)[]> {
    return this.#use((table) => references.map((reference) => table.get(reference)));
  }

  /**
   * A guess at the stretches of packs that hold the blocks, for a reader that verifies them. Content is mostly stored
   * in order, so where two blocks are as far apart as in `references`, those between them are not looked up.
   */
  guessStretches(references: readonly Uint8Array[]): Promise<Stretch[] | undefined> {
    return this.#use((table) => {
      const slotAt = memoized((index: number) => table.get(references[index] as Uint8Array));
      const between = (first: number, last: number): (Stretch | undefined)[] => {
        const [from, to] = [slotAt(first), slotAt(last)];
        if (!from || !to) return [undefined];
        if (from.pack === to.pack && to.position - from.position === last - first) {
          return [{ ...from, count: last - first + 1 }];
        }
        const middle = (first + last) >> 1;
        return [...between(first, middle), ...between(middle + 1, last)];
      };
      const stretches = between(0, references.length - 1);
      return stretches.every((stretch) => stretch !== undefined) ? stretches : undefined;
    });
  }

  /** Catches up with packs/. If an indexed pack is gone, starts afresh: its blocks may be in other packs too. */
  async refresh(): Promise<void> {
    if (!(await this.#use((table) => this.#indexNewPacks(table)))) await this.rebuild();
  }

  async rebuild(): Promise<void> {
    this.#memory = undefined;
    try {
      await this.#lease.use((database) => this.#indexNewPacks(levelTable(database)), true);
    } catch (error) {
      await this.#fallBackToMemory(error);
    }
  }

  close(): Promise<void> {
    return this.#lease.release();
  }

  /** Returns false, and indexes nothing, if the table names a pack that does not exist. */
  async #indexNewPacks(table: Table): Promise<boolean> {
    const indexed = new Set(await table.packs());
    const present = listPacks(this.#store);
    const added = present.filter((pack) => !indexed.has(pack));
    if (present.length - added.length < indexed.size) return false;
    for (const pack of added) {
      try {
        await table.addPack(pack, readReferences(this.#store, pack));
      } catch (error) {
        // Its blocks count as missing until a repair; everything else stays readable.
        if (codeOf(error) !== 'damaged-pack') throw error;
      }
    }
    return true;
  }

  async #use<T>(work: (table: Table) => T | Promise<T>, mayRebuild = true): Promise<T> {
    if (this.#memory) return work(await this.#memory);
    try {
      return await this.#lease.use((database) => work(levelTable(database)));
    } catch (error) {
      if (mayRebuild && isLevelFault(error) && !isDiskFull(error)) await this.rebuild();
      else await this.#fallBackToMemory(error);
      return this.#use(work, false);
    }
  }

  /** LevelDB writes even to open. A store has to stay readable where there is no room for that. */
  async #fallBackToMemory(error: unknown): Promise<void> {
    const lacksTemporaryFolder = isSystemFault(error) && error.syscall === 'mkdtemp';
    if (!isLevelFault(error) && !isUnwritable(error) && !lacksTemporaryFolder) throw error;
    const table = memoryTable();
    this.#memory ??= this.#indexNewPacks(table).then(() => table);
    await this.#lease.release().catch(() => {});
  }
}
