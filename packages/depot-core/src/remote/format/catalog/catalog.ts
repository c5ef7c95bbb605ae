// A provider's catalog, as clients and publishers read it: in parts, or from a list that is all in memory.
//
// A signed `Head` (head.ts) names the roots of B-trees (tree.ts), whose nodes are the parts (parts.ts). A `Catalog` looks
// up the `CatalogEntry` of an archive there, and a publisher changes it through a `CatalogDraft`.
import { type ArchivePath, familyOf, partsOf } from '../../../archive/path.js';
import { type CatalogEntry, fieldsOf, isOffered, jsonOf, listOf, parseEntry, pathIn } from './entry.js';
import type { PartSource } from './parts.js';
import { PartTree, type TreeKind } from './tree.js';

/** It has only its provider's own names, whatever else that has signed. */
export interface Catalog {
  /** Also a name that is withdrawn. */
  find(path: ArchivePath): Promise<CatalogEntry | undefined>;
  /** The names on offer that start with `prefix`, each family from its oldest version to its newest. */
  names(prefix: string): Promise<ArchivePath[]>;
  /** The versions of one family, oldest first. With `most`, only so many of the newest. */
  versions(family: string, most?: number): Promise<ArchivePath[]>;
  /** All entries, withdrawn ones too. */
  entries(): Promise<CatalogEntry[]>;
  /** Reads the entries of all that a pkg needs in one request, where the catalog has them together. */
  readAhead?(pkg: CatalogEntry): Promise<void>;
  /** Reads what any `find` will need, so that it can travel together with another request. */
  prepare?(): Promise<void>;
}

/** The first part of each of a catalog's two trees. */
export interface Roots {
  readonly entries: string;
  readonly names: string;
}

const versionOf = (path: ArchivePath): string => partsOf(path).version ?? '';

/** By version first, so that a release lies together, and an update does not read the entries of earlier ones. */
const ENTRIES: TreeKind<CatalogEntry> = { keyOf: (path) => `${versionOf(path)}\0${path}`, parse: parseEntry };

/** By family and version. Published catalogs have this order, so unlike `compareVersions` it puts 1.0-rc1 after 1.0. */
export const NAMES: TreeKind<{ path: ArchivePath }> = {
  keyOf(path: ArchivePath): string {
    const version = versionOf(path);
    return `${familyOf(path)}\0${version.replace(/\d+/g, (digits) => digits.padStart(40, '0'))}\0${version}`;
  },
  parse: (row) => ({ path: pathIn(fieldsOf(row).path) }),
};

export function inOrderOfNames(paths: Iterable<ArchivePath>): ArchivePath[] {
  const keyed = [...new Set(paths)].map((path) => ({ path, key: NAMES.keyOf(path) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ path }) => path);
}

export class CatalogInParts implements Catalog {
  readonly entryTree: PartTree<CatalogEntry>;
  readonly nameTree: PartTree<{ path: ArchivePath }>;
  readonly #prefix: string;
  readonly #source: PartSource;
  readonly #readAhead = new Map<ArchivePath, CatalogEntry>();

  constructor(user: string, roots: Roots, source: PartSource) {
    this.entryTree = new PartTree(ENTRIES, source, roots.entries);
    this.nameTree = new PartTree(NAMES, source, roots.names);
    this.#prefix = `${user}/`;
    this.#source = source;
  }

  async find(path: ArchivePath): Promise<CatalogEntry | undefined> {
    return path.startsWith(this.#prefix) ? (this.#readAhead.get(path) ?? this.entryTree.find(path)) : undefined;
  }

  async names(prefix: string, most?: number): Promise<ArchivePath[]> {
    return this.#own(await this.nameTree.range(prefix, most)).map(({ path }) => path);
  }

  versions(family: string, most?: number): Promise<ArchivePath[]> {
    return this.names(`${family}\0`, most);
  }

  async entries(): Promise<CatalogEntry[]> {
    return this.#own(await this.entryTree.range(''));
  }

  prepare(): Promise<void> {
    return this.entryTree.open();
  }

  async readAhead({ closure }: CatalogEntry): Promise<void> {
    if (closure === undefined) return;
    for (const entry of listOf(jsonOf(await this.#source(closure)).rows, parseEntry))
      this.#readAhead.set(entry.path, entry);
  }

  /** The hashes of the parts of both trees. */
  async hashes(): Promise<string[]> {
    return [...(await this.entryTree.hashes()), ...(await this.nameTree.hashes())];
  }

  /** The parts that `isWanted` takes, from the roots down, and the entries in them. */
  async contentsOf(isWanted: (hash: string) => boolean): Promise<{ hashes: string[]; entries: CatalogEntry[] }> {
    const hashes = await this.entryTree.hashes(isWanted);
    const entries = this.#own(await this.entryTree.rowsIn(hashes));
    return { hashes: [...hashes, ...(await this.nameTree.hashes(isWanted))], entries };
  }

  #own<T extends { path: ArchivePath }>(rows: readonly T[]): T[] {
    return rows.filter(({ path }) => path.startsWith(this.#prefix));
  }
}

export function catalogOf(user: string, all: readonly CatalogEntry[]): Catalog {
  const entries = new Map(all.filter(({ path }) => path.startsWith(`${user}/`)).map((entry) => [entry.path, entry]));
  const offered = [...entries.values()].filter(isOffered).map(({ path }) => path);
  const names = (prefix: string): ArchivePath[] => inOrderOfNames(offered.filter((path) => path.startsWith(prefix)));
  return {
    find: async (path) => entries.get(path),
    names: async (prefix) => names(prefix),
    versions: async (family, most = Infinity) =>
      names(family)
        .filter((path) => familyOf(path) === family)
        .slice(-most),
    entries: async () => [...entries.values()],
  };
}
