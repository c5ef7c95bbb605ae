// A catalog with changes that are not signed yet.
import { type ArchivePath, counterpart, familyOf, isIndexFile, keyedByPath, typeOf } from '../../../archive/path.js';
import { DepotError } from '../../../errors/error.js';
import { appendTo } from '../../../task/memo.js';
import { mapConcurrently } from '../../../task/task.js';
import { type Catalog, type CatalogInParts, inOrderOfNames, type Roots } from './catalog.js';
import { type CatalogEntry, isOffered, parseEntry } from './entry.js';
import type { PartSink } from './parts.js';

/** A larger closure gets no part of its own: each release would repeat most of the catalog for every such pkg. */
const MOST_IN_CLOSURE = 64;

export class CatalogDraft implements Catalog {
  /** The number of the head that will be signed. */
  readonly sequence: number;
  readonly #base: CatalogInParts;
  readonly #changes = new Map<ArchivePath, CatalogEntry>();
  readonly #changedIn = new Map<string, ArchivePath[]>();
  readonly #touched = new Set<ArchivePath>();
  #touchesAll = false;

  constructor(base: CatalogInParts, sequence: number) {
    this.#base = base;
    this.sequence = sequence;
  }

  get changes(): CatalogEntry[] {
    return [...this.#changes.values()];
  }

  /** Whether a name was withdrawn or given other content, which may concern every pkg. */
  get touchesAll(): boolean {
    return this.#touchesAll;
  }

  async find(path: ArchivePath): Promise<CatalogEntry | undefined> {
    return this.#changes.get(path) ?? this.#base.find(path);
  }

  async names(prefix: string): Promise<ArchivePath[]> {
    const changed = [...this.#changes.keys()].filter((path) => path.startsWith(prefix));
    return this.#offered([...(await this.#base.names(prefix)), ...changed]);
  }

  async versions(family: string, most = Infinity): Promise<ArchivePath[]> {
    const changed = this.#changedIn.get(family) ?? [];
    return this.#offered([...(await this.#base.versions(family, most + changed.length)), ...changed]).slice(-most);
  }

  async entries(): Promise<CatalogEntry[]> {
    return [...keyedByPath([...(await this.#base.entries()), ...this.changes]).values()];
  }

  /** Adds or changes an entry. It keeps its sequence number while the name means the same. */
  async put(entry: CatalogEntry): Promise<void> {
    const known = await this.find(entry.path);
    const meansSame = known?.urn === entry.urn && known.withdrawn === entry.withdrawn;
    const sequence = known ? (meansSame ? known.sequence : this.sequence) : (entry.sequence ?? this.sequence);
    const next = parseEntry({ ...entry, sequence, closure: meansSame ? known.closure : undefined });
    this.#touched.add(entry.path);
    // An index changes with every release, and is in the closure of no pkg.
    if (isOffered(known) && !meansSame && !isIndexFile(entry.path)) this.touchAll();
    if (JSON.stringify(next) !== JSON.stringify(known)) this.#change(next);
  }

  async withdraw(path: ArchivePath): Promise<void> {
    const known = await this.find(path);
    if (!known) throw new DepotError('missing-archive', `${path} is not in the catalog`);
    await this.put({ path, urn: known.urn, size: known.size, needs: [], bundles: [], withdrawn: true });
  }

  /** Makes `write` renew every pkg's closure part. Such a part repeats entries, which may have been withdrawn or replaced. */
  touchAll(): void {
    this.#touchesAll = true;
  }

  /** Writes the new parts. `arches` are those for which the provider may have binaries. */
  async write(sink: PartSink, arches: readonly string[]): Promise<Roots> {
    const touched = this.#touchesAll ? (await this.entries()).map(({ path }) => path) : [...this.#touched];
    await mapConcurrently(
      touched.filter((path) => typeOf(path) === 'pkg'),
      8,
      async (path) => {
        const pkg = await this.find(path);
        if (!isOffered(pkg)) return;
        const rows = await this.#closureOf(pkg, arches);
        const closure = rows && sink(Buffer.from(JSON.stringify({ rows })));
        if (closure !== pkg.closure) this.#change({ ...pkg, closure });
      },
    );
    const { entryTree, nameTree } = this.#base;
    const { changes } = this;
    if (changes.length === 0) return { entries: entryTree.root, names: nameTree.root };
    return {
      entries: await entryTree.write(
        changes.map((entry) => [entry.path, entry]),
        sink,
      ),
      names: await nameTree.write(
        changes.map(({ path, withdrawn }) => [path, withdrawn ? undefined : { path }]),
        sink,
      ),
    };
  }

  /** The entries of all that a pkg needs of this provider, binaries included. */
  async #closureOf(pkg: CatalogEntry, arches: readonly string[]): Promise<CatalogEntry[] | undefined> {
    const rows: CatalogEntry[] = [];
    const reached = new Set(pkg.needs);
    for (const path of reached) {
      const entry = await this.find(path);
      if (typeOf(path) === 'src') for (const arch of arches) reached.add(counterpart(path, 'bin', arch));
      if (!isOffered(entry)) continue;
      if (rows.push({ ...entry, closure: undefined }) > MOST_IN_CLOSURE) return undefined;
      for (const needed of entry.needs) reached.add(needed);
    }
    return rows.length > 1 ? rows : undefined;
  }

  #change(entry: CatalogEntry): void {
    if (!this.#changes.has(entry.path)) appendTo(this.#changedIn, familyOf(entry.path), entry.path);
    this.#changes.set(entry.path, entry);
  }

  #offered(paths: readonly ArchivePath[]): ArchivePath[] {
    return inOrderOfNames(paths.filter((path) => !this.#changes.get(path)?.withdrawn));
  }
}
