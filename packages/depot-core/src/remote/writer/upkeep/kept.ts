// Which files of a mirror a prune keeps. Whatever cannot be read stops it, since that might name anything.
import { parseUrn } from '@eris-depot/eris/node';
import { DepotError } from '../../../errors/error.js';
import { ignoreRecoverable, isRecoverable } from '../../../errors/recoverable.js';
import { Visited } from '../../../store/content.js';
import { isFirstSight, memoized } from '../../../task/memo.js';
import { partsAt } from '../../client/remote-catalog.js';
import { blockName } from '../../format/catalog/block-names.js';
import { type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { HEAD_BYTES, type Head, headName } from '../../format/catalog/head.js';
import { classicFiles } from '../../format/classic/tarball.js';
import { baseIdOf } from '../../format/encoding/seal.js';
import type { ListedFile } from '../../transport/mirror.js';
import { unverifiedHead } from '../mirror/journal.js';
import { historyIn, historyName } from '../mirror/recover.js';
import type { WritableMirror } from '../mirror/writable.js';
import { blockFilesOf, bundleFilesOf, inventoryOf, travelsAsBlocks } from './inventory.js';

export class KeptFiles {
  readonly names = new Set<string>();
  /** The ids of the archives that kept heads offer. */
  readonly archives = new Set<string>();
  /** The classic files of withdrawn names. Other classic files are never deleted. */
  readonly withdrawn = new Set<string>();
  readonly #mirror: WritableMirror;
  readonly #files: ReadonlyMap<string, ListedFile>;
  readonly #isRecent: (name?: string) => boolean;
  readonly #visited = new Visited();

  /** `isRecent` tells whether a file, or with no name this moment, lies within the grace period. */
  constructor(mirror: WritableMirror, files: ReadonlyMap<string, ListedFile>, isRecent: (name?: string) => boolean) {
    this.#mirror = mirror;
    this.#files = files;
    this.#isRecent = isRecent;
  }

  /**
   * Keeps a provider's head, and each earlier one that was replaced within the grace period. No signature is checked:
   * a false head could only keep more. `planned` stands for the entries of the head that would be signed.
   */
  async addProvider(user: string, planned?: readonly CatalogEntry[]): Promise<void> {
    const mirror = this.#mirror;
    const { downloads, blocks } = mirror;
    const parts = memoized(partsAt(downloads, [mirror], user));
    const headIn = async (name: string): Promise<ReturnType<typeof unverifiedHead>> =>
      unverifiedHead(await mirror.read(name, { maxBytes: HEAD_BYTES }), user);
    const history = historyIn(user, this.#files.keys());
    const current = await headIn(headName(user));
    if (!current || current.head.sequence < (history[0] ?? 0)) {
      throw new DepotError(
        'lost-catalog',
        `nothing is deleted, because ${headName(user)} at ${mirror.location} is lost or behind`,
        {
          hint: `let ${user} recover it first, with "depot mirror renew" or by publishing`,
        },
      );
    }
    const inventory = await inventoryOf(current.head, mirror, parts, blocks).catch((cause: unknown) =>
      this.#stop(user, cause),
    );
    const entries = planned ?? inventory.entries;
    for (const { path, withdrawn } of entries)
      for (const name of withdrawn ? classicFiles(path) : []) this.withdrawn.add(name);
    await this.#keep(inventory.files, entries, current.head).catch((cause: unknown) => this.#stop(user, cause));
    this.names.add(historyName(user, current.head.sequence));

    // What is about to be withdrawn would have been offered until just now.
    if (planned && this.#isRecent()) await this.#keep([], inventory.entries, current.head).catch(ignoreRecoverable);
    for (const [at, sequence] of history.entries()) {
      const successor = history[at - 1];
      if (successor === undefined ? sequence === current.head.sequence : !this.#isRecent(historyName(user, successor)))
        continue;
      const earlier = await headIn(historyName(user, sequence));
      const old =
        earlier && (await inventoryOf(earlier.head, mirror, parts, blocks, this.names).catch(ignoreRecoverable));
      this.names.add(historyName(user, sequence));
      if (!earlier || !old) continue;
      for (const { name } of old.files) this.names.add(name);
      // One by one, since no other head brings these entries up again if one of them is damaged.
      for (const entry of old.entries) await this.#keep([], [entry], earlier.head).catch(ignoreRecoverable);
    }
  }

  async #keep(files: readonly { name: string }[], entries: readonly CatalogEntry[], head: Head): Promise<void> {
    for (const { name } of files) this.names.add(name);
    for (const entry of entries.filter(isOffered)) {
      this.#mirror.options.signal?.throwIfAborted();
      for (const name of [...bundleFilesOf(entry).map((file) => file.name), ...classicFiles(entry.path)])
        this.names.add(name);
      // Blocks from before a mirror became compact stay as long as their archive does.
      const hasBlocks = travelsAsBlocks(head, entry) || this.#files.has(blockName(parseUrn(entry.urn).reference));
      if (!isFirstSight(this.archives, baseIdOf(entry)) || !hasBlocks) continue;
      for (const { name } of await blockFilesOf(entry, this.#mirror.blocks, this.#visited)) this.names.add(name);
    }
  }

  #stop(user: string, cause: unknown): never {
    if (!isRecoverable(cause)) throw cause;
    const { location } = this.#mirror;
    throw new DepotError(
      'damaged-mirror',
      `nothing is deleted, because what ${user} needs cannot be read: ${cause.message}`,
      {
        hint: `"depot mirror verify ${location}" says what is damaged; mend it by publishing again or with "depot mirror copy"`,
        cause,
      },
    );
  }
}
