// Reading all of a mirror as its clients would, to find what they could not get.

import type { BlockSource } from '@eris-depot/eris/node';
import { generatedOver } from '../../../archive/generated.js';
import type { ArchivePath } from '../../../archive/path.js';
import { DepotError } from '../../../errors/error.js';
import { asFailure } from '../../../errors/recoverable.js';
import type { Store } from '../../../store/store.js';
import { remembered } from '../../../task/memo.js';
import { mapConcurrently, startStep, type Task } from '../../../task/task.js';
import { pullingBlocks } from '../../client/blocks.js';
import { Unpacker } from '../../client/bundles.js';
import { partsAt } from '../../client/remote-catalog.js';
import { isOwnAndWhole } from '../../format/bundle/bundle.js';
import type { CatalogEntry } from '../../format/catalog/entry.js';
import { headName } from '../../format/catalog/head.js';
import { classicFiles, classicName, SIGNATURE_BYTES, unpackClassic } from '../../format/classic/tarball.js';
import { Downloads } from '../../transport/downloads.js';
import type { Mirror } from '../../transport/mirror.js';
import { HANDOVER_BYTES, handoverName } from '../../trust/handover.js';
import { requireUnexpired } from '../../trust/rules.js';
import { RECORDS, readRecord } from '../mirror/records.js';
import {
  blockFilesOf,
  bundleFilesOf,
  type DepotFile,
  fileNamed,
  inventoryOf,
  offeredIn,
  requireFile,
  travelsAsBlocks,
} from './inventory.js';
import { headAt, type Overview, type VerifiedHead } from './overview.js';

export interface MirrorDamage {
  /** The file, the archive or the provider that is at fault. */
  readonly what: string;
  readonly message: string;
}

export interface Verified {
  readonly providers: readonly string[];
  readonly archives: number;
  readonly closures: number;
  readonly bytes: number;
  /** The archives that no way leads to. */
  readonly unavailable: readonly ArchivePath[];
  /** All that is wrong, also where clients have another way. */
  readonly damage: readonly MirrorDamage[];
}

const AT_ONCE = 8;
const LARGEST_TARBALL = 2 ** 31;
const HINT = 'mend it with "depot mirror copy" from a whole mirror, or by publishing it again';
const NO_BLOCKS: BlockSource = { get: async (references) => references.map(() => undefined) };

class Verification {
  archives = 0;
  readonly unavailable: ArchivePath[] = [];
  readonly damage: MirrorDamage[] = [];
  readonly downloads: Downloads;
  readonly #mirror: Mirror;
  readonly #task: Task;
  readonly #faults = new Map<string, Promise<DepotError | undefined>>();
  readonly #reported = new Set<DepotError>();

  constructor(mirror: Mirror, task: Task) {
    this.#mirror = mirror;
    this.#task = task;
    this.downloads = new Downloads(task);
  }

  report(what: string, { code, message, hint }: DepotError, lead = ''): void {
    this.damage.push({ what, message: lead + message });
    this.#task.onProblem?.({
      code,
      message: lead + message,
      hint: code === 'expired-catalog' || code === 'bad-signature' ? hint : HINT,
    });
  }

  async provider(store: Store, user: string): Promise<void> {
    const mirror = this.#mirror;
    const signed = await headAt(store, mirror, user, this.downloads, this.#task);
    const { head } = signed;
    const expiry = await (async () => requireUnexpired(head, new Date()))().catch(asFailure);
    if (expiry) this.report(headName(user), expiry, `clients refuse the catalog of ${user}: `);
    // Nothing is taken from the store, which would hide what the mirror lacks.
    const blocks = pullingBlocks(generatedOver(NO_BLOCKS), [mirror], this.downloads);
    const inventory = await inventoryOf(head, mirror, partsAt(this.downloads, [mirror], user), blocks);
    const handovers = head.formerKeys.map((from) => ({ name: handoverName(user, from), maxBytes: HANDOVER_BYTES }));
    await this.#reportFiles([...inventory.files, ...handovers], `the catalog of ${user} is damaged: `);
    const entries = offeredIn(inventory);
    const advance = startStep(this.#task, 'verifying', 'archives', entries.length);
    const unpacker = new Unpacker(this.downloads, [mirror]);
    await mapConcurrently(entries, AT_ONCE, (entry) => this.#archive(entry, signed, unpacker, blocks).finally(advance));
    this.archives += entries.length;
  }

  async closure(name: string): Promise<void> {
    const record = await readRecord(this.#mirror, name);
    if (!record) throw new DepotError('damaged-mirror', `${RECORDS}${name} is missing or damaged`);
    if (!record.dropped)
      await this.#reportFiles(
        record.files.map((file) => fileNamed(file)),
        'a closure cannot be fetched as it was published: ',
      );
  }

  async #archive(
    entry: CatalogEntry,
    { head, verifier }: VerifiedHead,
    unpacker: Unpacker,
    blocks: BlockSource,
  ): Promise<void> {
    const { path, bundles } = entry;
    const first = async (files: readonly DepotFile[]): Promise<DepotError | undefined> =>
      (await this.#faultsOf(files)).find(Boolean);
    const ways: (DepotError | undefined)[] = [];
    for (const bundle of bundles.filter(isOwnAndWhole))
      ways.push((await unpacker.archive({ entry, bundle }).catch(asFailure)) ?? undefined);
    if (travelsAsBlocks(head, entry)) ways.push(await blockFilesOf(entry, blocks).then(first, asFailure));
    if (entry.classicBytes !== undefined)
      ways.push((await this.#tarball(entry, verifier).catch(asFailure)) ?? undefined);
    const shared = await this.#faultsOf(
      bundleFilesOf(
        entry,
        bundles.filter(({ base, group }) => !base && group),
      ),
    );
    const patches = await first(
      bundleFilesOf(
        entry,
        bundles.filter(({ base }) => base),
      ),
    );

    const isAvailable = [...ways, ...shared].includes(undefined);
    if (!isAvailable) this.unavailable.push(path);
    const lead = isAvailable
      ? `${path} is damaged, though clients have another way to it: `
      : `a client cannot get ${path}: `;
    for (const fault of isAvailable ? ways : ways.slice(0, 1)) if (fault) this.report(path, fault, lead);
    for (const fault of [...shared, patches]) if (fault) this.#reportOnce(fault, 'clients have to download more: ');
  }

  async #tarball({ path, urn }: CatalogEntry, verifier: VerifiedHead['verifier']): Promise<void> {
    for (const name of classicFiles(path).filter((file) => !file.endsWith('.sig'))) {
      const signature = await this.#read({ name: `${name}.sig`, maxBytes: SIGNATURE_BYTES });
      const check = async (file: Uint8Array): Promise<void> => {
        await verifier.detached(file, signature);
        const found =
          name === classicName(path) &&
          (await unpackClassic(path, file, undefined, {
            signal: this.#task.signal,
            force: true,
            maxBytes: LARGEST_TARBALL,
          }));
        if (found && found.urn !== urn) throw new DepotError('wrong-content', 'it has other content than the catalog');
      };
      await this.#read({ name, maxBytes: LARGEST_TARBALL, check });
    }
  }

  #read(file: DepotFile): Promise<Uint8Array> {
    return requireFile(this.downloads, this.#mirror, file);
  }

  #faultsOf(files: readonly DepotFile[]): Promise<(DepotError | undefined)[]> {
    return mapConcurrently(files, AT_ONCE, (file) =>
      remembered(this.#faults, file.name, () => this.#read(file).then(() => undefined, asFailure)),
    );
  }

  async #reportFiles(files: readonly DepotFile[], lead: string): Promise<void> {
    for (const [at, fault] of (await this.#faultsOf(files)).entries())
      if (fault) this.#reportOnce(fault, lead, files[at]?.name);
  }

  #reportOnce(fault: DepotError, lead: string, what = 'bundles'): void {
    if (this.#reported.size < this.#reported.add(fault).size) this.report(what, fault, lead);
  }
}

/** Each damage is a problem of the task. */
export async function verifyAll(store: Store, { mirror, providers, records }: Overview, task: Task): Promise<Verified> {
  const verification = new Verification(mirror, task);
  for (const user of providers) {
    const failure = await verification.provider(store, user).catch(asFailure);
    if (failure) verification.report(user, failure, `the archives of ${user} cannot be checked, nor all be fetched: `);
  }
  for (const name of records) {
    const failure = await verification.closure(name).catch(asFailure);
    if (failure) verification.report(RECORDS + name, failure);
  }
  const { archives, unavailable, damage, downloads } = verification;
  return {
    providers,
    archives,
    closures: records.length,
    bytes: downloads.moved,
    unavailable: unavailable.sort(),
    damage,
  };
}
