// A sorted list of rows as a B-tree of parts. A client reads the parts on the way to a row, and a publisher writes
// those anew and shares all others with the catalog before.
import type { ArchivePath } from '../../../archive/path.js';
import { appendTo, memoized } from '../../../task/memo.js';
import { mapConcurrently } from '../../../task/task.js';
import { check, countOf, fieldsOf, hexOf, jsonOf, listOf, pathIn } from './entry.js';
import type { PartSink, PartSource } from './parts.js';

/** A leaf of this much JSON is under 3 KiB on the wire, and a full inner part half of that. */
const LEAF_CHARACTERS = 12_000;
const MOST_CHILDREN = 32;
const MOST_HEIGHT = 8;
const PARTS_AT_ONCE = 8;

interface Row {
  readonly path: ArchivePath;
}

/** A part, and the first path in it. */
interface Child extends Row {
  readonly hash: string;
}

type Part<T> =
  | { readonly height: 0; readonly rows: readonly T[]; readonly children?: undefined }
  | { readonly height: number; readonly children: readonly Child[] };

export interface TreeKind<T> {
  /** Rows are in the order of this text. */
  keyOf(path: ArchivePath): string;
  parse(row: unknown): T;
}

/** A row to put in, or with none the path to take out. */
type Change<T> = readonly [path: ArchivePath, row: T | undefined];

/** Cuts items into runs of about equal weight, as few as keep each near `most`. */
function split<T>(items: readonly T[], most: number, weightOf: (item: T) => number): T[][] {
  const weights = items.map(weightOf);
  const total = weights.reduce((a, b) => a + b, 0);
  const share = total / Math.ceil(total / most);
  const runs = new Map<number, T[]>();
  let before = 0;
  for (const [index, item] of items.entries()) {
    const weight = weights[index] as number;
    appendTo(runs, Math.floor((before + weight / 2) / share), item);
    before += weight;
  }
  return [...runs.values()];
}

export class PartTree<T extends Row> {
  readonly root: string;
  readonly #kind: TreeKind<T>;
  readonly #keyOf: (path: ArchivePath) => string;
  readonly #read: (hash: string) => Promise<Part<T>>;

  constructor(kind: TreeKind<T>, source: PartSource, root: string) {
    this.root = root;
    this.#kind = kind;
    this.#keyOf = memoized(kind.keyOf);
    this.#read = memoized(async (hash: string) => this.#parse(await source(hash)));
  }

  /** Writes a tree without rows, and gives its root. */
  static empty(sink: PartSink): string {
    return sink(Buffer.from('{"rows":[]}'));
  }

  /** Reads the root, which every lookup starts with. */
  async open(): Promise<void> {
    await this.#read(this.root);
  }

  async find(path: ArchivePath): Promise<T | undefined> {
    let part = await this.#read(this.root);
    while (part.children) part = await this.#child(part, this.#indexFor(part.children, this.#keyOf(path)));
    return part.rows.find((row) => row.path === path);
  }

  /** The rows whose keys start with `prefix`, in order. With `most`, only the last so many are looked for. */
  async range(prefix: string, most = Infinity): Promise<T[]> {
    const below = async (part: Part<T>): Promise<T[]> => {
      if (!part.children) return part.rows.filter(({ path }) => this.#keyOf(path).startsWith(prefix));
      const [first, last] = [this.#indexFor(part.children, prefix), this.#indexFor(part.children, `${prefix}\uffff`)];
      const indexes = Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
      const rowsOf = async (index: number): Promise<T[]> => below(await this.#child(part, index));
      if (most === Infinity) return (await mapConcurrently(indexes, PARTS_AT_ONCE, rowsOf)).flat();
      let rows: T[] = [];
      for (const index of indexes.reverse()) if (rows.length < most) rows = [...(await rowsOf(index)), ...rows];
      return rows;
    };
    return (await below(await this.#read(this.root))).slice(-most);
  }

  /** The hashes of the parts that `isWanted` takes, from the root down. No leaf is read for it. */
  async hashes(isWanted: (hash: string) => boolean = () => true, hash = this.root): Promise<string[]> {
    if (!isWanted(hash)) return [];
    const { height, children = [] } = await this.#read(hash);
    const below = await mapConcurrently(children, PARTS_AT_ONCE, async (child) =>
      height > 1 ? this.hashes(isWanted, child.hash) : [child.hash].filter(isWanted),
    );
    return [hash, ...below.flat()];
  }

  /** The rows of the leaves among these parts. */
  async rowsIn(hashes: readonly string[]): Promise<T[]> {
    return (await mapConcurrently(hashes, PARTS_AT_ONCE, this.#read)).flatMap((part) =>
      part.children ? [] : part.rows,
    );
  }

  /** Writes the parts that the changes touch, and gives the new root. */
  async write(changes: readonly Change<T>[], sink: PartSink): Promise<string> {
    const root = await this.#read(this.root);
    let level = await this.#rewrite(root, changes, sink);
    for (let height = root.height + 1; level.length > 1; height++) level = this.#writeInner(height, level, sink);
    return level[0]?.hash ?? PartTree.empty(sink);
  }

  async #rewrite(part: Part<T>, changes: readonly Change<T>[], sink: PartSink): Promise<Child[]> {
    if (!part.children) {
      const merged = new Map<ArchivePath, T | undefined>([
        ...part.rows.map((row) => [row.path, row] as const),
        ...changes,
      ]);
      const rows = [...merged.values()].filter((row) => row !== undefined);
      rows.sort((a, b) => (this.#keyOf(a.path) < this.#keyOf(b.path) ? -1 : 1));
      return split(rows, LEAF_CHARACTERS, (row) => JSON.stringify(row).length).map((run) => ({
        path: (run[0] as T).path,
        hash: sink(Buffer.from(JSON.stringify({ rows: run }))),
      }));
    }
    const byChild = new Map<number, Change<T>[]>();
    for (const change of changes) appendTo(byChild, this.#indexFor(part.children, this.#keyOf(change[0])), change);
    const children = await mapConcurrently(part.children, PARTS_AT_ONCE, async (child, index) => {
      const own = byChild.get(index);
      return own ? this.#rewrite(await this.#child(part, index), own, sink) : [child];
    });
    return this.#writeInner(part.height, children.flat(), sink);
  }

  #writeInner(height: number, children: readonly Child[], sink: PartSink): Child[] {
    return split(children, MOST_CHILDREN, () => 1).map((run) => ({
      path: (run[0] as Child).path,
      hash: sink(Buffer.from(JSON.stringify({ height, children: run }))),
    }));
  }

  /** The last child that does not start after `key`, or else the first. */
  #indexFor(children: readonly Child[], key: string): number {
    return Math.max(
      children.findLastIndex(({ path }) => this.#keyOf(path) <= key),
      0,
    );
  }

  async #child({ height, children = [] }: Part<T>, index: number): Promise<Part<T>> {
    const part = await this.#read((children[index] as Child).hash);
    check(part.height === height - 1);
    return part;
  }

  #parse(text: Uint8Array): Part<T> {
    const { rows, height, children } = jsonOf(text);
    if (height === undefined) return { height: 0, rows: listOf(rows, this.#kind.parse) };
    const parsed = listOf(children, fieldsOf).map(({ path, hash }) => ({ path: pathIn(path), hash: hexOf(hash) }));
    check(parsed.length > 0 && countOf(height) > 0 && countOf(height) <= MOST_HEIGHT);
    return { height: countOf(height), children: parsed };
  }
}
