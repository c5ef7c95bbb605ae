// Deleting what nothing kept needs. Whatever names a file goes before that file, so a prune may be killed at any point.
// Only on a full disk, where the lists cannot be written first, does it delete ahead of them.

import type { ArchivePath } from '../../../archive/path.js';
import { DepotError, isDiskFull } from '../../../errors/error.js';
import { startStep } from '../../../task/task.js';
import { closureId } from '../../format/bundle/manifest.js';
import type { ListedFile } from '../../transport/mirror.js';
import type { PublishedCatalog } from '../mirror/published-catalog.js';
import type { Signing } from '../mirror/published-key.js';
import { formatRecord, isRecordName, isSharedRecord, RECORDS } from '../mirror/records.js';
import type { WritableMirror } from '../mirror/writable.js';
import { writeContent } from '../publish/content.js';
import { noDepot, providersIn } from './overview.js';
import { type PruneOptions, type PrunePlan, planPrune } from './prune-plan.js';
import type { Pruned } from './results.js';
import { openExisting } from './signed-change.js';
import { withdrawOlder } from './withdraw.js';

const BATCH = 1000;

/** The order of deletion: heads and manifests, signatures, records, the parts of catalogs, and last content. */
const ORDER = [/\/heads\/\d+$|\.manifest$/, /\.sig$/, /^bundles\/closures\//, /^catalogs\//, /^/];

const totalOf = (files: readonly ListedFile[]): Pruned['deleted'] => ({
  files: files.length,
  bytes: files.reduce((sum, { size }) => sum + size, 0),
});

async function isDepot(mirror: WritableMirror): Promise<boolean> {
  return (await mirror.namesIn('')).some((name) => ['blocks', 'bundles', 'catalogs'].includes(name));
}

class Prune {
  readonly withdrawn = new Set<ArchivePath>();
  readonly deleted: ListedFile[] = [];
  readonly #mirror: WritableMirror;
  readonly #signing: Signing | undefined;
  readonly #options: PruneOptions;

  constructor(mirror: WritableMirror, signing: Signing | undefined, options: PruneOptions) {
    this.#mirror = mirror;
    this.#signing = signing;
    this.#options = options;
  }

  /** Writes the head and the records that no longer name the files, and then deletes those. Returns what is spared. */
  async inOrder(): Promise<ListedFile[]> {
    const mirror = this.#mirror;
    const { dryRun, onNote } = mirror.options;
    const catalog = await this.#withdraw();
    // A URN that is mistyped must not leave the versions withdrawn.
    if (this.withdrawn.size > 0 && this.#options.urns.length > 0) await planPrune(mirror, this.#options);
    this.deleted.push(...(await mirror.removeLeftovers()));
    if (catalog && !dryRun) {
      await writeContent(mirror, catalog);
      await catalog.commit();
    }
    // Before the listing, so that what is there from before format 2 is on record.
    await mirror.beginWriting();
    const plan = await this.#plan(dryRun ? catalog : undefined);
    const { going, spared } = plan.unneeded();
    for (const [name, record] of plan.rewritten) await mirror.write(RECORDS + name, formatRecord(record));
    const providers = providersIn([...plan.files.keys()]);
    await mirror.record({ providers, added: [...plan.whole], keeps: (name) => plan.live.has(name) });
    await mirror.holders.remove(
      (await mirror.holders.all()).filter(({ name }) => isRecordName(name) && !plan.live.has(name)),
    );
    await this.#delete(going);
    if (plan.note) onNote?.(plan.note);
    return spared;
  }

  /** Deletes the same files with no write at all. Until `inOrder` has run, the head and the lists may still name them. */
  async makeRoom(): Promise<void> {
    await this.#mirror.beginWriting();
    const { going } = (await this.#plan(await this.#withdraw())).unneeded();
    // The closures that were named keep their records for now, so that the next step, or a rerun, still finds them.
    const ids = this.#options.urns.map(closureId);
    const isOfNamed = ({ name }: ListedFile): boolean =>
      name.startsWith(RECORDS) &&
      ids.some((id) => name.startsWith(RECORDS + id) || isSharedRecord(name.slice(RECORDS.length)));
    await this.#delete(going.filter((file) => !isOfNamed(file)));
  }

  /** The catalog without the older versions, not signed yet. Nothing if there is no key. */
  async #withdraw(): Promise<PublishedCatalog | undefined> {
    const { keepLatest } = this.#options;
    const catalog = this.#signing && (await openExisting(this.#mirror, this.#signing));
    if (catalog && keepLatest !== undefined)
      for (const path of await withdrawOlder(this.#mirror, catalog, keepLatest)) this.withdrawn.add(path);
    return catalog;
  }

  async #plan(unsigned: PublishedCatalog | undefined): Promise<PrunePlan> {
    const planned = unsigned && { user: unsigned.keys.user, entries: await unsigned.draft.entries() };
    return planPrune(this.#mirror, this.#options, planned);
  }

  async #delete(files: readonly ListedFile[]): Promise<void> {
    const mirror = this.#mirror;
    const advance = startStep(mirror.options, 'deleting', 'files', files.length);
    const ranks = ORDER.map((): string[] => []);
    for (const { name } of files) ranks[ORDER.findIndex((pattern) => pattern.test(name))]?.push(name);
    for (const names of ranks) {
      for (let at = 0; at < names.length; at += BATCH) {
        mirror.requireLock();
        await mirror.remove(names.slice(at, at + BATCH));
        advance(Math.min(BATCH, names.length - at));
      }
    }
    for (const file of files) this.deleted.push(file);
  }
}

export async function prune(
  mirror: WritableMirror,
  signing: Signing | undefined,
  options: PruneOptions,
): Promise<Pruned> {
  if (!signing && !(await isDepot(mirror))) throw noDepot(mirror);
  const run = new Prune(mirror, signing, options);
  const refuseIfStillFull = (cause: unknown): never => {
    if (!isDiskFull(cause)) throw cause;
    throw new DepotError(
      'disk-full',
      `the disk of ${mirror.location} is still full after ${totalOf(run.deleted).bytes} bytes were deleted`,
      {
        hint:
          options.graceSeconds > 0
            ? 'also delete what is in its grace period, with --grace 0'
            : 'free a little space on it, then prune again',
        cause,
      },
    );
  };
  const spared = await run.inOrder().catch((error: unknown) => {
    if (!isDiskFull(error)) throw error;
    return run
      .makeRoom()
      .then(() => run.inOrder())
      .catch(refuseIfStillFull);
  });
  return { withdrawn: [...run.withdrawn].sort(), deleted: totalOf([...new Set(run.deleted)]), spared: totalOf(spared) };
}
