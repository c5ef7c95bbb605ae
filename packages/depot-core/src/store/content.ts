// Everything that an archive or a closure is made of: the pieces of ERIS content, and their blocks.

import {
  type BlockSource,
  blockReferences,
  type Capability,
  ErisError,
  formatUrn,
  parseUrn,
  readIndex,
} from '@eris-depot/eris/node';
import { isIndexFile } from '../archive/path.js';
import type { Archive } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { isFirstSight } from '../task/memo.js';
import type { KnownBlocks, StoredBlocks } from './blocks.js';
import type { Names } from './names.js';

/** One file or one index. */
export interface Piece {
  readonly capability: Capability;
  readonly isIndex: boolean;
  /** Its path below the piece at which the walk began. */
  readonly name: string;
}

/** The entries of an index that have content of their own. */
export async function piecesIn(index: Piece, blocks: BlockSource): Promise<Piece[]> {
  return [...(await readIndex(index.capability, blocks))].flatMap(([key, entry]) =>
    entry.type === 'link'
      ? []
      : [
          {
            capability: entry.capability,
            isIndex: entry.type === 'index',
            name: index.name ? `${index.name}/${key}` : key,
          },
        ],
  );
}

export const pieceAt = (urn: string, isIndex: boolean): Piece => ({ capability: parseUrn(urn), isIndex, name: '' });

export const pieceOf = ({ path, urn }: Archive): Piece => pieceAt(urn, !isIndexFile(path));

/** Everything that the store keeps, each with what a user would call it. */
export function keptPieces({ archives, closures, files, projects }: Names): { owner: string; piece: Piece }[] {
  return [
    ...[...archives.values()].map((archive) => ({ owner: archive.path, piece: pieceOf(archive) })),
    ...[...closures].map((urn) => ({ owner: urn, piece: pieceAt(urn, true) })),
    ...[...files].map((urn) => ({ owner: urn, piece: pieceAt(urn, false) })),
    ...[...projects].map(([folder, urn]) => ({ owner: `the project ${folder}`, piece: pieceAt(urn, true) })),
  ];
}

/** The indexes and inner nodes that have been read. Walks that share it pass over what archives have in common. */
export class Visited {
  /** Inner nodes of ERIS trees. */
  readonly nodes = new Set<string>();
  readonly #indexes = new Set<string>();

  /** False for an index that was met before. The same bytes as a file elsewhere do not count: no walk opened them. */
  add({ capability, isIndex }: Piece): boolean {
    return !isIndex || isFirstSight(this.#indexes, formatUrn(capability));
  }
}

/** The references of all blocks at and below `root`, in batches. It reads only indexes and inner nodes. */
export async function* referencesBelow(
  root: Piece,
  blocks: BlockSource,
  visited = new Visited(),
): AsyncGenerator<Uint8Array[]> {
  const walk = (pieces: readonly Piece[]): AsyncGenerator<Uint8Array[]> =>
    blockReferences(
      pieces.map(({ capability }) => capability),
      blocks,
      { visited: visited.nodes },
    );
  const ahead = [root];
  for (let piece = ahead.pop(); piece; piece = ahead.pop()) {
    if (!visited.add(piece)) continue;
    yield* walk([piece]);
    if (!piece.isIndex) continue;
    const inside = await piecesIn(piece, blocks);
    // The files of an index are walked side by side, which is several times as fast as one by one.
    yield* walk(inside.filter(({ isIndex }) => !isIndex));
    for (const inner of inside) if (inner.isIndex) ahead.push(inner);
  }
}

/** Whether every block at and below `root` is present. A name alone does not say so: a repair may have set some aside. */
export async function hasAllBlocks(blocks: KnownBlocks, root: Piece): Promise<boolean> {
  if (!(await blocks.has([root.capability.reference]))[0]) return false;
  try {
    for await (const references of referencesBelow(root, blocks)) {
      if (!(await blocks.has(references)).every(Boolean)) return false;
    }
    return true;
  } catch (error) {
    if (error instanceof ErisError && error.code === 'missing-block') return false;
    throw error;
  }
}

export const isWhole = (blocks: KnownBlocks, archive: Archive): Promise<boolean> =>
  hasAllBlocks(blocks, pieceOf(archive));

export const packsHolding = (blocks: StoredBlocks, archives: readonly Archive[]): Promise<string[] | undefined> =>
  packsBelow(blocks, archives.map(pieceOf));

/** A pack never changes, so the pieces stay whole while these packs are there. */
export async function packsBelow(blocks: StoredBlocks, roots: readonly Piece[]): Promise<string[] | undefined> {
  const packs = new Set<string>();
  for (const root of roots) {
    for await (const references of referencesBelow(root, blocks)) {
      for (const slot of await blocks.index.locate(references)) {
        if (!slot) return undefined;
        packs.add(slot.pack);
      }
    }
  }
  return [...packs].sort();
}

export async function requireWhole(blocks: KnownBlocks, archive: Archive): Promise<void> {
  if (await isWhole(blocks, archive)) return;
  throw new DepotError('missing-block', `the store lacks blocks of ${archive.path}`, { hint: 'fetch or add it again' });
}
