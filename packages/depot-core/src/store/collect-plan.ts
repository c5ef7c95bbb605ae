import { mapKey } from '@eris-depot/eris/bytes';
import { hashBlocks } from '@eris-depot/eris/node';
import { blockSizeOf, listPacks, packsFolder, readReferences } from './pack/layout.js';
import { PackReader } from './pack/reader.js';
import { FULL_PACK_BYTES } from './pack/writer.js';

interface LiveBlock {
  readonly position: number;
  readonly reference: Uint8Array;
}

export interface PackUse {
  readonly pack: string;
  readonly blocks: number;
  /** The blocks for which this pack holds the copy that is kept. */
  readonly live: readonly LiveBlock[];
}

/** A large pack is not rewritten to free less than this share of it. */
const TOLERATED_WASTE = 0.02;
const SMALL_PACK_BYTES = FULL_PACK_BYTES / 4;

const isSmall = ({ pack, blocks }: PackUse): boolean => blocks * blockSizeOf(pack) < SMALL_PACK_BYTES;

async function usesOfPacks(store: string, live: ReadonlySet<string>): Promise<PackUse[]> {
  const packs = listPacks(store).map((pack) => ({ pack, references: readReferences(store, pack) }));
  // Larger packs first, so that they keep their blocks and the smaller ones go.
  packs.sort((a, b) => b.references.length - a.references.length);
  const copies = new Map<string, number>();
  for (const { references } of packs) {
    for (const key of references.map(mapKey)) if (live.has(key)) copies.set(key, (copies.get(key) ?? 0) + 1);
  }

  const reader = new PackReader(packsFolder(store));
  const isSound = async (pack: string, position: number, key: string): Promise<boolean> => {
    const [block] = reader.read([{ pack, position }]);
    return block !== undefined && mapKey(await hashBlocks(block, blockSizeOf(pack))) === key;
  };
  try {
    const uses: PackUse[] = [];
    for (const { pack, references } of packs) {
      const kept: LiveBlock[] = [];
      for (const [position, reference] of references.entries()) {
        const key = mapKey(reference);
        const left = copies.get(key) ?? 0;
        // Commands that ran side by side may each have stored a block. Verify the copy that is kept before dropping the
        // others.
        const isKept = left === 1 || (left > 1 && (await isSound(pack, position, key)));
        if (left > 0) copies.set(key, isKept ? 0 : left - 1);
        if (isKept) kept.push({ position, reference });
      }
      uses.push({ pack, blocks: references.length, live: kept });
    }
    return uses;
  } finally {
    reader.close();
  }
}

export async function planCollection(
  store: string,
  live: ReadonlySet<string>,
): Promise<{ dead: PackUse[]; sparse: PackUse[] }> {
  const uses = await usesOfPacks(store, live);
  const used = uses.filter((use) => use.live.length > 0);
  const sparse = [1024, 32768].flatMap((blockSize) => {
    const ofSize = used.filter((use) => blockSizeOf(use.pack) === blockSize);
    const chosen = ofSize.filter((use) => isSmall(use) || use.live.length < use.blocks * (1 - TOLERATED_WASTE));
    // Small packs are merged, but one full of live blocks has nothing to gain alone.
    return chosen.length === 1 && chosen.every((use) => use.live.length === use.blocks) ? [] : chosen;
  });
  return { dead: uses.filter((use) => use.live.length === 0), sparse };
}
