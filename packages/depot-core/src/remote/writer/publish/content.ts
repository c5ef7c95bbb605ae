// Bringing archives to a mirror: blocks, bundles and classic files. All that can be refused is refused before the
// first write.

import { keyedByPath } from '../../../archive/path.js';
import { whileReading } from '../../../archive/reader.js';
import { contentOf, Visited } from '../../../store/content.js';
import { startStep } from '../../../task/task.js';
import { type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { copyBlocks } from '../mirror/blocks.js';
import type { PublishedCatalog } from '../mirror/published-catalog.js';
import type { WritableMirror } from '../mirror/writable.js';
import { BundleFiles } from './bundle-files.js';
import { BundleWriter, runJobs } from './bundles.js';
import { type ClassicOptions, planClassic, removeClassicFiles } from './classic.js';
import { type Item, planContent } from './plan.js';

/** The entries that the catalog has recovered, but for those that are selected anyway. */
async function recoveredItems(catalog: PublishedCatalog, selected: readonly Item[]): Promise<Item[]> {
  const others = keyedByPath(catalog.recovered);
  for (const { entry, isListed } of selected) if (isListed) others.delete(entry.path);
  const current = await Promise.all([...others.keys()].map((path) => catalog.draft.find(path)));
  return current.filter(isOffered).map((entry) => ({ entry, known: entry, isListed: true, isRecovered: true }));
}

/**
 * Writes what the mirror lacks of the selected archives, and of those that the catalog has recovered. Their entries go
 * into the catalog's draft. Returns those of the selected ones.
 */
export async function writeContent(
  mirror: WritableMirror,
  catalog: PublishedCatalog | undefined,
  selected: readonly Item[] = [],
  options: ClassicOptions = {},
): Promise<CatalogEntry[]> {
  const recovered = keyedByPath(catalog?.recovered ?? []);
  const items = [
    ...selected.map((item) => ({ ...item, isRecovered: recovered.has(item.entry.path) })),
    ...(catalog ? await recoveredItems(catalog, selected) : []),
  ];
  const files = new BundleFiles(mirror);
  const plans = await planContent(mirror, files, items, catalog?.draft);
  const classic =
    catalog &&
    (await planClassic(
      mirror,
      catalog.keys,
      items.filter(({ isListed }) => isListed),
      options,
    ));
  const writer = new BundleWriter(files, plans, mirror.settings.effort);
  const jobs = [...writer.jobs, ...(classic?.tarballs ?? [])];
  const inBlocks = plans.filter(({ needsBlocks }) => needsBlocks);

  await mirror.beginWriting();
  const total = [...jobs.map(({ bytes }) => bytes), ...inBlocks.map(({ entry }) => entry.size)].reduce(
    (a, b) => a + b,
    0,
  );
  const advance = startStep(mirror.options, 'publishing', 'bytes', total);
  const visited = new Visited();
  // Other threads and processes compress, while this one copies blocks.
  await runJobs(jobs, advance, async () => {
    for (const { entry, reader } of inBlocks) {
      await copyBlocks(contentOf(entry), reader?.blocks ?? mirror.blocks, mirror, visited).catch(
        whileReading(entry.path),
      );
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
    (catalog?.recovered ?? []).filter(({ withdrawn }) => withdrawn).map(({ path }) => catalog?.draft.find(path)),
  );
  await removeClassicFiles(
    mirror,
    stillWithdrawn.flatMap((entry) => (entry?.withdrawn ? entry.path : [])),
  );
  return entries.slice(0, selected.length);
}
