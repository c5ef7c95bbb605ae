// Everything that an archive or a closure is made of: its files and indexes, and their blocks.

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
import { folderOfKey, type Names } from './names.js';

/** One file or one index. */
export interface Content {
  readonly capability: Capability;
  readonly isIndex: boolean;
  /** Its path below the index at which the walk began. */
  readonly name: string;
}

/** The entries of an index that have content of their own. */
export async function contentsIn(index: Content, blocks: BlockSource): Promise<Content[]> {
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

export const contentAt = (urn: string, isIndex: boolean): Content => ({ capability: parseUrn(urn), isIndex, name: '' });

export const contentOf = ({ path, urn }: Archive): Content => contentAt(urn, !isIndexFile(path));

/** Everything that the store keeps, each with what a user would call it. */
export function keptContents({ archives, closures, files, projects }: Names): { owner: string; content: Content }[] {
  return [
    ...[...archives.values()].map((archive) => ({ owner: archive.path, content: contentOf(archive) })),
    ...[...closures].map((urn) => ({ owner: urn, content: contentAt(urn, true) })),
    ...[...files].map((urn) => ({ owner: urn, content: contentAt(urn, false) })),
    ...[...projects].map(([key, urn]) => ({ owner: `the project ${folderOfKey(key)}`, content: contentAt(urn, true) })),
  ];
}

/** The indexes and inner nodes that have been read. Walks that share it pass over what archives have in common. */
export class Visited {
  /** Inner nodes of ERIS trees. */
  readonly nodes = new Set<string>();
  readonly #indexes = new Set<string>();

  /** False for an index that was met before. The same bytes as a file elsewhere do not count: no walk opened them. */
  add({ capability, isIndex }: Content): boolean {
    return !isIndex || isFirstSight(this.#indexes, formatUrn(capability));
  }
}

/** The references of all blocks at and below `root`, in batches. It reads only indexes and inner nodes. */
export async function* referencesBelow(
  root: Content,
  blocks: BlockSource,
  visited = new Visited(),
): AsyncGenerator<Uint8Array[]> {
  const walk = (contents: readonly Content[]): AsyncGenerator<Uint8Array[]> =>
    blockReferences(
      contents.map(({ capability }) => capability),
      blocks,
      { visited: visited.nodes },
    );
  const ahead = [root];
  for (let content = ahead.pop(); content; content = ahead.pop()) {
    if (!visited.add(content)) continue;
    yield* walk([content]);
    if (!content.isIndex) continue;
    const inside = await contentsIn(content, blocks);
    // The files of an index are walked side by side, which is several times as fast as one by one.
    yield* walk(inside.filter(({ isIndex }) => !isIndex));
    for (const inner of inside) if (inner.isIndex) ahead.push(inner);
  }
}

/** Whether every block at and below `root` is present. A name alone does not say so: a repair may have set some aside. */
export async function hasAllBlocks(blocks: KnownBlocks, root: Content): Promise<boolean> {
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
  hasAllBlocks(blocks, contentOf(archive));

export const packsHolding = (blocks: StoredBlocks, archives: readonly Archive[]): Promise<string[] | undefined> =>
  packsBelow(blocks, archives.map(contentOf));

/** A pack never changes, so the roots stay whole while these packs are there. */
export async function packsBelow(blocks: StoredBlocks, roots: readonly Content[]): Promise<string[] | undefined> {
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
