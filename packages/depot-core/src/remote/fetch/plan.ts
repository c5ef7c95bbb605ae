// Choosing the cheapest bundles for the archives that a fetch lacks.
import type { ArchivePath } from '../../archive/path.js';
import type { StoredArchive } from '../../store/names.js';
import { appendTo } from '../../task/memo.js';
import type { Bundle } from '../bundle/bundle.js';

/** What a request is taken to cost, in bytes: its headers and its round trip. */
const REQUEST_BYTES = 1024;

const costOf = ({ bytes }: Bundle): number => bytes + REQUEST_BYTES;

/** An estimate: small files come in blocks of 1 KiB with a request each, and padding adds to large ones. */
const costOfBlocks = ({ size }: StoredArchive): number => 2 * size + 8 * REQUEST_BYTES;

/** Gives each chosen bundle with the archives that are taken from it. The others are cheapest as blocks. */
export function planBundles(wanted: readonly StoredArchive[], bundles: readonly Bundle[]): Map<Bundle, ArchivePath[]> {
  const open = new Map<ArchivePath, { cost: number; bundle?: Bundle }>(
    wanted.map((archive) => [archive.path, { cost: costOfBlocks(archive) }]),
  );
  const openIn = ({ members }: Bundle): ArchivePath[] =>
    [...new Set(members.map(({ archive }) => archive.path))].filter((path) => open.has(path));
  for (const bundle of bundles) {
    for (const path of openIn(bundle))
      if (costOf(bundle) < (open.get(path)?.cost ?? 0)) open.set(path, { cost: costOf(bundle), bundle });
  }

  const savingOf = (bundle: Bundle): number =>
    openIn(bundle).reduce((sum, path) => sum + (open.get(path)?.cost ?? 0), -costOf(bundle));
  const plan = new Map<Bundle, ArchivePath[]>();
  const ranked = bundles.map((bundle) => ({ bundle, saving: savingOf(bundle) })).sort((a, b) => b.saving - a.saving);
  for (const { bundle } of ranked) {
    if (savingOf(bundle) <= 0) continue;
    const taken = openIn(bundle);
    plan.set(bundle, taken);
    for (const path of taken) open.delete(path);
  }
  for (const [path, { bundle }] of open) if (bundle) appendTo(plan, bundle, path);
  return plan;
}
