// From the pieces of a flat form back to ERIS blocks, with one piece in memory at a time.
import {
  type BlockSink,
  type Capability,
  encode,
  encodeMany,
  formatUrn,
  INDEX_LIMITS,
  writeIndex,
} from '@eris-depot/eris/node';
import { IndexEncoder } from '@eris-depot/eris/write-index';
import { isIndexFile } from '../../../archive/path.js';
import type { Archive } from '../../../archive/reader.js';
import { DepotError } from '../../../errors/error.js';
import { FieldReader, malformed } from '../encoding/fields.js';
import { KINDS } from './flat.js';

export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** The most bytes that one row of a listing takes: a path, a link's target, and their lengths. */
const LONGEST_ROW = 2 * INDEX_LIMITS.pathBytes + 32;
const FILES_AT_ONCE = 2048;

interface ListedFile {
  readonly name: string;
  readonly size: number;
  readonly executable: boolean;
}

class PieceReader {
  /** What has arrived and is not read yet. */
  held: Uint8Array = new Uint8Array();
  readonly #pieces: AsyncGenerator<Uint8Array>;
  #hasEnded = false;

  constructor(pieces: Pieces) {
    this.#pieces = (async function* (): AsyncGenerator<Uint8Array> {
      yield* pieces;
    })();
  }

  /** Holds at least `length` bytes afterwards, unless the pieces end first. */
  async fill(length: number): Promise<void> {
    while (this.held.length < length && !this.#hasEnded) {
      const { done, value } = await this.#pieces.next();
      if (done) this.#hasEnded = true;
      else this.held = this.held.length > 0 ? Buffer.concat([this.held, value]) : value;
    }
  }

  take(length: number): Uint8Array {
    const taken = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    return taken;
  }

  async *stream(length: number): AsyncGenerator<Uint8Array> {
    for (let left = length; left > 0; ) {
      await this.fill(1);
      const chunk = this.take(left);
      if (chunk.length === 0) throw malformed('it ends too early');
      left -= chunk.length;
      yield chunk;
    }
  }

  /** Parses one row of the listing. */
  async row<T>(parse: (fields: FieldReader) => T): Promise<T> {
    await this.fill(LONGEST_ROW);
    const fields = new FieldReader(this.held.subarray(0, LONGEST_ROW));
    const value = parse(fields);
    this.take(fields.position);
    return value;
  }

  async close(): Promise<void> {
    await this.#pieces.return(undefined);
  }
}

/** Puts links and empty folders into `index`, and returns the files. */
async function readListing(reader: PieceReader, index: IndexEncoder, sink?: BlockSink): Promise<ListedFile[]> {
  const count = await reader.row((fields) => fields.number());
  if (count > INDEX_LIMITS.entries) throw malformed(`an archive has more than ${INDEX_LIMITS.entries} entries`);
  const files: ListedFile[] = [];
  const folders: string[] = [];
  let textBytes = 0;
  const parseRow = (fields: FieldReader): void => {
    const text = (): string => Buffer.from(fields.bytes()).toString();
    const [name, kind] = [text(), fields.number()];
    if (kind === KINDS.link) index.set(name, { type: 'link', target: text() });
    else if (kind === KINDS.folder) folders.push(name);
    else files.push({ name, size: fields.number(), executable: kind === KINDS.executable });
    textBytes += fields.position;
    if (textBytes > INDEX_LIMITS.indexBytes) throw malformed('its listing is longer than an index may be');
  };
  for (let row = 0; row < count; row++) await reader.row(parseRow);
  const empty = folders.length > 0 && (await writeIndex(new Map(), sink));
  for (const name of folders) if (empty) index.set(name, { type: 'index', capability: empty });
  return files;
}

async function encodeFolder(
  reader: PieceReader,
  stated: number | undefined,
  sink?: BlockSink,
): Promise<{ capability: Capability; size: number } | undefined> {
  const index = new IndexEncoder();
  const files = await readListing(reader, index, sink);
  const size = files.reduce((sum, file) => sum + file.size, 0);
  if (size !== (stated ?? size)) return undefined;
  const add = ({ name, ...file }: ListedFile, capability: Capability): void =>
    void index.set(name, { type: 'file', capability, ...file });
  // The files that lie within one piece are encoded together, which is much faster for small ones.
  const batch = new Map<ListedFile, Uint8Array>();
  const flush = async (): Promise<void> => {
    const capabilities = await encodeMany([...batch.values()], sink);
    for (const [at, file] of [...batch.keys()].entries()) add(file, capabilities[at] as Capability);
    batch.clear();
  };
  for (const file of files) {
    if (batch.size >= FILES_AT_ONCE) await flush();
    if (file.size <= reader.held.length) batch.set(file, reader.take(file.size));
    else {
      await flush();
      add(file, (await encode(reader.stream(file.size), sink)).capability);
    }
  }
  await flush();
  return { capability: (await encode(index.finish(), sink)).capability, size };
}

/** Refuses unless the pieces encode to the archive's URN, and gives its size. Until then the blocks in `sink` have no name. */
export async function encodeFlat({ path, urn, size }: Archive, pieces: Pieces, sink?: BlockSink): Promise<number> {
  const reader = new PieceReader(pieces);
  try {
    const found = isIndexFile(path)
      ? await encode(reader.stream(size ?? 0), sink)
      : await encodeFolder(reader, size, sink);
    if (found && formatUrn(found.capability) === urn) return found.size;
    throw new DepotError('wrong-content', `what it holds is not ${path}: the URN does not match`);
  } finally {
    await reader.close();
  }
}
