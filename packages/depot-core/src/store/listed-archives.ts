// The archives in a sorted list of names, parsed only as far as they are asked for.
import type { ArchivePath } from '../archive/path.js';
import type { ArchiveMap } from '../archive/reader.js';
import { memoized } from '../task/memo.js';
import { parseNames, type StoredArchive } from './names.js';
import { linesStartingWith } from './sorted-lines.js';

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
    return parseNames(linesStartingWith(this.#text, `archive ${prefix}`)).archives;
  }
}
