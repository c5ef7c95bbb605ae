// The closures of a copy: bringing those that its source has, and giving up those that the source has given up.

import { DepotError, refuseIfAny } from '../../../errors/error.js';
import { FORMAT_1_RECORD, format1Closures, format1Needs, unrecordedFormat1 } from '../../format/v1/files.js';
import type { Mirror } from '../../transport/mirror.js';
import { recordClosure } from '../mirror/closures.js';
import { holderOf } from '../mirror/holders.js';
import { type ClosureRecord, formatRecord, isRecordName, RECORDS, readRecord } from '../mirror/records.js';
import type { WritableMirror } from '../mirror/writable.js';
import { fileNamed } from './inventory.js';
import type { Overview } from './overview.js';
import type { Transfer } from './transfer.js';

/** Runs a step, reports its failure, and says whether it has succeeded. */
type Attempt = (work: Promise<void>) => Promise<boolean>;

const isManifest = (file: string): boolean => file.endsWith('.manifest');

class ClosureCopy {
  /** The closures that the source has, whether they could be copied or not. */
  readonly offered = new Set<string>();
  readonly copied: string[] = [];
  isRevised = false;
  readonly #mirror: WritableMirror;
  readonly #source: Mirror;
  readonly #transfer: Transfer;

  constructor(mirror: WritableMirror, source: Mirror, transfer: Transfer) {
    this.#mirror = mirror;
    this.#source = source;
    this.#transfer = transfer;
  }

  /** With `isKnown`, the source's record is as it was at the last copy, so the copy's own stands for it. */
  async closure(name: string, isKnown: boolean): Promise<void> {
    this.offered.add(name);
    const own = isKnown ? await readRecord(this.#mirror, name) : undefined;
    // The copy's record may list files from elsewhere, which the source cannot mend.
    if (own && !own.dropped && (await this.#bring(own.files)).length === 0) return void this.copied.push(name);
    const record = await readRecord(this.#source, name);
    if (!record) {
      throw new DepotError('damaged-mirror', `${RECORDS}${name} at ${this.#source.location} is missing or damaged`, {
        hint: 'if a prune was running there, copy again; else publish that closure there again',
      });
    }
    if (record.dropped) this.offered.delete(name);
    else await this.take(name, record);
  }

  /** A closure's content comes first, then its record and its manifest. */
  async take(name: string, record: ClosureRecord): Promise<void> {
    const mirror = this.#mirror;
    const isFormat1 = name === FORMAT_1_RECORD;
    await mirror.beginWriting();
    const failures = await this.#bring(record.files.filter((file) => !isManifest(file)));
    // The closures of format 1 share a record, and a file that is lost may matter to none of them.
    if (!isFormat1) refuseIfAny(failures);
    for (const held of isFormat1 ? format1Closures(record) : [name]) {
      this.offered.add(held);
      await mirror.holders.add(holderOf(this.#source), held);
    }
    const manifests = record.files.filter(isManifest);
    const bringManifests = async (): Promise<void> => refuseIfAny([...failures, ...(await this.#bring(manifests))]);
    if (await recordClosure(mirror, name, record, isFormat1 ? undefined : bringManifests)) this.isRevised = true;
    this.copied.push(name);
    if (isFormat1) await bringManifests();
  }

  /** Drops closures from the copy's list. Their files stay until the copy is pruned. */
  async giveUp(names: readonly string[]): Promise<void> {
    const mirror = this.#mirror;
    mirror.requireLock();
    for (const name of names.filter(isRecordName)) {
      const record = await readRecord(mirror, name);
      if (record && !record.dropped) await mirror.write(RECORDS + name, formatRecord({ ...record, dropped: true }));
    }
    const manifests = new Set(names.filter(isManifest).map((name) => `bundles/${name}`));
    const record = manifests.size > 0 ? await readRecord(mirror, FORMAT_1_RECORD) : undefined;
    const { rewritten } = record ? format1Needs(record, [], manifests, true) : {};
    await mirror.remove([...manifests]);
    if (rewritten) await mirror.write(RECORDS + FORMAT_1_RECORD, formatRecord(rewritten));
  }

  #bring(files: readonly string[]): Promise<DepotError[]> {
    return this.#transfer.bring(
      'copying a closure',
      files.map((file) => fileNamed(file)),
    );
  }
}

/** `hasProviders` says that all catalogs were copied, on whose files the signed closures rely. */
export async function copyClosures(
  mirror: WritableMirror,
  { mirror: source, contents, files, records }: Overview,
  transfer: Transfer,
  hasProviders: boolean,
  attempt: Attempt,
): Promise<void> {
  const copy = new ClosureCopy(mirror, source, transfer);
  const holder = holderOf(source);
  const all = await mirror.holders.all();
  const held = new Set(all.flatMap((each) => (each.holder === holder ? each.name : [])));
  const revision = `revision-${contents?.revision ?? 0}`;
  const known = new Set(held.has(revision) ? contents?.closures.filter((name) => held.has(name)) : []);
  let isComplete = hasProviders;
  for (const name of records)
    if ((hasProviders || !name.endsWith('-signed')) && !(await attempt(copy.closure(name, known.has(name)))))
      isComplete = false;
  const old = unrecordedFormat1([...(files?.keys() ?? [])], contents && ((name) => transfer.has(name)));
  if (old && !records.includes(FORMAT_1_RECORD) && !(await attempt(copy.take(FORMAT_1_RECORD, old))))
    isComplete = false;

  // A source that is damaged or behind is not believed when it lacks a closure.
  const gone = isComplete && contents ? [...held].filter((name) => !copy.offered.has(name) && name !== revision) : [];
  const others = new Set(all.flatMap((each) => (each.holder === holder ? [] : each.name)));
  const closures = gone.filter((name) => !name.startsWith('revision-'));
  const givenUp = new Set(closures.filter((name) => !others.has(name)));
  await copy.giveUp([...givenUp]);
  if (copy.copied.length + givenUp.size > 0)
    await mirror.record({ added: copy.copied, keeps: (name) => !givenUp.has(name), isRevised: copy.isRevised });
  await mirror.holders.remove(gone.map((name) => ({ holder, name })));
  if (isComplete && contents) await mirror.holders.add(holder, revision);

  const { onNote } = mirror.options;
  if (givenUp.size > 0)
    onNote?.(`the source has given up ${givenUp.size} closure(s); "depot mirror prune" deletes their files`);
  if (closures.length > givenUp.size)
    onNote?.(
      `${closures.length - givenUp.size} closure(s) that the source has given up stay, since they were also published here or copied from elsewhere`,
    );
}
