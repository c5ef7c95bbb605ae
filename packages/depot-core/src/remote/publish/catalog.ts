// Adding archives to a provider's catalog at a target, and signing its head.

import { type BlockStore, parseUrn, type Tree } from '@eris-depot/eris/node';
import { readClosure, writeClosure } from '../../archive/closure.js';
import { changeDetails, changedFiles } from '../../archive/difference.js';
import { isIndexFile } from '../../archive/path.js';
import { type Archive, readerOfOne } from '../../archive/reader.js';
import { DepotError, type Notice, refuseIfAny } from '../../errors/error.js';
import { ignoreRecoverable, isRecoverable } from '../../errors/recoverable.js';
import { mapConcurrently } from '../../task/task.js';
import { decodeText, textLines } from '../../text/decode.js';
import { byPath, describeArchive, formatManifest, type Manifest, readManifest } from '../bundle/manifest.js';
import { catalogManifest, MANIFEST_FILE_BYTES, type ManifestFile, manifestPatch } from '../bundle/manifest-file.js';
import { makePatch } from '../bundle/patch.js';
import { sha256 } from '../bundle/seal.js';
import { renderPage } from '../page/page.js';
import type { WritableMirror } from '../transport/mirror.js';
import { formatHead, HEAD_BYTES, type Head, headName, readHead } from '../trust/head.js';
import { type Pubkey, readPubkey, renewedBy } from '../trust/pubkey.js';
import type { Signer } from '../trust/signer.js';
import { Verifier } from '../trust/verifier.js';
import { copyIndex } from './blocks.js';
import type { PublishOptions } from './options.js';

export interface Signing {
  /** The provider. Only its own archives are signed. */
  readonly user: string;
  readonly signer: Signer;
}

const SMALL_FILE = { maxBytes: 2 ** 20 };

export async function publishedPubkey(target: WritableMirror, user: string): Promise<Pubkey | undefined> {
  const bytes = await target.read(`${user}/pubkey`, SMALL_FILE);
  return bytes?.length ? readPubkey(bytes, `${target.location}/${user}/pubkey`) : undefined;
}

function mergeManifests(current: Manifest | undefined, added: Manifest): Manifest {
  const archives = new Map(current?.archives);
  for (const [path, archive] of added.archives) {
    const earlier = archives.get(path);
    const classicBytes = archive.classicBytes ?? (earlier?.urn === archive.urn ? earlier.classicBytes : undefined);
    archives.set(path, { ...archive, classicBytes });
  }
  return { archives, bundles: [...(current?.bundles ?? []), ...added.bundles] };
}

/** One provider's part of a target. `blocks` reads the store and the target, and takes what is made here. */
export class PublishedCatalog {
  readonly #target: WritableMirror;
  readonly #signing: Signing;
  readonly #blocks: BlockStore;
  readonly #options: PublishOptions;

  constructor(target: WritableMirror, signing: Signing, blocks: BlockStore, options: PublishOptions) {
    this.#target = target;
    this.#signing = signing;
    this.#blocks = blocks;
    this.#options = options;
  }

  /** What is published now. Refuses, before anything is written, another key or a name with other content. */
  async check(archives: readonly Archive[]): Promise<Manifest | undefined> {
    await this.#requireSameKey();
    const current = await this.#open(await this.#target.read(headName(this.#signing.user), { maxBytes: HEAD_BYTES }));
    await this.#refuseConflicts(current?.manifest, archives);
    return current?.manifest;
  }

  /** Adds archives whose blocks and bundles are at the target. The head is the last thing written. */
  async add(added: Manifest): Promise<Manifest> {
    const { user, signer } = this.#signing;
    await this.#writePubkey();
    const urls = await this.#writeDownload();
    let merged = added;
    await this.#target.update(headName(user), async (bytes) => {
      const current = await this.#open(bytes);
      await this.#refuseConflicts(current?.manifest, [...added.archives.values()]);
      merged = mergeManifests(current?.manifest, added);
      const { archives } = merged;
      const catalog = await writeClosure(archives.values(), this.#blocks);
      await copyIndex(parseUrn(catalog), this.#blocks, this.#target);
      const text = formatManifest(merged);
      const manifest = sha256(text);
      const isSame = current?.head.manifest === manifest;
      await this.#writeSealed(catalogManifest(manifest), text);
      if (current?.text && !isSame)
        await this.#writeSealed(manifestPatch(current.head.manifest), makePatch(current.text, text));

      const head = { provider: user, sequence: (current?.head.sequence ?? 0) + (isSame ? 0 : 1), catalog, manifest };
      const page = await renderPage({ head, archives, urls, pubkey: signer.pubkey }, this.#blocks);
      await this.#write(`${user}/index.html`, Buffer.from(page));
      return isSame ? undefined : signer.clearsign(formatHead(head));
    });
    return merged;
  }

  /** Leaves a file alone if it is right, so that whatever copies the target onwards has nothing to do. */
  async #write(name: string, bytes: Uint8Array): Promise<void> {
    const isAsLong = (await this.#target.sizeOf(name)) === bytes.length;
    const old = isAsLong ? await this.#target.read(name, { maxBytes: bytes.length }) : undefined;
    if (!old || Buffer.compare(old, bytes) !== 0) await this.#target.write(name, bytes);
  }

  async #writeSealed({ name, pack }: ManifestFile, content: Uint8Array): Promise<void> {
    await this.#write(name, await pack(content));
  }

  /** New clients need the renewal of a key, or they refuse what it signs after its first expiry. */
  async #writePubkey(): Promise<void> {
    const { user, signer } = this.#signing;
    const name = `${user}/pubkey`;
    await this.#target.create(name, Buffer.from(signer.pubkey.armored));
    const published = await this.#requireSameKey();
    if (!published) return;
    const { armored } = await renewedBy(published, signer.pubkey);
    if (armored !== published.armored) await this.#target.write(name, Buffer.from(armored));
  }

  async #writeDownload(): Promise<readonly string[]> {
    const name = `${this.#signing.user}/download`;
    const old = this.#options.urls ? undefined : await this.#target.read(name, SMALL_FILE);
    const kept = textLines(decodeText(old ?? new Uint8Array(), name)).map(({ text }) => text);
    if (kept.length > 0) return kept;
    const urls = this.#options.urls ?? [this.#target.url];
    await this.#write(name, Buffer.from(urls.map((url) => `${url}\n`).join('')));
    if (!this.#options.urls) this.#options.onNote?.(`${name} says ${urls[0]}; give the public address with --url`);
    return urls;
  }

  async #requireSameKey(): Promise<Pubkey | undefined> {
    const { user, signer } = this.#signing;
    const published = await publishedPubkey(this.#target, user);
    if (!published || signer.pubkey.fingerprints.every((own) => published.fingerprints.includes(own))) return published;
    throw new DepotError('key-conflict', `${user} has published at ${this.#target.location} with another key`, {
      details: [
        ['published', published.fingerprints.join(', ')],
        ['given', signer.pubkey.fingerprints.join(', ')],
      ],
      hint: `sign with that key; to change keys, remove the folder ${user} there and publish everything again`,
    });
  }

  async #open(
    bytes: Uint8Array | undefined,
  ): Promise<{ head: Head; manifest: Manifest; text?: Uint8Array } | undefined> {
    if (!bytes) return undefined;
    const { user, signer } = this.#signing;
    // Whoever else can write to the target must not get names signed by slipping them into the old catalog.
    const head = await readHead(bytes, user, new Verifier(user, signer.pubkey, {})).catch((cause: unknown) => {
      if (!isRecoverable(cause)) throw cause;
      const message = `cannot add to ${headName(user)} at ${this.#target.location}: ${cause.message}`;
      throw new DepotError(cause.code, message, { hint: 'restore that file from a mirror or a backup', cause });
    });
    const { name, unpack } = catalogManifest(head.manifest);
    const sealed = await this.#target.read(name, { maxBytes: MANIFEST_FILE_BYTES });
    const text = sealed && (await unpack(sealed).catch(ignoreRecoverable));
    if (text && sha256(text) === head.manifest) return { head, text, manifest: await readManifest(head.catalog, text) };
    const reader = await readClosure(head.catalog, this.#blocks, 'the catalog');
    const archives = await mapConcurrently(reader.archives.keys(), 8, (path) => describeArchive(reader, path));
    return { head, manifest: { archives: byPath(archives), bundles: [] } };
  }

  async #refuseConflicts(current: Manifest | undefined, archives: readonly Archive[]): Promise<void> {
    if (this.#options.replace) return;
    const filesOf = (archive: Archive): Promise<Tree> => readerOfOne(archive, this.#blocks).files(archive.path);
    const conflicts: Notice[] = [];
    for (const archive of archives) {
      const published = current?.archives.get(archive.path);
      if (!published || published.urn === archive.urn || isIndexFile(archive.path)) continue;
      conflicts.push({
        code: 'name-conflict',
        message: `${archive.path} is published at ${this.#target.location} with other content`,
        details:
          conflicts.length > 0 ? [] : changeDetails(changedFiles(await filesOf(published), await filesOf(archive))),
        hint: 'give the new content a new version, or rebind the name with --replace',
      });
    }
    refuseIfAny(conflicts);
  }
}
