// Bringing a mirror up to date from another. A file comes after all that it names, so the copy is whole at every
// moment: content, the catalog's parts, tarballs, indexes, keys, and then the head.

import { generatedOver } from '../../../archive/generated.js';
import { isIndexFile } from '../../../archive/path.js';
import { DepotError, refuseIfAny } from '../../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../../errors/recoverable.js';
import { Visited } from '../../../store/content.js';
import { mapConcurrently } from '../../../task/task.js';
import { pullingBlocks } from '../../client/blocks.js';
import { partsAt } from '../../client/remote-catalog.js';
import { catalogIdOf, HEAD_BYTES, type Head, headName } from '../../format/catalog/head.js';
import { archiveOfClassicFile, classicFiles } from '../../format/classic/tarball.js';
import { Downloads } from '../../transport/downloads.js';
import { type ListedFile, TransferError, writeIfOther } from '../../transport/mirror.js';
import { type Pubkey, pubkeyName, renewedBy } from '../../trust/pubkey.js';
import { isRollback, readHead } from '../../trust/rules.js';
import { Verifier } from '../../trust/verifier.js';
import { shares } from '../mirror/keys.js';
import { keyConflict, publishedPubkey } from '../mirror/published-key.js';
import { historyName } from '../mirror/recover.js';
import type { WritableMirror } from '../mirror/writable.js';
import { copyPage } from '../page/copy.js';
import { removeClassicFiles } from '../publish/classic.js';
import { copyClosures } from './copy-closures.js';
import {
  blockFilesOf,
  bundleFilesOf,
  type CatalogInventory,
  downloadFile,
  handoverFiles,
  inventoryOf,
  offeredIn,
  travelsAsBlocks,
} from './inventory.js';
import { classicFilesIn, classicVerifier, headAt, type Overview, type VerifiedHead } from './overview.js';
import { Transfer } from './transfer.js';

export interface Copied {
  /** Those whose catalogs the copy now has as the source does. */
  readonly providers: readonly string[];
  readonly written: { readonly files: number; readonly bytes: number };
  readonly mended: number;
}

/** The copy's head, if it has a sound one. Refuses to put another provider's in its place, or to take the copy back. */
async function earlierHead(mirror: WritableMirror, { head, verifier }: VerifiedHead): Promise<Head | undefined> {
  const user = head.provider;
  const pubkey = await publishedPubkey(mirror, user).catch(ignoreRecoverable);
  const bytes = await mirror.read(headName(user), { maxBytes: HEAD_BYTES }).catch(ignoreRecoverable);
  let earlier: Head | undefined;
  for (const key of [verifier.pubkey, ...(pubkey ? [pubkey] : [])])
    earlier ??=
      bytes && (await readHead(bytes, user, new Verifier(user, key, {}, { isOwner: true })).catch(ignoreRecoverable));
  if (earlier && isRollback(head, { sequence: earlier.sequence, catalog: catalogIdOf(earlier) })) {
    const message = `${mirror.location} has catalog number ${earlier.sequence} of ${user}, and is not taken back to the source's number ${head.sequence}`;
    throw new DepotError('old-catalog', message, {
      hint: 'copy the other way round, or bring the source up to date first',
    });
  }
  if (earlier && pubkey && !shares(pubkey, [...verifier.pubkey.fingerprints, ...head.formerKeys]))
    throw keyConflict(mirror, user, pubkey, verifier.pubkey, 'copy to another place');
  return earlier;
}

class Copy {
  readonly transfer: Transfer;
  readonly #mirror: WritableMirror;
  readonly #source: Overview;
  readonly #present: ReadonlyMap<string, ListedFile>;
  readonly #downloads: Downloads;
  readonly #verifiers = new Map<string, Verifier>();

  constructor(mirror: WritableMirror, source: Overview, present: ReadonlyMap<string, ListedFile>) {
    this.#present = present;
    this.#mirror = mirror;
    this.#source = source;
    this.#downloads = new Downloads(mirror.options);
    this.transfer = new Transfer(mirror, source.mirror, this.#downloads, present);
  }

  async provider(user: string): Promise<void> {
    const mirror = this.#mirror;
    const { store, options } = mirror;
    const source = this.#source.mirror;
    const signed = await headAt(store, source, user, this.#downloads, options);
    const { head, bytes, verifier } = signed;
    if (signed.pubkeyFault) throw signed.pubkeyFault;
    this.#verifiers.set(user, verifier);
    const earlier = await earlierHead(mirror, signed);
    await mirror.beginWriting();
    // What the copy has is read there, and spares the source.
    const both = [mirror, source];
    const blocks = pullingBlocks(generatedOver(store.blocks), both, mirror.downloads);
    const inventory = await inventoryOf(head, source, partsAt(mirror.downloads, both, user), blocks);
    const content = offeredIn(inventory).map((entry) => bundleFilesOf(entry));
    const visited = new Visited();
    for (const entry of offeredIn(inventory))
      if (travelsAsBlocks(head, entry)) content.push(await blockFilesOf(entry, blocks, visited));
    refuseIfAny(await this.transfer.bring('copying', content.flat()));
    refuseIfAny(await this.transfer.bring('copying the catalog', inventory.files));
    await this.#classicFiles(inventory, signed, earlier);

    for (const file of handoverFiles(head, signed.trusted))
      refuseIfAny(await this.transfer.bring('copying the keys', [file]));
    // A new key comes after the head that it signs. A new subkey comes before it.
    const isNewKey = earlier !== undefined && head.formerKeys.length > earlier.formerKeys.length;
    if (!isNewKey) await this.#pubkey(user, verifier.pubkey, signed.pubkeyFile);
    await this.#download(user);
    mirror.requireLock();
    await writeIfOther(mirror, headName(user), bytes);
    if (head.roots) await writeIfOther(mirror, historyName(user, head.sequence), bytes);
    if (isNewKey) await this.#pubkey(user, verifier.pubkey, signed.pubkeyFile);
    await this.#dropWithdrawn(inventory);
    await copyPage(source, mirror, head);
    await mirror.record({ providers: [user] });
  }

  /** The files that only a listing shows: the classic ones that no catalog lists, and the keys of users without a catalog. */
  async classic(user: string, listed: readonly string[]): Promise<void> {
    const { transfer } = this;
    const names = listed.filter((name) => !transfer.has(name));
    const verifier = this.#verifiers.get(user) ?? (await classicVerifier(this.#downloads, this.#source.mirror, user));
    const isIndex = (name: string): boolean => [archiveOfClassicFile(name)].some((path) => path && isIndexFile(path));
    const classic = names.filter(archiveOfClassicFile);
    for (const name of [...classic.filter((other) => !isIndex(other)), ...classic.filter(isIndex)]) {
      const isSigned = verifier && this.#source.files?.has(`${name}.sig`);
      const fault = isSigned && (await transfer.bringSigned(name, verifier, !this.#isNewer(name)).catch(asFailure));
      if (isSigned && !fault) continue;
      // What cannot be verified is copied as it is, but never over a file that can.
      if (verifier && (await transfer.hasSigned(name, verifier))) {
        if (fault) this.#mirror.options.onProblem?.(fault);
      } else for (const file of [name, `${name}.sig`]) await transfer.refresh(file);
    }
    if (verifier && names.includes(pubkeyName(user))) await this.#pubkey(user, verifier.pubkey);
    if (names.includes(`${user}/download`)) await this.#download(user);
  }

  /** Whether the source's listing shows that a classic file or its signature has changed since it was copied. */
  #isNewer(name: string): boolean {
    return [name, `${name}.sig`].some((file) => {
      const [theirs, own] = [this.#source.files?.get(file), this.#present.get(file)];
      return theirs && (theirs.size !== own?.size || theirs.modified >= own.modified);
    });
  }

  /** Clients of the catalog do without this file, so a damaged one holds nothing back. */
  #download(user: string): Promise<void> {
    return this.transfer
      .refresh(downloadFile(user))
      .catch((error: unknown) => this.#mirror.options.onProblem?.(asFailure(error)));
  }

  /** The source may still have them, for its grace period. They are not copied either. */
  async #dropWithdrawn({ entries }: CatalogInventory): Promise<void> {
    const paths = entries.flatMap(({ path, withdrawn }) => (withdrawn ? path : []));
    for (const name of paths.flatMap(classicFiles)) this.transfer.skip(name);
    await removeClassicFiles(
      this.#mirror,
      paths.filter((path) => classicFiles(path).some((name) => this.#present.has(name))),
    );
  }

  async #classicFiles(
    inventory: CatalogInventory,
    { head, verifier }: VerifiedHead,
    earlier: Head | undefined,
  ): Promise<void> {
    const entries = offeredIn(inventory).filter(({ classicBytes }) => classicBytes !== undefined);
    for (const isIndex of [false, true]) {
      await mapConcurrently(
        entries.filter(({ path }) => isIndexFile(path) === isIndex),
        2,
        async ({ path, sequence = Infinity }) => {
          // An index may be signed again with the same content, so it is asked for with each new head.
          const isKnown = (isIndex ? head.sequence : sequence) <= (earlier?.sequence ?? 0);
          for (const name of classicFiles(path).filter((file) => !file.endsWith('.sig')))
            await this.transfer.bringSigned(name, verifier, isKnown && !(isIndex && this.#isNewer(name)));
        },
      );
    }
  }

  /** The source's file, unless that would undo a revocation which the copy has. */
  async #pubkey(user: string, pubkey: Pubkey, file?: Uint8Array): Promise<void> {
    const own = await publishedPubkey(this.#mirror, user).catch(ignoreRecoverable);
    const merged = own ? await renewedBy(pubkey, own) : pubkey;
    const bytes = merged === pubkey ? file : Buffer.from(merged.armored);
    await (bytes ? writeIfOther(this.#mirror, pubkeyName(user), bytes) : this.transfer.refresh(pubkeyName(user)));
    this.transfer.skip(pubkeyName(user));
  }
}

/** What cannot be copied is a problem of the task. A provider's head is then held back, and the others are copied. */
export async function copyMirror(mirror: WritableMirror, source: Overview): Promise<Copied> {
  const { options } = mirror;
  if (source.contents) mirror.settings = { compact: source.contents.compact, effort: source.contents.effort };
  const copy = new Copy(mirror, source, new Map((await mirror.list('')).map((file) => [file.name, file])));
  const attempt = async (work: Promise<void>): Promise<boolean> => {
    const failure = await work.catch((error: unknown) =>
      error instanceof TransferError ? Promise.reject(error) : asFailure(error),
    );
    if (failure) options.onProblem?.(failure);
    return !failure;
  };
  const providers: string[] = [];
  for (const user of source.providers) if (await attempt(copy.provider(user))) providers.push(user);
  const failed = source.providers.filter((user) => !providers.includes(user));
  await copyClosures(mirror, source, copy.transfer, failed.length === 0, attempt);
  for (const [user, names] of classicFilesIn(source))
    if (!failed.includes(user)) await attempt(copy.classic(user, names));
  if (!source.contents && !source.files)
    options.onNote?.('a web server of format 1 cannot tell which closures it has, so only catalogs are copied');
  return { providers, written: { ...mirror.written }, mended: copy.transfer.mended };
}
