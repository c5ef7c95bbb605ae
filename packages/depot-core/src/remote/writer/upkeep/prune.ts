// Deleting what nothing kept needs. Whatever names a file goes before that file, so a prune may be killed at any point.
import type { ArchivePath } from '../../../archive/path.js';
import { DepotError } from '../../../errors/error.js';
import { startStep } from '../../../task/task.js';
import { closureId, manifestName } from '../../format/bundle/manifest.js';
import { FORMAT_1_RECORD, format1Needs, mayBeOfFormat1 } from '../../format/v1/files.js';
import { format1File } from '../../format/v1/manifest.js';
import type { ListedFile } from '../../transport/mirror.js';
import type { Signing } from '../mirror/published-key.js';
import { type ClosureRecord, formatRecord, isFormat2Name, RECORDS, readRecord } from '../mirror/records.js';
import type { WritableMirror } from '../mirror/writable.js';
import { writeContent } from '../publish/content.js';
import { KeptFiles } from './kept.js';
import { noDepot, providersIn, recordsIn } from './overview.js';
import { openExisting } from './signed-change.js';
import { withdrawOlder } from './withdraw.js';

export interface PruneOptions {
  /** Closures to give up. */
  readonly urns: readonly string[];
  readonly keepLatest?: number | undefined;
  readonly graceSeconds: number;
}

export interface Pruned {
  readonly withdrawn: readonly ArchivePath[];
  readonly deleted: { readonly files: number; readonly bytes: number };
  /** What nothing kept needs, and is left for the grace period or because a closure of format 1 might need it. */
  readonly spared: { readonly files: number; readonly bytes: number };
}

const BATCH = 1000;

const isOfCatalog = (name: string): boolean => /^catalogs\/[^/]+\/([0-9a-f]\/[0-9a-f]{63}|heads\/\d+)$/.test(name);

/** The order of deletion: heads and manifests, signatures, records, the parts of catalogs, and last content. */
const ORDER = [/\/heads\/\d+$|\.manifest$/, /\.sig$/, /^bundles\/closures\//, /^catalogs\//, /^/];

class Pruning {
  readonly files: ReadonlyMap<string, ListedFile>;
  readonly kept: KeptFiles;
  /** What is kept only for now. */
  readonly spared = new Set<string>();
  /** Deleted whatever their age. */
  readonly named = new Set<string>();
  readonly rewritten = new Map<string, ClosureRecord>();
  readonly #mirror: WritableMirror;
  readonly #since: number;

  constructor(mirror: WritableMirror, listed: readonly ListedFile[], graceSeconds: number) {
    this.#mirror = mirror;
    this.#since = graceSeconds > 0 ? Date.now() - graceSeconds * 1000 : Infinity;
    this.files = new Map(listed.map((file) => [file.name, file]));
    this.kept = new KeptFiles(mirror, this.files, this.isRecent);
  }

  readonly isRecent = (name?: string): boolean =>
    (this.files.get(name ?? '')?.modified.getTime() ?? Date.now()) > this.#since;

  async addClosures(urns: readonly string[]): Promise<void> {
    const mirror = this.#mirror;
    const records = recordsIn([...this.files.keys()]).filter((name) => name !== FORMAT_1_RECORD);
    const ofFormat1 = new Set(urns.length > 0 ? (await readRecord(mirror, FORMAT_1_RECORD))?.files : []);
    for (const urn of urns) {
      const own = [manifestName(closureId(urn)), format1File(urn, '.manifest').name].filter(
        (name) => this.files.has(name) || ofFormat1.has(name),
      );
      if (own.length === 0 && !records.some((name) => name.startsWith(closureId(urn))))
        throw new DepotError('not-kept', `no closure is published at ${mirror.location} as ${urn}`, {
          hint: 'use the URN that "depot publish" printed',
        });
      for (const name of own) this.named.add(name);
    }
    const ids = urns.map(closureId);
    const recorded = new Set(records.map((name) => manifestName(name.slice(0, 32))));
    const unknown = (name: string): DepotError =>
      new DepotError(
        'damaged-mirror',
        `nothing is deleted, because it is not known which files the closure of ${name} needs`,
        {
          hint: 'publish that closure again, or name its URN to give it up; if you do not know it, remove that file and its manifest',
        },
      );
    for (const name of this.files.keys())
      if (isFormat2Name(name) && name.endsWith('.manifest') && !recorded.has(name) && !this.named.has(name))
        throw unknown(name);

    for (const name of records) {
      const isNamed = ids.includes(name.slice(0, 32));
      const record = await readRecord(mirror, name);
      if (!record && !isNamed) throw unknown(RECORDS + name);
      const isLive = !isNamed && !record?.dropped && (record?.archives ?? []).every((id) => this.kept.archives.has(id));
      const isInGrace =
        isNamed && !record?.dropped ? this.isRecent() : record?.dropped && this.isRecent(RECORDS + name);
      // Also one that goes now: after a kill, a record that does not say so would speak of files that are gone.
      if (record && !isLive && !record.dropped) this.rewritten.set(name, { ...record, dropped: true });
      if (!record || !(isLive || isInGrace)) {
        this.named.add(RECORDS + name);
        continue;
      }
      for (const file of [RECORDS + name, ...record.files]) (isLive ? this.kept.names : this.spared).add(file);
    }
    // A manifest must not outlive its record.
    for (const name of recorded) if (!this.kept.names.has(name)) this.named.add(name);
  }

  async addFormat1(): Promise<void> {
    const name = RECORDS + FORMAT_1_RECORD;
    const record = await readRecord(this.#mirror, FORMAT_1_RECORD);
    const { closures, isNeeded, files, rewritten } = format1Needs(
      record,
      [...this.files.keys()],
      this.named,
      this.files.has(name),
    );
    if (!isNeeded && !(this.files.has(name) && this.isRecent(record?.dropped ? name : undefined)))
      return void this.named.add(name);
    if (rewritten) this.rewritten.set(FORMAT_1_RECORD, rewritten);
    this.kept.names.add(name);
    for (const file of files) this.spared.add(file);
    if (closures > 0)
      this.#mirror.options.onNote?.(
        `${closures} closure(s) of format 1 keep all files from before format 2; name their URNs to give them up`,
      );
  }

  /** Only files of the kinds that a publisher makes are ever deleted. */
  unneeded(): { going: ListedFile[]; spared: ListedFile[] } {
    const isOurs = (name: string): boolean =>
      mayBeOfFormat1(name) || isFormat2Name(name) || isOfCatalog(name) || this.kept.withdrawn.has(name);
    const unneeded = [...this.files.values()].filter(
      ({ name }) => this.named.has(name) || (isOurs(name) && !this.kept.names.has(name)),
    );
    const stays = ({ name }: ListedFile): boolean =>
      !this.named.has(name) && (this.spared.has(name) || this.isRecent(name));
    return { going: unneeded.filter((file) => !stays(file)), spared: unneeded.filter(stays) };
  }
}

const totalOf = (files: readonly ListedFile[]): Pruned['deleted'] => ({
  files: files.length,
  bytes: files.reduce((sum, { size }) => sum + size, 0),
});

async function plan(
  mirror: WritableMirror,
  options: PruneOptions,
  planned?: { user: string; entries: Parameters<KeptFiles['addProvider']>[1] },
): Promise<Pruning> {
  const pruning = new Pruning(mirror, await mirror.list(''), options.graceSeconds);
  const names = [...pruning.files.keys()];
  const withParts = names.flatMap((name) => (isOfCatalog(name) ? (name.split('/')[1] ?? []) : []));
  const users = new Set([...providersIn(names), ...withParts]);
  for (const user of users) await pruning.kept.addProvider(user, user === planned?.user ? planned.entries : undefined);
  await pruning.addClosures(options.urns);
  return pruning;
}

async function isDepot(mirror: WritableMirror): Promise<boolean> {
  return (await mirror.namesIn('')).some((name) => ['blocks', 'bundles', 'catalogs'].includes(name));
}

export async function prune(
  mirror: WritableMirror,
  signing: Signing | undefined,
  options: PruneOptions,
): Promise<Pruned> {
  const { options: task } = mirror;
  const catalog = signing && (await openExisting(mirror, signing));
  if (!catalog && !(await isDepot(mirror))) throw noDepot(mirror);
  const withdrawn =
    catalog && options.keepLatest !== undefined ? await withdrawOlder(mirror, catalog, options.keepLatest) : [];
  // A URN that is mistyped must not leave the versions withdrawn.
  if (withdrawn.length > 0 && options.urns.length > 0) await plan(mirror, options);
  if (catalog && !task.dryRun) {
    await writeContent(mirror, catalog);
    await catalog.commit();
  }
  const planned =
    catalog && task.dryRun ? { user: catalog.keys.user, entries: await catalog.draft.entries() } : undefined;
  // Before the listing, so that what is there from before format 2 is on record.
  await mirror.beginWriting();
  const pruning = await plan(mirror, options, planned);
  await pruning.addFormat1();
  const { going, spared } = pruning.unneeded();

  for (const [name, record] of pruning.rewritten) await mirror.write(RECORDS + name, formatRecord(record));
  await mirror.record({ added: [...pruning.rewritten.keys()], removed: recordsIn([...pruning.named]) });
  const advance = startStep(task, 'deleting', 'files', going.length);
  for (const [rank] of ORDER.entries()) {
    const names = going
      .map(({ name }) => name)
      .filter((name) => ORDER.findIndex((pattern) => pattern.test(name)) === rank);
    for (let at = 0; at < names.length; at += BATCH) {
      mirror.requireLock();
      await mirror.remove(names.slice(at, at + BATCH));
      advance(Math.min(BATCH, names.length - at));
    }
  }
  return { withdrawn, deleted: totalOf(going), spared: totalOf(spared) };
}
