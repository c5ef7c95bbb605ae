// The parts of one provider's catalog, as its publisher reads and writes them. A part that the mirror has lost is
// taken from the store's journal, and written again.
import { DepotError } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { remembered } from '../../../task/memo.js';
import { mapConcurrently } from '../../../task/task.js';
import type { PartFolder } from '../../format/catalog/part-folder.js';
import {
  catalogFolder,
  openPart,
  PART_BYTES,
  type PartSink,
  type PartSource,
  partName,
} from '../../format/catalog/parts.js';
import { brotli } from '../../format/encoding/codec.js';
import { sha256 } from '../../format/encoding/seal.js';
import type { Storage } from '../../transport/mirror.js';

const FILES_AT_ONCE = 16;
/** Brotli's best takes 10 ms for a part and saves a twentieth, which is worth it only for a release of the usual size. */
const FEW_PARTS = 300;

export function lostCatalog(user: string, { location }: Storage, what: string): DepotError {
  return new DepotError('lost-catalog', `${location} has lost ${what}, and this store has no copy`, {
    hint:
      `bring it back with "depot mirror copy MIRROR ${location}", or publish from the store that published there last; ` +
      `to start afresh, remove the folders ${user} and ${catalogFolder(user).slice(0, -1)} there and publish everything again`,
  });
}

export class PartStore {
  readonly #mirror: Storage;
  readonly #user: string;
  readonly #journal: PartFolder;
  /** By name, the lengths of the files in the catalog's folder. */
  readonly #sizes: ReadonlyMap<string, number>;
  readonly #made = new Map<string, Uint8Array>();
  readonly #reads = new Map<string, Promise<Uint8Array>>();
  /** By hash, the files that have been read or packed. */
  readonly #files = new Map<string, Uint8Array>();
  readonly #lost = new Set<string>();

  constructor(mirror: Storage, user: string, journal: PartFolder, sizes: ReadonlyMap<string, number>) {
    this.#mirror = mirror;
    this.#user = user;
    this.#journal = journal;
    this.#sizes = sizes;
  }

  readonly read: PartSource = async (hash) =>
    this.#made.get(hash) ?? remembered(this.#reads, hash, () => this.#load(hash));

  readonly add: PartSink = (text) => {
    if (text.length > PART_BYTES)
      throw new DepotError(
        'too-large-to-publish',
        `an entry of the catalog is longer than the ${PART_BYTES} bytes that clients take`,
      );
    const hash = sha256(text);
    this.#made.set(hash, text);
    return hash;
  };

  /** Reads those of these parts that are absent or of another length than the journal's, and so finds what is lost. */
  async check(hashes: readonly string[]): Promise<void> {
    const mayBeLost = (hash: string): boolean => {
      const size = this.#sizes.get(partName(this.#user, hash));
      return !size || size !== (this.#journal.sizeOf(hash) ?? size);
    };
    await mapConcurrently(hashes.filter(mayBeLost), FILES_AT_ONCE, this.read);
  }

  /** Writes what is new or lost. `live` are the parts of the new trees, and `unused` what need not be written. Returns how many were lost. */
  async write(live: readonly string[], unused: readonly string[]): Promise<number> {
    const made = [...this.#made].filter(([hash]) => live.includes(hash) || !unused.includes(hash));
    await mapConcurrently(made, FILES_AT_ONCE, async ([hash, text]) => {
      if (this.#sizes.has(partName(this.#user, hash)) && (await this.#atMirror(hash))) return;
      const file = await brotli(text, made.length > FEW_PARTS ? 5 : 11);
      this.#files.set(hash, file);
      await this.#mirror.write(partName(this.#user, hash), file);
    });
    const lost = live.filter((hash) => this.#lost.has(hash) && !this.#made.has(hash));
    await mapConcurrently(lost, FILES_AT_ONCE, (hash) =>
      this.#mirror.write(partName(this.#user, hash), this.#files.get(hash) as Uint8Array),
    );
    return lost.length;
  }

  /** Copies what is at hand of the live parts into the journal. */
  remember(live: readonly string[]): void {
    for (const hash of live) {
      const file = this.#files.get(hash);
      if (file && this.#journal.sizeOf(hash) !== file.length) this.#journal.write(hash, file);
    }
  }

  async #atMirror(hash: string): Promise<Uint8Array | undefined> {
    const name = partName(this.#user, hash);
    const size = this.#sizes.get(name);
    const file = size && size <= PART_BYTES ? await this.#mirror.read(name, { maxBytes: PART_BYTES }) : undefined;
    const text = file && (await openPart(hash, file).catch(ignoreRecoverable));
    if (file && text) this.#files.set(hash, file);
    return text;
  }

  async #load(hash: string): Promise<Uint8Array> {
    const text = await this.#atMirror(hash);
    if (text) return text;
    const copy = await this.#journal.read(hash);
    if (!copy) throw lostCatalog(this.#user, this.#mirror, `${partName(this.#user, hash)}, a part of the catalog`);
    this.#files.set(hash, copy.file);
    this.#lost.add(hash);
    return copy.text;
  }
}
