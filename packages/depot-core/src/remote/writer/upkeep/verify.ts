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
import { findProvider, providerNames } from '../../trust/providers.js';
import { pubkeyName } from '../../trust/pubkey.js';
import { requireNoRollback, requireUnexpired } from '../../trust/rules.js';
import type { Verifier } from '../../trust/verifier.js';
import { CONTENTS, RECORDS, readRecord } from '../mirror/records.js';
import {
  blockFilesOf,
  bundleFilesOf,
  type DepotFile,
  downloadFile,
  fileNamed,
  getFile,
  handoverFiles,
  inventoryOf,
  offeredIn,
  requireFile,
  travelsAsBlocks,
} from './inventory.js';
import { classicFilesIn, classicVerifier, headAt, isMirrorOf, type Overview, type VerifiedHead } from './overview.js';
import type { Verified } from './results.js';

const AT_ONCE = 8;
const LARGEST_TARBALL = 2 ** 31;
const HINT = 'mend it with "depot mirror copy" from a whole mirror, or by publishing it again';
const HAS_OWN_HINT: readonly DepotError['code'][] = [
  'expired-catalog',
  'old-catalog',
  'bad-handover',
  'bad-signature',
  'revoked-key',
];
const NO_BLOCKS: BlockSource = { get: async (references) => references.map(() => undefined) };

class Verification {
  archives = 0;
  readonly unavailable: ArchivePath[] = [];
  readonly damage: Verified['damage'][number][] = [];
  readonly downloads: Downloads;
  readonly #mirror: Mirror;
  readonly #task: Task;
  readonly #faults = new Map<string, Promise<DepotError | undefined>>();
  readonly #verifiers = new Map<string, Verifier>();
  /** Those that have been read. */
  readonly #classicFiles = new Set<string>();
  readonly #reported = new Set<DepotError>();

  constructor(mirror: Mirror, task: Task) {
    this.#mirror = mirror;
    this.#task = task;
    this.downloads = new Downloads(task);
  }

  report(what: string, { code, message, hint }: DepotError, lead = '', ownHint?: string): void {
    this.damage.push({ what, message: lead + message });
    this.#task.onProblem?.({
      code,
      message: lead + message,
      hint: ownHint ?? (HAS_OWN_HINT.includes(code) ? hint : HINT),
    });
  }

  async provider(store: Store, user: string): Promise<void> {
    const mirror = this.#mirror;
    const signed = await headAt(store, mirror, user, this.downloads, this.#task);
    const { head, pubkeyFault } = signed;
    const known = findProvider(store, user);
    this.#verifiers.set(user, signed.verifier);
    try {
      requireNoRollback(head, known && isMirrorOf(known, mirror) ? known.seen : undefined);
      requireUnexpired(head, new Date());
    } catch (error) {
      this.report(headName(user), asFailure(error), `clients refuse the catalog of ${user}: `);
    }
    if (pubkeyFault) this.report(pubkeyName(user), pubkeyFault, 'new clients cannot verify: ', pubkeyFault.hint);
    for (const file of handoverFiles(head, signed.trusted))
      await this.#reportFiles([file], `clients with an earlier key of ${user} cannot follow: `);
    // Nothing is taken from the store, which would hide what the mirror lacks.
    const blocks = pullingBlocks(generatedOver(NO_BLOCKS), [mirror], this.downloads);
    const inventory = await inventoryOf(head, mirror, partsAt(this.downloads, [mirror], user), blocks);
    await this.#reportFiles(inventory.files, `the catalog of ${user} is damaged: `);
    const entries = offeredIn(inventory);
    const advance = startStep(this.#task, 'verifying', 'archives', entries.length);
    const unpacker = new Unpacker(this.downloads, [mirror]);
    await mapConcurrently(entries, AT_ONCE, (entry) => this.#archive(entry, signed, unpacker, blocks).finally(advance));
    this.archives += entries.length;
  }

  async closure(name: string): Promise<void> {
    const record = await readRecord(this.#mirror, name);
    if (!record) throw new DepotError('damaged-mirror', `${RECORDS}${name} is missing or damaged`);
    const hint = `${HINT}; to give the closure up, delete ${RECORDS}${name} and its manifest, and run "depot mirror prune"`;
    const files = record.dropped ? [] : record.files.map((file) => fileNamed(file));
    await this.#reportFiles(files, 'a closure cannot be fetched as it was published: ', hint);
  }

  /** What Sculpt OS and Genode's tools read of a user, beyond the tarballs that a catalog lists. */
  async classic(user: string, names: readonly string[]): Promise<void> {
    await getFile(this.downloads, this.#mirror, downloadFile(user)).catch((error: unknown) =>
      this.report(`${user}/download`, asFailure(error), '', 'write the address of the mirror into that file'),
    );
    const verifier = this.#verifiers.get(user) ?? (await classicVerifier(this.downloads, this.#mirror, user));
    for (const name of verifier ? names.filter((file) => !this.#classicFiles.has(file)) : [])
      await this.#signed(name, verifier as Verifier).catch((error: unknown) =>
        this.report(
          name,
          asFailure(error),
          "Genode's tools refuse a classic file: ",
          'publish it again, or delete it and its .sig',
        ),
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

  async #tarball({ path, urn }: CatalogEntry, verifier: Verifier): Promise<void> {
    const checkContent = async (file: Uint8Array): Promise<void> => {
      const found = await unpackClassic(path, file, undefined, {
        signal: this.#task.signal,
        force: true,
        maxBytes: LARGEST_TARBALL,
      });
      if (found.urn !== urn) throw new DepotError('wrong-content', 'it has other content than the catalog');
    };
    for (const name of classicFiles(path).filter((file) => !file.endsWith('.sig')))
      await this.#signed(name, verifier, name === classicName(path) ? checkContent : undefined);
  }

  async #signed(name: string, verifier: Verifier, checkContent?: DepotFile['check']): Promise<void> {
    this.#classicFiles.add(name);
    const signature = await this.#read({ name: `${name}.sig`, maxBytes: SIGNATURE_BYTES });
    const check = (file: Uint8Array): Promise<unknown> =>
      verifier.detached(file, signature).then(() => checkContent?.(file));
    await this.#read({ name, maxBytes: LARGEST_TARBALL, check });
  }

  #read(file: DepotFile): Promise<Uint8Array> {
    return requireFile(this.downloads, this.#mirror, file);
  }

  #faultsOf(files: readonly DepotFile[]): Promise<(DepotError | undefined)[]> {
    return mapConcurrently(files, AT_ONCE, (file) =>
      remembered(this.#faults, file.name, () => this.#read(file).then(() => undefined, asFailure)),
    );
  }

  async #reportFiles(files: readonly DepotFile[], lead: string, hint?: string): Promise<void> {
    for (const [at, fault] of (await this.#faultsOf(files)).entries())
      if (fault) this.#reportOnce(fault, lead, files[at]?.name, hint);
  }

  #reportOnce(fault: DepotError, lead: string, what = 'bundles', hint?: string): void {
    if (this.#reported.size < this.#reported.add(fault).size) this.report(what, fault, lead, hint);
  }
}

/** Reads the whole mirror, and reports each damaged or missing file through `task.onProblem`. */
export async function verifyAll(store: Store, overview: Overview, task: Task): Promise<Verified> {
  const { mirror, contents, files, records } = overview;
  const verification = new Verification(mirror, task);
  const attempt = (what: string, work: Promise<void>, lead?: string): Promise<void> =>
    work.catch((error: unknown) => verification.report(what, asFailure(error), lead));
  // A client that has seen a head refuses a mirror that has none.
  const expected = providerNames(store).filter((user) =>
    [findProvider(store, user)].some((known) => known?.seen && isMirrorOf(known, mirror)),
  );
  const providers = [...new Set([...overview.providers, ...expected])].sort();
  for (const user of providers)
    await attempt(
      user,
      verification.provider(store, user),
      `the archives of ${user} cannot be checked, nor all be fetched: `,
    );
  const classic = classicFilesIn(overview);
  // A tarball without a signature is one that is still to be published, or half removed. No client takes it.
  const signedOf = (user: string): string[] => classic.get(user)?.filter((name) => files?.has(`${name}.sig`)) ?? [];
  for (const user of new Set([...providers, ...classic.keys()]))
    await attempt(user, verification.classic(user, signedOf(user)));
  for (const name of records) await attempt(RECORDS + name, verification.closure(name));
  if (!contents && (await mirror.read(CONTENTS, { maxBytes: 2 ** 28 }))) {
    const fault = new DepotError(
      'damaged-mirror',
      `${CONTENTS} is damaged, so a web server cannot tell a copy what it has`,
    );
    verification.report(CONTENTS, fault, '', '"depot mirror prune" writes it again');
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
