// Getting at content that only the mirror has.

import type { BlockSource, BlockStore } from '@eris-depot/eris/node';
import { familyOf } from '../../../archive/path.js';
import type { Archive } from '../../../archive/reader.js';
import { isUnwritable } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { isWhole } from '../../../store/content.js';
import { pullArchive, pullingBlocks } from '../../client/blocks.js';
import { Unpacker } from '../../client/bundles.js';
import { FlatArchive } from '../../format/bundle/flat.js';
import type { Bundle, CatalogEntry } from '../../format/catalog/entry.js';
import { classicName, unpackClassic } from '../../format/classic/tarball.js';
import { baseIdOf } from '../../format/encoding/seal.js';
import type { WritableMirror } from './writable.js';

/** The ways in which a mirror can give an archive back, each into `sink`. */
function waysTo(mirror: WritableMirror, entry: CatalogEntry, sink: BlockStore): (() => Promise<unknown>)[] {
  const { store, downloads } = mirror;
  const unpacker = new Unpacker(downloads, [mirror], sink);
  const unpack = async (bundle: Bundle): Promise<void> => {
    const isBase = (held: Archive): boolean =>
      familyOf(held.path) === familyOf(entry.path) && baseIdOf(held) === bundle.base;
    const base = bundle.base ? [...store.names().archives.values()].find(isBase) : undefined;
    if (bundle.base && !base) return;
    await unpacker.archive({ entry, bundle, base }, base && (await FlatArchive.open(base, store.blocks)));
  };
  const tarball = {
    name: classicName(entry.path),
    maxBytes: entry.classicBytes ?? 0,
    accept: (packed: Uint8Array) => unpackClassic(entry.path, packed, sink, { force: true }),
  };
  return [
    ...entry.bundles.map((bundle) => () => unpack(bundle)),
    () => pullArchive(entry, pullingBlocks(sink, [mirror], downloads)),
    () => downloads.get([mirror], tarball),
  ];
}

/** Where an archive's blocks can be read: in the store or, once they are fetched from the mirror, beside it. */
export async function blocksOf(mirror: WritableMirror, entry: CatalogEntry): Promise<BlockSource | undefined> {
  if (await isWhole(mirror.store.blocks, entry)) return mirror.store.blocks;
  try {
    const scratch = await mirror.scratch();
    for (const way of waysTo(mirror, entry, scratch))
      if (!(await isWhole(scratch, entry))) await way().catch(ignoreRecoverable);
    return (await isWhole(scratch, entry)) ? scratch : undefined;
  } catch (error) {
    if (!isUnwritable(error)) throw error;
    return undefined;
  }
}
