// Writes a folder from a list of its entries, and then the contents of its files end to end. Any thread makes the files.
import { closeSync, mkdirSync } from 'node:fs';
import { BATCH_BYTES, GROUPS_AHEAD } from '../blocks.js';
import { takeBuffer } from '../buffers.js';
import { badIndex, checkPrefixes, joinPath, joinTarget } from '../fs/entries.js';
import { checkWritable, makeFolders, makeLinks, type Shape } from './decode-folder.js';
import { createFile } from './descriptors.js';
import { writePlainOnAnyThread } from './threads.js';
import type { FilePart } from './write-plain-job.js';

export interface ListedFile {
  readonly name: string;
  readonly size: number;
  readonly executable: boolean;
}

export interface Listing {
  /** In the order of their contents. */
  readonly files: readonly ListedFile[];
  readonly links: readonly { readonly name: string; readonly target: string }[];
  readonly emptyFolders: readonly string[];
}

/** Bounds the batches of files that have few bytes or none. */
const PARTS_AT_ONCE = 256;

/** The listing may be a stranger's, so it has to keep the rules of an index before anything is made. */
function shapeOf({ files, links, emptyFolders }: Listing): Shape {
  const shape: Shape = [
    ...files.map(({ name }) => [name, { type: 'file' }] as const),
    ...links.map(({ name, target }) => [name, { type: 'link', target: joinTarget(name, target.split('/')) }] as const),
    ...emptyFolders.map((name) => [name, { type: 'folder' }] as const),
  ];
  const paths = Array.from(shape, ([path]) => joinPath(path.split('/')));
  if (new Set(paths).size < paths.length) throw badIndex('a path occurs twice');
  checkPrefixes(paths);
  checkWritable(shape);
  return shape;
}

/** Call `begin`, `write` for all the bytes, and `end`. After a failure, call `settle` before removing the folder. */
export class FolderWriter {
  readonly #folder: string;
  readonly #underWay: Promise<void>[] = [];
  #listing: Listing = { files: [], links: [], emptyFolders: [] };
  /** The file that the next byte belongs to, and how much of it has come. */
  #next = 0;
  #position = 0;
  #batch: { readonly data: Uint8Array; readonly parts: FilePart[]; filled: number } | undefined;

  /** `folder` must not exist. */
  constructor(folder: string) {
    this.#folder = folder;
  }

  async begin(listing: Listing): Promise<void> {
    const shape = shapeOf(listing);
    this.#listing = listing;
    mkdirSync(this.#folder);
    await makeFolders(shape, this.#folder, undefined);
  }

  /** The bytes are copied, and may be written only after the call has returned. */
  async write(bytes: Uint8Array): Promise<void> {
    let rest = bytes;
    for (let file = this.#listing.files[this.#next]; file; file = this.#listing.files[this.#next]) {
      if (rest.length === 0 && file.size > 0) return;
      this.#batch ??= { data: takeBuffer(BATCH_BYTES), parts: [], filled: 0 };
      const batch = this.#batch;
      const length = Math.min(file.size - this.#position, rest.length, BATCH_BYTES - batch.filled);
      batch.data.set(rest.subarray(0, length), batch.filled);
      batch.filled += length;
      batch.parts.push(this.#partOf(file, length));
      rest = rest.subarray(length);
      if (batch.filled === BATCH_BYTES || batch.parts.length === PARTS_AT_ONCE) await this.#send();
    }
  }

  async end(): Promise<void> {
    await this.write(new Uint8Array());
    await this.#send();
    await Promise.all(this.#underWay);
    // Links come last, so that nothing is written through one.
    makeLinks(
      this.#listing.links.map(({ name, target }) => [name, { type: 'link', target }]),
      this.#folder,
    );
  }

  /** Waits until no thread writes any more. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.#underWay);
  }

  #partOf({ name, size, executable }: ListedFile, length: number): FilePart {
    const [path, position] = [`${this.#folder}/${name}`, this.#position];
    this.#position = position + length === size ? 0 : position + length;
    if (this.#position === 0) this.#next++;
    if (length === size) return { path, length, executable };
    // The batches of one file may be written in any order, so it has to be there first.
    if (position === 0) closeSync(createFile(path, executable));
    return { path, length, executable, position };
  }

  async #send(): Promise<void> {
    if (!this.#batch) return;
    const { data, parts, filled } = this.#batch;
    this.#batch = undefined;
    const written = writePlainOnAnyThread({ kind: 'write-plain', data: data.subarray(0, filled), parts });
    // A failure is thrown when its turn comes, and must not count as unhandled before that.
    written.catch(() => {});
    if (this.#underWay.push(written) > GROUPS_AHEAD) await this.#underWay.shift();
  }
}
