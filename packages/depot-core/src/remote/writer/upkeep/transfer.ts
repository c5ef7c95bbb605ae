// Bringing single files from one mirror to another, each checked before it is written.

import { parseReference } from '@eris-depot/eris/node';
import { DepotError } from '../../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../../errors/recoverable.js';
import { mapConcurrently, startStep } from '../../../task/task.js';
import { CLASSIC_BYTES, SIGNATURE_BYTES } from '../../format/classic/tarball.js';
import type { Downloads } from '../../transport/downloads.js';
import { type ListedFile, type Mirror, writeIfOther } from '../../transport/mirror.js';
import type { Verifier } from '../../trust/verifier.js';
import type { WritableMirror } from '../mirror/writable.js';
import { type DepotFile, distinct, getFile, requireFile } from './inventory.js';

const FILES_AT_ONCE = 8;
/** The largest tarball that a client can accept, with `fetch --max-size`. */
const LARGEST_FILE = 8 * CLASSIC_BYTES;

export class Transfer {
  /** The files that the copy had, but damaged. */
  mended = 0;
  readonly #mirror: WritableMirror;
  readonly #source: Mirror;
  readonly #downloads: Downloads;
  readonly #present: ReadonlyMap<string, ListedFile>;
  readonly #done = new Set<string>();

  constructor(mirror: WritableMirror, source: Mirror, downloads: Downloads, present: ReadonlyMap<string, ListedFile>) {
    this.#mirror = mirror;
    this.#source = source;
    this.#downloads = downloads;
    this.#present = present;
  }

  /** Files whose content never changes. The source is asked only for those that the copy lacks. Returns the failures. */
  async bring(step: string, files: readonly DepotFile[]): Promise<DepotError[]> {
    const open = distinct(files).filter(({ name }) => !this.#done.has(name));
    const advance = startStep(this.#mirror.options, step, 'files', open.length);
    const failures = await mapConcurrently(open, FILES_AT_ONCE, (file) => this.#bringOne(file).finally(advance));
    if (open.some(({ name }) => name.startsWith('blocks/') && !this.#present.has(name)))
      await this.#mirror.syncBlocks();
    return failures.filter((failure) => failure !== undefined);
  }

  /** A file that is replaced from time to time. Nothing happens if the source lacks it. */
  async refresh(file: string | DepotFile): Promise<void> {
    const wanted = typeof file === 'string' ? { name: file, maxBytes: LARGEST_FILE, fresh: true } : file;
    this.#done.add(wanted.name);
    const bytes = await getFile(this.#downloads, this.#source, wanted);
    if (bytes) await writeIfOther(this.#mirror, wanted.name, bytes);
  }

  /** Whether the copy has a classic file that its signature vouches for. */
  async hasSigned(name: string, verifier: Verifier, signature?: Uint8Array): Promise<boolean> {
    const [own, detached] = [await this.#atCopy(name), signature ?? (await this.#atCopy(`${name}.sig`))];
    return Boolean(own && detached && (await verifier.detached(own, detached).catch(ignoreRecoverable)));
  }

  /** A classic file with its signature. If `isUnchanged`, a sound pair at the copy is known to be the right one. */
  async bringSigned(name: string, verifier: Verifier, isUnchanged: boolean): Promise<void> {
    this.#done.add(name).add(`${name}.sig`);
    if (isUnchanged && (await this.hasSigned(name, verifier))) return;
    const signature = await this.#require({ name: `${name}.sig`, maxBytes: SIGNATURE_BYTES, fresh: true });
    if (!(await this.hasSigned(name, verifier, signature))) {
      const check = (file: Uint8Array): unknown => verifier.detached(file, signature);
      await writeIfOther(this.#mirror, name, await this.#require({ name, maxBytes: LARGEST_FILE, check, fresh: true }));
    }
    await writeIfOther(this.#mirror, `${name}.sig`, signature);
  }

  skip(name: string): void {
    this.#done.add(name);
  }

  /** Whether a file has been dealt with. */
  has(name: string): boolean {
    return this.#done.has(name);
  }

  async #atCopy(name: string): Promise<Uint8Array | undefined> {
    const size = this.#present.get(name)?.size;
    return size === undefined || size > LARGEST_FILE ? undefined : this.#mirror.read(name, { maxBytes: size });
  }

  #require(file: DepotFile): Promise<Uint8Array> {
    return requireFile(this.#downloads, this.#source, file);
  }

  async #bringOne(file: DepotFile): Promise<DepotError | undefined> {
    const { name, check, owner } = file;
    const own = await this.#atCopy(name);
    const isSound = own && check && (await (async () => check(own))().then(() => true, ignoreRecoverable));
    const bytes = isSound ? own : await this.#require(file).catch(asFailure);
    if (bytes instanceof DepotError)
      return owner ? new DepotError(bytes.code, `cannot copy ${owner}: ${bytes.message}`, bytes) : bytes;
    this.#done.add(name);
    if (own && Buffer.compare(own, bytes) === 0) return undefined;
    // Some older files have no checksum. Of those, the source's is at least not taken if it is cut short.
    if (own && !check && Buffer.compare(own.subarray(0, bytes.length), bytes) === 0) return undefined;
    if (own) this.mended++;
    // Blocks are many, so they are synced all together. One that is damaged has to be overwritten in any case.
    if (name.startsWith('blocks/') && !own)
      await this.#mirror.writeBlocks([parseReference(name.slice('blocks/'.length))], [bytes]);
    else await this.#mirror.write(name, bytes);
    return undefined;
  }
}
