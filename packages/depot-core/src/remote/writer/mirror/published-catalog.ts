// One provider's catalog at a mirror, from reading it to signing its next head.
import { parseUrn } from '@eris-depot/eris/node';
import { writeClosure } from '../../../archive/closure.js';
import { generatedOver } from '../../../archive/generated.js';
import { partsOf } from '../../../archive/path.js';
import type { ArchiveReader } from '../../../archive/reader.js';
import { DepotError, waysOut } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { memoized } from '../../../task/memo.js';
import { CatalogInParts, type Roots } from '../../format/catalog/catalog.js';
import { CatalogDraft } from '../../format/catalog/draft.js';
import { type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { formatHead, HEAD_BYTES, type Head, headName } from '../../format/catalog/head.js';
import { PartTree } from '../../format/catalog/tree.js';
import { publicLocation } from '../../transport/locations.js';
import { writeIfOther } from '../../transport/mirror.js';
import { furtherMirrors, writeDownload } from '../../trust/addresses.js';
import { HANDOVER_BYTES, handoverName } from '../../trust/handover.js';
import { findProvider, type Provider } from '../../trust/providers.js';
import { pubkeyName } from '../../trust/pubkey.js';
import { signatureOf } from '../../trust/verifier.js';
import { writePage } from '../page/page.js';
import type { OtherProvider } from '../page/parts.js';
import { copyIndex } from './blocks.js';
import { Journal } from './journal.js';
import { type Keys, openKeys, signClassicFilesAgain } from './keys.js';
import { publishedPubkey, type Signing, writePubkey } from './published-key.js';
import { type Found, findCatalog, historyName } from './recover.js';
import { blocksOf } from './retrieve.js';
import type { WritableMirror } from './writable.js';

export interface CommitOptions {
  /** Where clients will find the mirror. */
  readonly urls?: readonly string[] | undefined;
  /** For how many seconds this head and later ones are good. 0 is for ever; by default it stays as it is. */
  readonly lifetime?: number | undefined;
  /** Signs a new head even if nothing has changed. */
  readonly renews?: boolean | undefined;
  /** What the publisher has of other providers' archives, for the page. By default the store's. */
  readonly reader?: ArchiveReader | undefined;
  /** A project's providers, which the page names before the store's. */
  readonly providers?: readonly Provider[] | undefined;
}

export class PublishedCatalog {
  readonly keys: Keys;
  readonly draft: CatalogDraft;
  /** Recovered entries. The mirror may lack their files or, if they are withdrawn, may still have them. */
  readonly recovered: CatalogEntry[];
  /** How many classic files the commit has signed with a new key. */
  signedAgain = 0;
  readonly #mirror: WritableMirror;
  readonly #journal: Journal;
  readonly #found: Found;
  readonly #empty: string;
  #formerKeys: readonly string[];

  private constructor(
    mirror: WritableMirror,
    journal: Journal,
    keys: Keys,
    found: Found,
    base: CatalogInParts,
    empty: string,
  ) {
    this.keys = keys;
    this.draft = new CatalogDraft(base, Math.max(found.newest?.sequence ?? 0, journal.highestSequence()) + 1);
    this.recovered = [...found.restored];
    this.#mirror = mirror;
    this.#journal = journal;
    this.#found = found;
    this.#empty = empty;
    this.#formerKeys = found.newest?.formerKeys ?? [];
  }

  /** Writes nothing. `handovers` are those that `key rotate` has just signed. */
  static async open(
    mirror: WritableMirror,
    signing: Signing,
    handovers?: Keys['handovers'],
  ): Promise<PublishedCatalog> {
    const journal = new Journal(mirror.store, signing.user, mirror);
    const keys = await openKeys(mirror, journal, signing, handovers);
    const found = await findCatalog(mirror, journal, keys);
    const { parts, shown, newest, merged } = found;
    const empty = PartTree.empty(parts.add);
    const roots = (merged ? undefined : shown?.head.roots) ?? { entries: empty, names: empty };
    const base = new CatalogInParts(keys.user, roots, parts.read);
    await parts.check(await base.hashes());
    const catalog = new PublishedCatalog(mirror, journal, keys, found, base, empty);
    for (const entry of merged ?? []) await catalog.draft.put(entry);

    const wasCompact = newest !== undefined && newest.catalog === undefined;
    if (wasCompact && mirror.options.compact === undefined) mirror.settings = { ...mirror.settings, compact: true };
    // To be no longer compact, the mirror needs the blocks of all that it has.
    if (wasCompact && !mirror.settings.compact)
      catalog.recovered.push(...(await catalog.draft.entries()).filter(isOffered));
    return catalog;
  }

  get exists(): boolean {
    return this.#found.newest !== undefined;
  }

  async signedAt(): Promise<Date | undefined> {
    const { shown } = this.#found;
    return (shown && (await signatureOf(shown.bytes))?.created) ?? undefined;
  }

  /** Refuses to go on without a handover, which clients who hold that key need. With `force` they are given up. */
  async requireHandovers(force = false): Promise<void> {
    const mirror = this.#mirror;
    const { user, handovers } = this.keys;
    for (const from of this.#formerKeys) {
      const name = handoverName(user, from);
      if (handovers.has(from) || (await mirror.sizeOf(name))) continue;
      if (!force)
        throw new DepotError('lost-catalog', `${mirror.location} has lost ${name}, and this store has no copy`, {
          ...waysOut(
            'restore that file from a mirror',
            'run the same "depot key rotate" again',
            'use --force, which gives up the clients that still hold that key',
          ),
        });
      this.#formerKeys = this.#formerKeys.filter((other) => other !== from);
    }
  }

  /** The files of all entries have to be at the mirror. Everything is written before what names it. */
  async commit(options: CommitOptions = {}): Promise<Head> {
    const mirror = this.#mirror;
    const { store, options: task } = mirror;
    const { user, signer, former } = this.keys;
    const { parts, shown, newest, restored } = this.#found;
    await mirror.beginWriting();
    const arches = [
      ...new Set([...(newest?.arches ?? []), ...this.draft.changes.flatMap(({ path }) => partsOf(path).arch ?? [])]),
    ].sort();
    const roots = await this.draft.write(parts.add, arches);
    const live = await new CatalogInParts(user, roots, parts.read).hashes();
    const mended = await parts.write(live, [this.#empty]);
    const catalog = mirror.settings.compact ? undefined : await this.#writeIndex();
    const handovers = await this.#writeHandovers();
    if (former) this.signedAgain = await signClassicFilesAgain(mirror, this.keys);
    else await writePubkey(store, mirror, this.keys);
    const stated = await writeDownload(mirror, user, options.urls, options.urls || !newest ? task : {});
    const urls = options.urls?.length || !newest?.mirrors.length ? stated : newest.mirrors;
    await mirror.record({ providers: [user] });

    const lifetime = (options.lifetime ?? newest?.lifetime) || undefined;
    const formerKeys = [...new Set([...this.#formerKeys, ...handovers.keys()])];
    const next = { provider: user, catalog, roots, arches, mirrors: urls.length > 1 ? urls : [], formerKeys, lifetime };
    const { head, bytes } = await this.#writeHead(next, options.renews === true || former !== undefined);
    await writeIfOther(mirror, historyName(user, head.sequence), bytes);
    if (!task.dryRun) this.#remember(bytes, live, handovers);
    // Last of all, so that a change of key that was interrupted is seen to be unfinished.
    if (former) await mirror.write(pubkeyName(user), Buffer.from(signer.pubkey.armored));
    if (restored.length > 0 || mended > 0 || (newest && !shown)) {
      const what = restored.length > 0 ? `${restored.length} of its names` : 'files of its catalog';
      task.onNote?.(`${mirror.location} had lost ${what}; they are recovered from signed heads and this store`);
    }
    await this.#writePage(head, urls[0], options);
    return head;
  }

  /** The whole catalog as one index in blocks/, for clients of format 1. */
  async #writeIndex(): Promise<string> {
    const blocks = generatedOver(this.#mirror.store.blocks);
    const urn = await writeClosure((await this.draft.entries()).filter(isOffered), blocks);
    await copyIndex(parseUrn(urn), blocks, this.#mirror);
    return urn;
  }

  /** Writes the handovers. The result also has those that the head names and that another store has signed. */
  async #writeHandovers(): Promise<Map<string, Uint8Array>> {
    const mirror = this.#mirror;
    const { user, handovers } = this.keys;
    const all = new Map<string, Uint8Array>();
    for (const from of this.#formerKeys) {
      const bytes = handovers.get(from) ?? (await mirror.read(handoverName(user, from), { maxBytes: HANDOVER_BYTES }));
      if (bytes) all.set(from, bytes);
    }
    for (const [from, bytes] of handovers) {
      await writeIfOther(mirror, handoverName(user, from), bytes);
      all.set(from, bytes);
    }
    return all;
  }

  async #writeHead(
    next: Omit<Head, 'sequence'> & { roots: Roots },
    renews: boolean,
  ): Promise<{ head: Head; bytes: Uint8Array }> {
    const mirror = this.#mirror;
    const { user, signer } = this.keys;
    const { shown, newest, file } = this.#found;
    const expires = next.lifetime ? new Date(Math.ceil(Date.now() / 1000 + next.lifetime) * 1000) : undefined;
    const isSame =
      shown?.head.roots &&
      formatHead({ ...shown.head, roots: shown.head.roots }) ===
        formatHead({ ...next, sequence: shown.head.sequence, expires });
    // A head by a subkey that has since been revoked has to be signed again, though its text is the same.
    const isBySigner = shown && (await signatureOf(shown.bytes))?.issuerKeyID.equals(signer.part.getKeyID());
    if (isBySigner && isSame && !renews && shown.head === newest) return shown;

    const head = { ...next, sequence: this.draft.sequence, expires };
    const bytes = await signer.clearsign(formatHead(head));
    if (bytes.length > HEAD_BYTES)
      throw new DepotError(
        'too-large-to-publish',
        `the head would be longer than the ${HEAD_BYTES} bytes that clients take`,
        { hint: 'give fewer or shorter addresses' },
      );
    mirror.requireLock();
    await mirror.update(headName(user), async (current) => {
      // The answer to a write may be lost, and a publisher of format 1 does not take the lock.
      if (current && Buffer.compare(current, bytes) === 0) return undefined;
      if (Buffer.compare(current ?? Buffer.of(), file ?? Buffer.of()) === 0) return bytes;
      throw new DepotError(
        'head-changed',
        `another publisher has changed ${headName(user)} at ${mirror.location} meanwhile`,
        {
          hint: 'run the command again: it goes on where it stopped',
        },
      );
    });
    return { head, bytes };
  }

  #remember(bytes: Uint8Array, live: readonly string[], handovers: Keys['handovers']): void {
    const kept = new Set(live);
    this.#found.parts.remember(live);
    if (this.#journal.save(bytes, handovers)) this.#journal.parts.sweep((hash) => !kept.has(hash));
  }

  #writePage(head: Head, url: string | undefined, { reader, providers }: CommitOptions): Promise<void> {
    const mirror = this.#mirror;
    return writePage(mirror, {
      head,
      previousSequence: this.#found.shown?.head.sequence,
      fingerprints: this.keys.signer.pubkey.fingerprints,
      url,
      catalog: this.draft,
      reader: reader ?? mirror.store.reader(),
      blocksOf: (pkg) => blocksOf(mirror, pkg),
      providerOf: memoized((user: string) => otherProvider(mirror, user, providers)),
    });
  }
}

/** How the publisher trusts another provider on the web, or else the key with which that one publishes here. */
async function otherProvider(
  mirror: WritableMirror,
  user: string,
  providers?: readonly Provider[],
): Promise<OtherProvider | undefined> {
  const known = findProvider(mirror.store, user, providers);
  // An address that needs a password is of no use to a visitor, and not theirs to know.
  const [url] = furtherMirrors(
    [],
    known?.urls.filter((each) => publicLocation(each) === each),
  );
  if (url && known?.fingerprints.length) return { user, fingerprints: known.fingerprints, url };
  const pubkey = await publishedPubkey(mirror, user).catch(ignoreRecoverable);
  return pubkey && { user, fingerprints: pubkey.fingerprints };
}
