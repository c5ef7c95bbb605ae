// Deleting what nothing kept needs. Whatever names a file goes before that file, so a prune may be killed at any point.
import type { ArchivePath } from '../../../archive/path.js';
import { DepotError } from '../../../errors/error.js';
import { startStep } from '../../../task/task.js';
import { closureId, manifestName } from '../../format/bundle/manifest.js';
import { format1File, isFormat1Manifest } from '../../format/v1/manifest.js';
import {
  type ClosureRecord,
  FORMAT_1_RECORD,
  formatRecord,
  isBlockName,
  isFormat1Name,
  isFormat2Name,
  RECORDS,
  readRecord,
} from '../mirror/records.js';
import type { Signing } from '../mirror/signing.js';
import type { Site } from '../mirror/site.js';
import { writeContent } from '../publish/content.js';
import { KeptFiles } from './kept.js';
import { openExisting } from './signed-change.js';
import { type Listed, noDepot, providersIn, recordsIn } from './source.js';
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
  readonly files: ReadonlyMap<string, Listed>;
  readonly kept: KeptFiles;
  /** What is kept only for now. */
  readonly spared = new Set<string>();
  /** Deleted whatever their age. */
  readonly named = new Set<string>();
  readonly rewritten = new Map<string, ClosureRecord>();
  readonly #site: Site;
  readonly #since: number;

  constructor(site: Site, listed: readonly Listed[], graceSeconds: number) {
    this.#site = site;
    this.#since = graceSeconds > 0 ? Date.now() - graceSeconds * 1000 : Infinity;
    this.files = new Map(listed.map((file) => [file.name, file]));
    this.kept = new KeptFiles(site, this.files, this.isRecent);
  }

  readonly isRecent = (name?: string): boolean =>
    (this.files.get(name ?? '')?.modified.getTime() ?? Date.now()) > this.#since;

  async addClosures(urns: readonly string[]): Promise<void> {
    const { target } = this.#site;
    const records = recordsIn([...this.files.keys()]).filter((name) => name !== FORMAT_1_RECORD);
    const ofFormat1 = new Set(urns.length > 0 ? (await readRecord(target, FORMAT_1_RECORD))?.files : []);
    for (const urn of urns) {
      const own = [manifestName(closureId(urn)), format1File(urn, '.manifest').name].filter(
        (name) => this.files.has(name) || ofFormat1.has(name),
      );
      if (own.length === 0 && !records.some((name) => name.startsWith(closureId(urn))))
        throw new DepotError('not-kept', `no closure is published at ${target.location} as ${urn}`, {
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
      const record = await readRecord(target, name);
      if (!record && !isNamed) throw unknown(RECORDS + name);
      const isLive = !isNamed && !record?.dropped && (record?.archives ?? []).every((id) => this.kept.archives.has(id));
      const isInGrace =
        isNamed && !record?.dropped ? this.isRecent() : record?.dropped && this.isRecent(RECORDS + name);
      // Also one that goes now: after a kill, a record that is not marked would speak of files that are gone.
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

  /** A closure of format 1 might need any file that was there with it, so all of those stay until each is named. */
  async addFormat1(): Promise<void> {
    const record = await readRecord(this.#site.target, FORMAT_1_RECORD);
    const isThere = this.files.has(RECORDS + FORMAT_1_RECORD);
    const recorded = new Set(record?.files);
    // A closure that has lost its manifest can still be read from blocks/.
    const manifests = [...new Set([...this.files.keys(), ...recorded])].filter(
      (name) => isFormat1Manifest(name) && !this.named.has(name),
    );
    // Blocks beside no manifest were written by something else, such as "depot eris encode".
    const isNeeded = manifests.length > 0 || (isThere && !record?.dropped && !record?.files.some(isFormat1Manifest));
    const isInGrace = isThere && this.isRecent(record?.dropped ? RECORDS + FORMAT_1_RECORD : undefined);
    if (!isNeeded && !isInGrace) {
      this.named.add(RECORDS + FORMAT_1_RECORD);
      return;
    }
    const isComplete = record && manifests.every((name) => recorded.has(name));
    const files = isComplete
      ? record.files
      : [...new Set([...this.files.keys(), ...manifests])].filter((name) => isBlockName(name) || isFormat1Name(name));
    const remaining = files.filter((name) => !this.named.has(name));
    if (!isComplete || remaining.length < files.length)
      this.rewritten.set(FORMAT_1_RECORD, { files: remaining.toSorted(), dropped: !isNeeded || undefined });
    this.kept.names.add(RECORDS + FORMAT_1_RECORD);
    for (const name of files) this.spared.add(name);
    if (manifests.length > 0)
      this.#site.options.onNote?.(
        `${manifests.length} closure(s) of format 1 keep all files from before format 2; name their URNs to give them up`,
      );
  }

  /** Only files of the kinds that a publisher makes are ever deleted. */
  unneeded(): { going: Listed[]; spared: Listed[] } {
    const isOurs = (name: string): boolean =>
      isBlockName(name) ||
      isFormat1Name(name) ||
      isFormat2Name(name) ||
      isOfCatalog(name) ||
      this.kept.withdrawn.has(name);
    const unneeded = [...this.files.values()].filter(
      ({ name }) => this.named.has(name) || (isOurs(name) && !this.kept.names.has(name)),
    );
    const stays = ({ name }: Listed): boolean =>
      !this.named.has(name) && (this.spared.has(name) || this.isRecent(name));
    return { going: unneeded.filter((file) => !stays(file)), spared: unneeded.filter(stays) };
  }
}

const totalOf = (files: readonly Listed[]): Pruned['deleted'] => ({
  files: files.length,
  bytes: files.reduce((sum, { size }) => sum + size, 0),
});

async function plan(
  site: Site,
  options: PruneOptions,
  planned?: { user: string; entries: Parameters<KeptFiles['addProvider']>[1] },
): Promise<Pruning> {
  const pruning = new Pruning(site, await site.target.list(''), options.graceSeconds);
  const names = [...pruning.files.keys()];
  const withParts = names.flatMap((name) => (isOfCatalog(name) ? (name.split('/')[1] ?? []) : []));
  const users = new Set([...providersIn(names), ...withParts]);
  for (const user of users) await pruning.kept.addProvider(user, user === planned?.user ? planned.entries : undefined);
  await pruning.addClosures(options.urns);
  return pruning;
}

async function isDepot({ target }: Site): Promise<boolean> {
  return (await target.namesIn('')).some((name) => ['blocks', 'bundles', 'catalogs'].includes(name));
}

export async function prune(site: Site, signing: Signing | undefined, options: PruneOptions): Promise<Pruned> {
  const { target, options: task } = site;
  const catalog = signing && (await openExisting(site, signing));
  if (!catalog && !(await isDepot(site))) throw noDepot(target);
  const withdrawn =
    catalog && options.keepLatest !== undefined ? await withdrawOlder(site, catalog, options.keepLatest) : [];
  // A URN that is mistyped must not leave the versions withdrawn.
  if (withdrawn.length > 0 && options.urns.length > 0) await plan(site, options);
  if (catalog && !task.dryRun) {
    await writeContent(site, catalog);
    await catalog.commit();
  }
  const planned =
    catalog && task.dryRun ? { user: catalog.keys.user, entries: await catalog.draft.entries() } : undefined;
  // Before the listing, so that what is there from before format 2 is on record.
  await site.beginWriting();
  const pruning = await plan(site, options, planned);
  await pruning.addFormat1();
  const { going, spared } = pruning.unneeded();

  for (const [name, record] of pruning.rewritten) await target.write(RECORDS + name, formatRecord(record));
  await site.record({ added: [...pruning.rewritten.keys()], removed: recordsIn([...pruning.named]) });
  const advance = startStep(task, 'deleting', 'files', going.length);
  for (const [rank] of ORDER.entries()) {
    const names = going
      .map(({ name }) => name)
      .filter((name) => ORDER.findIndex((pattern) => pattern.test(name)) === rank);
    for (let at = 0; at < names.length; at += BATCH) {
      site.requireLock();
      await target.remove(names.slice(at, at + BATCH));
      advance(Math.min(BATCH, names.length - at));
    }
  }
  return { withdrawn, deleted: totalOf(going), spared: totalOf(spared) };
}
