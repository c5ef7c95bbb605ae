// Deciding what a prune deletes: all that no kept head and no kept closure needs, once the grace period is over.

import { DepotError } from '../../../errors/error.js';
import { closureId, manifestName } from '../../format/bundle/manifest.js';
import type { CatalogEntry } from '../../format/catalog/entry.js';
import { FORMAT_1_RECORD, format1Needs } from '../../format/v1/files.js';
import { format1File } from '../../format/v1/manifest.js';
import type { ListedFile } from '../../transport/mirror.js';
import { type ClosureRecord, isContentName, isFormat2Name, RECORDS, readRecord } from '../mirror/records.js';
import type { WritableMirror } from '../mirror/writable.js';
import { KeptFiles } from './kept.js';
import { providersIn, recordsIn } from './overview.js';

export interface PruneOptions {
  /** Closures to give up. */
  readonly urns: readonly string[];
  readonly keepLatest?: number | undefined;
  readonly graceSeconds: number;
}

const isOfCatalog = (name: string): boolean => /^catalogs\/[^/]+\/([0-9a-f]\/[0-9a-f]{63}|heads\/\d+)$/.test(name);

export class PrunePlan {
  readonly files: ReadonlyMap<string, ListedFile>;
  readonly kept: KeptFiles;
  /** The files that no kept head needs, but that this prune has to leave. */
  readonly spared = new Set<string>();
  /** Deleted whatever their age. */
  readonly named = new Set<string>();
  readonly rewritten = new Map<string, ClosureRecord>();
  /** The records that stay in force. */
  readonly live = new Set<string>();
  /** Those of them whose manifest is there. One that never got its manifest must not be listed as a closure. */
  readonly whole = new Set<string>();
  readonly #mirror: WritableMirror;
  readonly #since: number;
  /** Why more is spared than the user may expect. */
  note: string | undefined;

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
      if (record && isLive) this.live.add(name);
      if (isLive && record?.files.every((file) => !file.endsWith('.manifest') || this.files.has(file)))
        this.whole.add(name);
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
    for (const records of [this.live, this.whole]) records.add(FORMAT_1_RECORD);
    if (closures > 0)
      this.note = `${closures} closure(s) of format 1 keep all files from before format 2; name their URNs to give them up`;
    for (const file of files) this.spared.add(file);
  }

  /** Only files of the kinds that a publisher makes are ever deleted. */
  unneeded(): { going: ListedFile[]; spared: ListedFile[] } {
    const isOurs = (name: string): boolean => isContentName(name) || isOfCatalog(name) || this.kept.withdrawn.has(name);
    const unneeded = [...this.files.values()].filter(
      ({ name }) => this.named.has(name) || (isOurs(name) && !this.kept.names.has(name)),
    );
    const stays = ({ name }: ListedFile): boolean =>
      !this.named.has(name) && (this.spared.has(name) || this.isRecent(name));
    return { going: unneeded.filter((file) => !stays(file)), spared: unneeded.filter(stays) };
  }
}

/** `planned` are the entries of a head that is not signed yet. */
export async function planPrune(
  mirror: WritableMirror,
  options: PruneOptions,
  planned?: { user: string; entries: readonly CatalogEntry[] },
): Promise<PrunePlan> {
  const plan = new PrunePlan(mirror, await mirror.list(''), options.graceSeconds);
  const names = [...plan.files.keys()];
  const withParts = names.flatMap((name) => (isOfCatalog(name) ? (name.split('/')[1] ?? []) : []));
  const users = new Set([...providersIn(names), ...withParts]);
  for (const user of users) await plan.kept.addProvider(user, user === planned?.user ? planned.entries : undefined);
  await plan.addClosures(options.urns);
  await plan.addFormat1();
  return plan;
}
