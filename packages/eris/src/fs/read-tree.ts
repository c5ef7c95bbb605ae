// Spreads out nested indexes. It counts first, because a few small indexes can describe billions of files.
import type { BlockSource } from '../blocks.js';
import { mapKey } from '../bytes.js';
import { type Capability, formatUrn } from '../capability.js';
import { quote, within } from '../errors.js';
import type { ReadOptions } from '../open.js';
import { mapLimited } from '../pipeline.js';
import { INDEX_LIMITS, type Index, joinPath, pastLimit, type Tree, type TreeEntry } from './entries.js';
import { readIndex } from './read-index.js';

/** What an index amounts to, with all that is nested in it. */
interface Totals {
  nesting: number;
  treeEntries: number;
  treePathBytes: number;
  treeBytes: number;
}

const TOTALS: Readonly<Record<keyof Totals, string>> = {
  nesting: 'the nesting of its indexes',
  treeEntries: 'the number of its entries',
  treePathBytes: 'the length of all its paths',
  treeBytes: 'the number of bytes in its files',
};

type Indexes = ReadonlyMap<string, Index>;

const nameOf = ({ blockSize, level, reference, key }: Capability): string =>
  `${blockSize} ${level} ${mapKey(reference)}${mapKey(key)}`;

export async function readTree(capability: Capability, source: BlockSource, options: ReadOptions = {}): Promise<Tree> {
  const indexes = await readIndexes(capability, source, options);
  const tree = new Map<string, TreeEntry>();
  try {
    totalsOf(nameOf(capability), indexes, new Map());
    spread(indexes.get(nameOf(capability)) as Index, '', indexes, tree);
  } catch (error) {
    throw within(formatUrn(capability), error);
  }
  return tree;
}

/** Reads each index once, a level of nesting at a time. */
async function readIndexes(root: Capability, source: BlockSource, options: ReadOptions): Promise<Indexes> {
  const indexes = new Map<string, Index>();
  const known = new Set([nameOf(root)]);
  const read: Totals = { nesting: 0, treeEntries: 0, treePathBytes: 0, treeBytes: 0 };
  let level = [{ capability: root, path: '' }];
  for (; level.length > 0; read.nesting++) {
    const next: typeof level = [];
    await mapLimited(level, 8, async ({ capability, path }) => {
      const index = await readIndex(capability, source, options).catch((error: unknown) => {
        throw path ? within(quote(path), error) : error;
      });
      indexes.set(nameOf(capability), index);
      for (const [name, entry] of index) {
        read.treeEntries++;
        read.treePathBytes += name.length + (entry.type === 'link' ? entry.target.length : 0);
        if (entry.type !== 'index' || known.has(nameOf(entry.capability))) continue;
        known.add(nameOf(entry.capability));
        next.push({ capability: entry.capability, path: path ? `${path}/${name}` : name });
      }
      try {
        checkTotals(read);
      } catch (error) {
        throw within(formatUrn(root), error);
      }
    });
    level = next;
  }
  return indexes;
}

function totalsOf(name: string, indexes: Indexes, counted: Map<string, Totals>, depth = 0): Totals {
  const known = counted.get(name);
  if (known) return known;
  if (depth > INDEX_LIMITS.nesting) throw pastLimit(TOTALS.nesting, INDEX_LIMITS.nesting);
  const totals: Totals = { nesting: 0, treeEntries: 0, treePathBytes: 0, treeBytes: 0 };
  for (const [path, entry] of indexes.get(name) as Index) {
    totals.treeEntries++;
    totals.treePathBytes += path.length;
    if (entry.type === 'file') totals.treeBytes += entry.size;
    else if (entry.type === 'link') totals.treePathBytes += entry.target.length;
    else {
      const nested = totalsOf(nameOf(entry.capability), indexes, counted, depth + 1);
      totals.nesting = Math.max(totals.nesting, nested.nesting + 1);
      totals.treeEntries += nested.treeEntries;
      totals.treePathBytes += nested.treePathBytes + nested.treeEntries * (path.length + 1);
      totals.treeBytes += nested.treeBytes;
    }
  }
  checkTotals(totals);
  counted.set(name, totals);
  return totals;
}

function checkTotals(totals: Totals): void {
  for (const name of Object.keys(TOTALS) as (keyof Totals)[]) {
    if (totals[name] > INDEX_LIMITS[name]) throw pastLimit(TOTALS[name], INDEX_LIMITS[name]);
  }
}

function spread(index: Index, prefix: string, indexes: Indexes, tree: Map<string, TreeEntry>): void {
  for (const [name, entry] of index) {
    const path = prefix + name;
    // Each part keeps the limits, but a long whole may not.
    if (prefix && path.length > INDEX_LIMITS.depth) joinPath(path.split('/'));
    if (entry.type !== 'index') {
      tree.set(path, entry);
      continue;
    }
    const nested = indexes.get(nameOf(entry.capability)) as Index;
    if (nested.size === 0) tree.set(path, { type: 'folder' });
    else spread(nested, `${path}/`, indexes, tree);
  }
}
