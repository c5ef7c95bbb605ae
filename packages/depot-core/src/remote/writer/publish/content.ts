// Bringing archives to a target: blocks, bundles and classic files. All that can be refused is refused before the
// first write.
import { whileReading } from '../../../archive/reader.js';
import { contentOf, Visited } from '../../../store/content.js';
import { startStep } from '../../../task/task.js';
import { byPath, type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { copyBlocks } from '../mirror/blocks.js';
import type { PublishedCatalog } from '../mirror/published-catalog.js';
import type { Site } from '../mirror/site.js';
import { BundleFiles } from './bundle-files.js';
import { BundleWriter, runJobs } from './bundles.js';
import { type ClassicOptions, planClassic, removeClassicFiles } from './classic.js';
import { type Item, planContent } from './plan.js';

/** The catalog's entries whose files are in doubt, and that are not dealt with otherwise. */
async function itemsInDoubt(catalog: PublishedCatalog, selected: readonly Item[]): Promise<Item[]> {
  const others = byPath(catalog.unchecked);
  for (const { entry, isListed } of selected) if (isListed) others.delete(entry.path);
  const current = await Promise.all([...others.keys()].map((path) => catalog.draft.find(path)));
  return current.filter(isOffered).map((entry) => ({ entry, known: entry, isListed: true, isInDoubt: true }));
}

/**
 * Writes what the target lacks of the selected archives, and of those that the catalog has recovered. Their entries go
 * into the catalog's draft. Returns those of the selected ones.
 */
export async function writeContent(
  site: Site,
  catalog: PublishedCatalog | undefined,
  selected: readonly Item[] = [],
  options: ClassicOptions = {},
): Promise<CatalogEntry[]> {
  const unchecked = byPath(catalog?.unchecked ?? []);
  const items = [
    ...selected.map((item) => ({ ...item, isInDoubt: unchecked.has(item.entry.path) })),
    ...(catalog ? await itemsInDoubt(catalog, selected) : []),
  ];
  const files = new BundleFiles(site);
  const plans = await planContent(site, files, items, catalog?.draft);
  const classic =
    catalog &&
    (await planClassic(
      site,
      catalog.keys,
      items.filter(({ isListed }) => isListed),
      options,
    ));
  const writer = new BundleWriter(files, plans, site.settings.effort);
  const jobs = [...writer.jobs, ...(classic?.tarballs ?? [])];
  const inBlocks = plans.filter(({ needsBlocks }) => needsBlocks);

  await site.beginWriting();
  const total = [...jobs.map(({ bytes }) => bytes), ...inBlocks.map(({ entry }) => entry.size)].reduce(
    (a, b) => a + b,
    0,
  );
  const advance = startStep(site.options, 'publishing', 'bytes', total);
  const visited = new Visited();
  // Other threads and processes compress, while this one copies blocks.
  await runJobs(jobs, advance, async () => {
    for (const { entry, reader } of inBlocks) {
      await copyBlocks(contentOf(entry), reader?.blocks ?? site.blocks, site, visited).catch(whileReading(entry.path));
      advance(entry.size);
    }
  });
  await writer.finish();
  await runJobs(classic?.indexes ?? [], () => {});

  const entries = plans.map(({ entry, bundles, pieces }) => ({
    ...entry,
    bundles,
    pieces,
    classicBytes: classic?.sizes.get(entry.path),
  }));
  for (const [at, entry] of entries.entries()) if (plans[at]?.isListed) await catalog?.draft.put(entry);
  const stillWithdrawn = await Promise.all(
    (catalog?.unchecked ?? []).filter(({ withdrawn }) => withdrawn).map(({ path }) => catalog?.draft.find(path)),
  );
  await removeClassicFiles(
    site,
    stillWithdrawn.flatMap((entry) => (entry?.withdrawn ? entry.path : [])),
  );
  return entries.slice(0, selected.length);
}
