// From the pieces of a flat form back to ERIS blocks, with one piece in memory at a time.

import type { ListedFile, Listing } from '@eris-depot/eris/folder-writer';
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

/** Gets an archive's listing, and then the contents of its files end to end, before they have proved its URN. */
export interface FileSink {
  begin(listing: Listing): Promise<void>;
  write(bytes: Uint8Array): Promise<void>;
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

  async *stream(length: number, files?: FileSink): AsyncGenerator<Uint8Array> {
    for (let left = length; left > 0; ) {
      await this.fill(1);
      const chunk = this.take(left);
      if (chunk.length === 0) throw malformed('it ends too early');
      left -= chunk.length;
      await files?.write(chunk);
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

async function readListing(reader: PieceReader): Promise<Listing> {
  const count = await reader.row((fields) => fields.number());
  if (count > INDEX_LIMITS.entries) throw malformed(`an archive has more than ${INDEX_LIMITS.entries} entries`);
  const files: ListedFile[] = [];
  const links: Listing['links'][number][] = [];
  const emptyFolders: string[] = [];
  let textBytes = 0;
  const parseRow = (fields: FieldReader): void => {
    const text = (): string => Buffer.from(fields.bytes()).toString();
    const [name, kind] = [text(), fields.number()];
    if (kind === KINDS.link) links.push({ name, target: text() });
    else if (kind === KINDS.folder) emptyFolders.push(name);
    else files.push({ name, size: fields.number(), executable: kind === KINDS.executable });
    textBytes += fields.position;
    if (textBytes > INDEX_LIMITS.indexBytes) throw malformed('its listing is longer than an index may be');
  };
  for (let row = 0; row < count; row++) await reader.row(parseRow);
  return { files, links, emptyFolders };
}

async function encodeFolder(
  reader: PieceReader,
  stated: number | undefined,
  sink?: BlockSink,
  files?: FileSink,
): Promise<{ capability: Capability; size: number } | undefined> {
  const listing = await readListing(reader);
  const size = listing.files.reduce((sum, file) => sum + file.size, 0);
  if (size !== (stated ?? size)) return undefined;
  await files?.begin(listing);
  const index = new IndexEncoder();
  for (const { name, target } of listing.links) index.set(name, { type: 'link', target });
  const empty = listing.emptyFolders.length > 0 && (await writeIndex(new Map(), sink));
  for (const name of listing.emptyFolders) if (empty) index.set(name, { type: 'index', capability: empty });
  const add = ({ name, size, executable }: ListedFile, capability: Capability): void =>
    index.set(name, { type: 'file', capability, size, executable });
  // The files that lie within one piece are encoded together, which is much faster for small ones.
  const batch = new Map<ListedFile, Uint8Array>();
  let start = reader.held;
  const flush = async (): Promise<void> => {
    await files?.write(start.subarray(0, start.length - reader.held.length));
    const capabilities = await encodeMany([...batch.values()], sink);
    for (const [at, file] of [...batch.keys()].entries()) add(file, capabilities[at] as Capability);
    batch.clear();
    start = reader.held;
  };
  for (const file of listing.files) {
    if (batch.size >= FILES_AT_ONCE) await flush();
    if (file.size <= reader.held.length) batch.set(file, reader.take(file.size));
    else {
      await flush();
      add(file, (await encode(reader.stream(file.size, files), sink)).capability);
      start = reader.held;
    }
  }
  await flush();
  return { capability: (await encode(index.finish(), sink)).capability, size };
}

/** Refuses unless the pieces encode to the archive's URN, and gives its size. Until then the blocks in `sink` have no name. */
export async function encodeFlat(
  { path, urn, size }: Archive,
  pieces: Pieces,
  sink?: BlockSink,
  files?: FileSink,
): Promise<number> {
  const reader = new PieceReader(pieces);
  try {
    const found = isIndexFile(path)
      ? await encode(reader.stream(size ?? 0), sink)
      : await encodeFolder(reader, size, sink, files);
    if (found && formatUrn(found.capability) === urn) return found.size;
    throw new DepotError('wrong-content', `what it holds is not ${path}: the URN does not match`);
  } finally {
    await reader.close();
  }
}
