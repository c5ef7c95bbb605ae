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
import { FORMAT_1_RECORD, isFormat1Manifest, mayBeOfFormat1 } from '../../format/v1/files.js';
import { Downloads } from '../../transport/downloads.js';
import { type ListedFile, TransferError, writeIfOther } from '../../transport/mirror.js';
import { handoverName } from '../../trust/handover.js';
import { pubkeyName, renewedBy } from '../../trust/pubkey.js';
import { isRollback, readHead } from '../../trust/rules.js';
import { Verifier } from '../../trust/verifier.js';
import { shares } from '../mirror/keys.js';
import { keyConflict, publishedPubkey } from '../mirror/published-key.js';
import { formatRecord, RECORDS, readRecord } from '../mirror/records.js';
import { historyName } from '../mirror/recover.js';
import type { WritableMirror } from '../mirror/writable.js';
import { copyPage } from '../page/copy.js';
import { removeClassicFiles } from '../publish/classic.js';
import {
  blockFilesOf,
  bundleFilesOf,
  type CatalogInventory,
  fileNamed,
  inventoryOf,
  offeredIn,
  travelsAsBlocks,
} from './inventory.js';
import { headAt, type Overview, type VerifiedHead } from './overview.js';
import { Transfer } from './transfer.js';

export interface Copied {
  /** Those whose catalogs the mirror now has as the source does. */
  readonly providers: readonly string[];
  readonly written: { readonly files: number; readonly bytes: number };
  readonly mended: number;
}

/** The mirror's head, if it has a sound one. Refuses to put another provider's in its place, or to take the mirror back. */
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
    const earlier = await earlierHead(mirror, signed);
    await mirror.beginWriting();
    // What the mirror has is read there, and spares the source.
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

    for (const from of head.formerKeys) await this.transfer.refresh(handoverName(user, from));
    // A new key comes after the head that it signs. A new subkey comes before it.
    const isNewKey = earlier !== undefined && head.formerKeys.length > earlier.formerKeys.length;
    if (!isNewKey) await this.#pubkey(user, verifier);
    await this.transfer.refresh(`${user}/download`);
    mirror.requireLock();
    await writeIfOther(mirror, headName(user), bytes);
    if (head.roots) await writeIfOther(mirror, historyName(user, head.sequence), bytes);
    if (isNewKey) await this.#pubkey(user, verifier);
    await this.#dropWithdrawn(inventory);
    await copyPage(source, mirror, head);
    await mirror.record({ providers: [user] });
  }

  /** A closure's record comes after its content, and before its manifest. */
  async closure(name: string, record = readRecord(this.#source.mirror, name)): Promise<void> {
    const { files, archives, dropped } = (await record) ?? {};
    if (dropped) return;
    if (!files)
      throw new DepotError(
        'damaged-mirror',
        `${RECORDS}${name} at ${this.#source.mirror.location} is missing or damaged`,
        { hint: 'publish that closure there again' },
      );
    await this.#mirror.beginWriting();
    const isManifest = (file: string): boolean => file.endsWith('.manifest');
    const failures = await this.transfer.bring(
      'copying a closure',
      files.filter((file) => !isManifest(file)).map((file) => fileNamed(file)),
    );
    if (name !== FORMAT_1_RECORD) refuseIfAny(failures);
    const own = await readRecord(this.#mirror, name);
    const all = [...new Set([...files, ...(own && !own.dropped ? own.files : [])])].sort();
    await writeIfOther(this.#mirror, RECORDS + name, formatRecord({ archives, files: all }));
    await this.#mirror.record({ added: [name] });
    refuseIfAny([
      ...failures,
      ...(await this.transfer.bring(
        'copying a closure',
        files.filter(isManifest).map((file) => fileNamed(file)),
      )),
    ]);
  }

  /** What only a listing shows: closures of format 1, and the classic files that no catalog lists. */
  async rest(failed: readonly string[]): Promise<void> {
    const { files, records, contents } = this.#source;
    const names = [...(files?.keys() ?? [])].sort();
    const old = names.filter(mayBeOfFormat1);
    if (
      old.length > 0 &&
      (!contents || old.some((name) => isFormat1Manifest(name) && !this.transfer.has(name))) &&
      !records.includes(FORMAT_1_RECORD)
    )
      await this.closure(FORMAT_1_RECORD, Promise.resolve({ files: old }));
    const isClassic = (name: string): boolean =>
      archiveOfClassicFile(name) !== undefined || /^[^/]+\/(pubkey|download)$/.test(name);
    const isIndex = (name: string): boolean => /^[^/]+\/(index\/|image\/index\.)/.test(name);
    const others = names.filter(
      (name) => isClassic(name) && !this.transfer.has(name) && !failed.includes(name.split('/')[0] ?? ''),
    );
    for (const name of [...others.filter((other) => !isIndex(other)), ...others.filter(isIndex)])
      await this.transfer.refresh(name);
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
    { verifier }: VerifiedHead,
    earlier: Head | undefined,
  ): Promise<void> {
    const entries = offeredIn(inventory).filter(({ classicBytes }) => classicBytes !== undefined);
    for (const isIndex of [false, true]) {
      await mapConcurrently(
        entries.filter(({ path }) => isIndexFile(path) === isIndex),
        2,
        async ({ path, sequence = Infinity }) => {
          const isUnchanged = !isIndex && sequence <= (earlier?.sequence ?? 0);
          for (const name of classicFiles(path).filter((file) => !file.endsWith('.sig')))
            await this.transfer.bringSigned(name, verifier, isUnchanged);
        },
      );
    }
  }

  /** The source's file, unless that would undo a revocation which the mirror has. */
  async #pubkey(user: string, { pubkey }: Verifier): Promise<void> {
    const own = await publishedPubkey(this.#mirror, user).catch(ignoreRecoverable);
    const merged = own ? await renewedBy(pubkey, own) : pubkey;
    if (merged === pubkey) await this.transfer.refresh(pubkeyName(user));
    else await writeIfOther(this.#mirror, pubkeyName(user), Buffer.from(merged.armored));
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
  // A signed closure relies on its provider's files.
  for (const name of source.records)
    if (failed.length === 0 || !name.endsWith('-signed')) await attempt(copy.closure(name));
  await attempt(copy.rest(failed));
  if (!source.contents && !source.files)
    options.onNote?.('a web server of format 1 cannot tell which closures it has, so only catalogs are copied');
  return { providers, written: { ...mirror.written }, mended: copy.transfer.mended };
}
