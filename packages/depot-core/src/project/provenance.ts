// Whose word counts for the licence and the ports of an archive: a lock file's, so that all colleagues get the same
// answer; then what the store has recorded or can read in the src archive; and last the recipe in the user's checkout.
import type { ArchivePath } from '../archive/path.js';
import { firstKnown, licenceOf, type Provenance, sourceOf } from '../archive/provenance.js';
import { type ArchiveReader, readerOfOne } from '../archive/reader.js';
import { asFailure } from '../errors/recoverable.js';
import { portsInCheckout } from '../recipe/provenance.js';
import { provenanceFinder } from '../store/provenance.js';
import type { Store } from '../store/store.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, type Task } from '../task/task.js';
import type { Lock } from './lock-file.js';
import { lockedProvenance } from './locked-sources.js';

export interface ProvenanceOptions extends Task {
  readonly genode?: string | undefined;
  readonly lock?: Lock | undefined;
  /** What a catalog says. It counts after the lock file. */
  readonly told?: ReadonlyMap<ArchivePath, Provenance> | undefined;
}

export async function provenanceOf(
  store: Store,
  reader: ArchiveReader,
  paths: readonly ArchivePath[],
  options: ProvenanceOptions,
): Promise<Map<ArchivePath, Provenance>> {
  const { genode, lock, told } = options;
  const inStore = provenanceFinder(store, reader, 'claimed');
  const known = await mapConcurrently(paths, ARCHIVES_AT_ONCE, async (path) => {
    const archive = reader.archives.get(path);
    const locked = lock && archive && lockedProvenance(lock, archive);
    const found = firstKnown(locked, told?.get(path), archive && (await inStore(path)));
    // A locked source has no name in the store, and may or may not have been fetched.
    const source =
      archive && lock?.archives.get(path)?.urn === archive.urn ? lock.sources.get(sourceOf(path)) : undefined;
    if (found.licence !== undefined || !source) return found;
    return { ...found, licence: await licenceOf(readerOfOne(source, store.blocks), source.path) };
  });
  const open = paths.filter((_, at) => known[at]?.ports === undefined);
  // The checkout is often a mere default, so one that is not usable must not stop the answer.
  const warn = (error: unknown): undefined => void options.onWarning?.(asFailure(error));
  const ports = genode === undefined ? undefined : await portsInCheckout(genode, open, options).catch(warn);
  return new Map(paths.map((path, at) => [path, firstKnown(known[at], { ports: ports?.get(path) })]));
}
