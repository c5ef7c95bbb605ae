// Choosing the earlier versions that patches start from.

import { parseUrn } from '@eris-depot/eris/node';
import { versionsOf } from '../../../archive/lookup.js';
import { type ArchivePath, familyOf, keyedByPath, partsOf } from '../../../archive/path.js';
import type { Archive, ArchiveReader } from '../../../archive/reader.js';
import { compareVersions } from '../../../archive/version.js';
import { appendTo } from '../../../task/memo.js';
import { bundleFile } from '../../format/bundle/bundle.js';
import { blockName } from '../../format/catalog/block-names.js';
import { type Catalog, inOrderOfNames } from '../../format/catalog/catalog.js';
import { bareEntry, type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import type { WritableMirror } from '../mirror/writable.js';

export interface Base {
  readonly entry: CatalogEntry;
  /** Whether the catalog lists it. A client that lacks it can then patch its way to it first. */
  readonly isListed: boolean;
}

/** Without a catalog there are no chains of patches, so more versions get one of their own. */
const PATCHED_VERSIONS = { best: 2, fast: 1, unlisted: 4 };
/** How many of the store's earlier versions are looked for at the mirror. */
const MOST_SOUGHT = 8;

const isBefore = (a: ArchivePath, b: ArchivePath): boolean =>
  compareVersions(partsOf(a).version ?? '', partsOf(b).version ?? '') < 0;

export const hasBlocks = async (mirror: WritableMirror, { urn }: Archive): Promise<boolean> =>
  Boolean(await mirror.sizeOf(blockName(parseUrn(urn).reference)));

export const isAtMirror = async (mirror: WritableMirror, archive: Archive): Promise<boolean> =>
  Boolean(await mirror.sizeOf(bundleFile(archive, {}))) || hasBlocks(mirror, archive);

/** Finds for an archive the versions that clients of this mirror are likely to hold, newest first. */
export class BaseFinder {
  readonly #mirror: WritableMirror;
  readonly #catalog: Catalog | undefined;
  readonly #store: ArchiveReader;
  /** Where one publication adds several versions of an archive: for each, the version before it. */
  readonly #predecessors = new Map<ArchivePath, CatalogEntry>();

  constructor(mirror: WritableMirror, catalog: Catalog | undefined, listed: readonly CatalogEntry[]) {
    this.#mirror = mirror;
    this.#catalog = catalog;
    this.#store = mirror.store.reader();
    const entries = keyedByPath(listed);
    const families = new Map<string, CatalogEntry[]>();
    for (const path of inOrderOfNames(entries.keys())) {
      const before = families.get(familyOf(path))?.at(-1);
      if (before) this.#predecessors.set(path, before);
      appendTo(families, familyOf(path), entries.get(path) as CatalogEntry);
    }
  }

  async basesOf(archive: CatalogEntry, isListed: boolean): Promise<Base[]> {
    const listed = isListed ? await this.#inCatalog(archive) : [];
    const candidates = listed.length > 0 ? listed : await this.#inStore(archive);
    const distinct = candidates.filter(
      ({ entry }, at) =>
        entry.urn !== archive.urn && candidates.findIndex((other) => other.entry.urn === entry.urn) === at,
    );
    return distinct.slice(0, PATCHED_VERSIONS[isListed ? this.#mirror.settings.effort : 'unlisted']);
  }

  async #inCatalog({ path }: CatalogEntry): Promise<Base[]> {
    const newest = (await this.#catalog?.versions(familyOf(path), 4)) ?? [];
    const versions = newest.every((other) => isBefore(other, path))
      ? newest
      : ((await this.#catalog?.versions(familyOf(path))) ?? []);
    // What the name itself has meant so far comes first: an index, or an archive that is replaced.
    const paths = [
      path,
      ...versions
        .filter((other) => isBefore(other, path))
        .slice(-3)
        .reverse(),
    ];
    const entries: CatalogEntry[] = (await Promise.all(paths.map((other) => this.#catalog?.find(other)))).filter(
      isOffered,
    );
    const before = this.#predecessors.get(path);
    const isNearer = before && entries.every((entry) => isBefore(entry.path, before.path));
    return [...(isNearer ? [before] : []), ...entries].map((entry) => ({ entry, isListed: entry.path !== path }));
  }

  async #inStore({ path }: CatalogEntry): Promise<Base[]> {
    const earlier = versionsOf(this.#store, partsOf(path)).filter((other) => isBefore(other, path));
    const bases: Base[] = [];
    for (const archive of earlier.slice(0, MOST_SOUGHT).flatMap((other) => this.#store.archives.get(other) ?? []))
      if (await isAtMirror(this.#mirror, archive)) bases.push({ entry: bareEntry(archive), isListed: false });
    return bases;
  }
}
