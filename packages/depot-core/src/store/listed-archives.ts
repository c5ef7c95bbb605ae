// The archives in a sorted list of names, found by bisection, so that a look-up does not pay for the size of the store.
import type { ArchivePath } from '../archive/path.js';
import type { ArchiveMap } from '../archive/reader.js';
import { memoized } from '../memo.js';
import { parseNames, type StoredArchive } from './names.js';

/** Where the first line that does not sort before `key` begins. Each line of `text` has its line end. */
function firstLineFrom(text: string, key: string): number {
  let [low, high] = [0, text.length];
  while (low < high) {
    const end = text.indexOf('\n', (low + high) >>> 1);
    const start = text.lastIndexOf('\n', end - 1) + 1;
    if (text.slice(start, end) < key) low = end + 1;
    else high = start;
  }
  return low;
}

export class ListedArchives implements ArchiveMap {
  readonly #text: string;
  #parsed: Map<ArchivePath, StoredArchive> | undefined;
  readonly #find = memoized((path: ArchivePath) => this.#startingWith(`${path} `).get(path));

  /** `text` is an intact list, as the store writes it. */
  constructor(text: string) {
    this.#text = text;
  }

  get(path: ArchivePath): StoredArchive | undefined {
    return this.#parsed ? this.#parsed.get(path) : this.#find(path);
  }

  has(path: ArchivePath): boolean {
    return this.get(path) !== undefined;
  }

  pathsUnder(prefix: string): ArchivePath[] {
    return [...this.#startingWith(prefix).keys()];
  }

  get size(): number {
    return this.#all().size;
  }

  keys(): MapIterator<ArchivePath> {
    return this.#all().keys();
  }

  values(): MapIterator<StoredArchive> {
    return this.#all().values();
  }

  entries(): MapIterator<[ArchivePath, StoredArchive]> {
    return this.#all().entries();
  }

  [Symbol.iterator](): MapIterator<[ArchivePath, StoredArchive]> {
    return this.entries();
  }

  forEach(visit: (archive: StoredArchive, path: ArchivePath, map: this) => void, self?: unknown): void {
    for (const [path, archive] of this) visit.call(self, archive, path, this);
  }

  #all(): Map<ArchivePath, StoredArchive> {
    this.#parsed ??= parseNames(this.#text).archives;
    return this.#parsed;
  }

  #startingWith(prefix: string): Map<ArchivePath, StoredArchive> {
    const [text, key] = [this.#text, `archive ${prefix}`];
    const start = firstLineFrom(text, key);
    let end = start;
    while (text.startsWith(key, end)) end = text.indexOf('\n', end) + 1;
    return parseNames(text.slice(start, end)).archives;
  }
}
