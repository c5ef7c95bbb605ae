// Choosing the earlier versions that patches start from, and getting at content that only the target has.
import { type BlockSource, parseUrn } from '@eris-depot/eris/node';
import { versionsOf } from '../../../archive/lookup.js';
import { type ArchivePath, familyOf, partsOf } from '../../../archive/path.js';
import type { Archive, ArchiveReader } from '../../../archive/reader.js';
import { compareVersions } from '../../../archive/version.js';
import { isUnwritable } from '../../../errors/error.js';
import { isWhole } from '../../../store/content.js';
import { appendTo } from '../../../task/memo.js';
import { fetchContent } from '../../client/content.js';
import { bundleFile } from '../../format/bundle/bundle.js';
import { type Catalog, inOrderOfNames } from '../../format/catalog/catalog.js';
import { bareEntry, byPath, type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { blockName } from '../mirror/blocks.js';
import type { Site } from '../mirror/site.js';

export interface Base {
  readonly entry: CatalogEntry;
  /** Whether the catalog has it, or will. Clients can then go on from a patch to it with a patch from it. */
  readonly isListed: boolean;
}

/** Without a catalog there are no chains of patches, so more versions get one of their own. */
const PATCHED_VERSIONS = { best: 2, fast: 1, unlisted: 4 };
/** How many of the store's earlier versions are looked for at the target. */
const MOST_SOUGHT = 8;

const isBefore = (a: ArchivePath, b: ArchivePath): boolean =>
  compareVersions(partsOf(a).version ?? '', partsOf(b).version ?? '') < 0;

export const hasBlocks = async ({ target }: Site, { urn }: Archive): Promise<boolean> =>
  Boolean(await target.sizeOf(blockName(parseUrn(urn).reference)));

export const isAtTarget = async (site: Site, archive: Archive): Promise<boolean> =>
  Boolean(await site.target.sizeOf(bundleFile(archive, {}))) || hasBlocks(site, archive);

/** Where an archive's blocks can be read: in the store or, once they are fetched from the target, beside it. */
export async function blocksOf(site: Site, entry: CatalogEntry): Promise<BlockSource | undefined> {
  if (await isWhole(site.store.blocks, entry)) return site.store.blocks;
  try {
    const run = await site.scratch();
    return (await fetchContent(run, { mirrors: [site.target] }, [entry])).size === 0 ? run.transaction : undefined;
  } catch (error) {
    if (!isUnwritable(error)) throw error;
    return undefined;
  }
}

/** Finds for an archive the versions that clients of this target are likely to hold, newest first. */
export class BaseFinder {
  readonly #site: Site;
  readonly #catalog: Catalog | undefined;
  readonly #store: ArchiveReader;
  /** For each archive that the catalog gets now, the version before it among those. */
  readonly #predecessors = new Map<ArchivePath, CatalogEntry>();

  constructor(site: Site, catalog: Catalog | undefined, listed: readonly CatalogEntry[]) {
    this.#site = site;
    this.#catalog = catalog;
    this.#store = site.store.reader();
    const entries = byPath(listed);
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
    return distinct.slice(0, PATCHED_VERSIONS[isListed ? this.#site.settings.effort : 'unlisted']);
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
      if (await isAtTarget(this.#site, archive)) bases.push({ entry: bareEntry(archive), isListed: false });
    return bases;
  }
}
