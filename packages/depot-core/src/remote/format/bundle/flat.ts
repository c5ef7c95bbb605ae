// An archive as one run of plain bytes: its listing, then its files. Bundles compress this form and patch it.
import {
  type BlockSource,
  type Capability,
  decode,
  decodeBytes,
  encode,
  formatUrn,
  parseUrn,
  readTree,
  type Tree,
  type TreeEntry,
  writeIndex,
} from '@eris-depot/eris/node';
import { decodeSmallFiles } from '@eris-depot/eris/small-files';
import { IndexEncoder } from '@eris-depot/eris/write-index';
import { isIndexFile } from '../../../archive/path.js';
import { type Archive, whileReading } from '../../../archive/reader.js';
import type { StoredArchive } from '../../../store/names.js';
import { mapConcurrently } from '../../../task/task.js';
import { byBytes } from '../../../text/order.js';
import { numbers, withLength } from '../encoding/fields.js';

/** The flat form travels in pieces of this length, which bounds the memory of both sides. */
export const PIECE_BYTES = 8 * 2 ** 20;
export const KINDS = { file: 0, executable: 1, link: 2, folder: 3 } as const;
const FILES_AT_ONCE = 32;
const ROWS_AT_ONCE = 1024;
/** ERIS puts shorter content in small blocks. */
const SMALL_CONTENT = 16384;

/** A run of bytes of a flat form. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A span, and the offset to which it is copied. */
export interface PlacedSpan extends Span {
  readonly to: number;
}

export interface FlatFile extends Span {
  readonly name: string;
  readonly capability: Capability;
}

function rowOf(name: string, entry: TreeEntry): Uint8Array[] {
  const text = (value: string): Uint8Array[] => withLength(Buffer.from(value));
  if (entry.type === 'folder') return [...text(name), numbers([KINDS.folder])];
  if (entry.type === 'link') return [...text(name), numbers([KINDS.link]), ...text(entry.target)];
  return [...text(name), numbers([entry.executable ? KINDS.executable : KINDS.file, entry.size])];
}

function listingOf(entries: readonly [string, TreeEntry][]): Uint8Array {
  const parts = [numbers([entries.length])];
  // Joined as they come, since the arrays of a row take twenty times as much memory as its bytes.
  for (let first = 0; first < entries.length; first += ROWS_AT_ONCE)
    parts.push(Buffer.concat(entries.slice(first, first + ROWS_AT_ONCE).flatMap((entry) => rowOf(...entry))));
  return Buffer.concat(parts);
}

/** The flat form of an archive, of which only the parts that are read are ever in memory. */
export class FlatArchive {
  readonly archive: StoredArchive;
  readonly listing: Uint8Array;
  readonly files: readonly FlatFile[];
  readonly length: number;
  readonly #tree: Tree | undefined;
  readonly #blocks: BlockSource;

  private constructor(archive: StoredArchive, tree: Tree | undefined, blocks: BlockSource) {
    const entries = [...(tree ?? [])].sort(([a], [b]) => byBytes(a, b));
    const files: FlatFile[] = tree
      ? []
      : [{ name: '', capability: parseUrn(archive.urn), start: 0, end: archive.size }];
    this.listing = tree ? listingOf(entries) : new Uint8Array();
    for (const [name, entry] of entries) {
      const start = files.at(-1)?.end ?? this.listing.length;
      if (entry.type === 'file') files.push({ name, capability: entry.capability, start, end: start + entry.size });
    }
    this.files = files;
    this.length = files.at(-1)?.end ?? this.listing.length;
    this.archive = { path: archive.path, urn: archive.urn, size: this.length - this.listing.length };
    this.#tree = tree;
    this.#blocks = blocks;
  }

  /** `tree` saves reading the archive's index again. */
  static async open({ path, urn, size = 0 }: Archive, blocks: BlockSource, tree?: Tree): Promise<FlatArchive> {
    if (isIndexFile(path)) return new FlatArchive({ path, urn, size }, undefined, blocks);
    return new FlatArchive(
      { path, urn, size },
      tree ?? (await readTree(parseUrn(urn), blocks).catch(whileReading(path))),
      blocks,
    );
  }

  get pieces(): number {
    return Math.max(Math.ceil(this.length / PIECE_BYTES), 1);
  }

  piece(index: number): Span {
    return { start: index * PIECE_BYTES, end: Math.min((index + 1) * PIECE_BYTES, this.length) };
  }

  /** Whether encoding the flat form gives the archive's URN again. Another program may have encoded it in its own way. */
  async isCanonical(): Promise<boolean> {
    const isUsual = ({ capability, start, end }: FlatFile): boolean =>
      capability.version === '1.0.0' && capability.blockSize === (end - start < SMALL_CONTENT ? 1024 : 32768);
    if (!this.#tree || !this.files.every(isUsual)) return this.files.every(isUsual);
    const index = new IndexEncoder();
    for (const [name, entry] of this.#tree) {
      if (entry.type === 'file' && entry.compression) return false;
      index.set(name, entry.type === 'folder' ? { type: 'index', capability: await writeIndex(new Map()) } : entry);
    }
    return formatUrn((await encode(index.finish())).capability) === this.archive.urn;
  }

  /** The files that have bytes in a span. */
  filesIn({ start, end }: Span): FlatFile[] {
    let [low, high] = [0, this.files.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.files[middle] as FlatFile).end > start) high = middle;
      else low = middle + 1;
    }
    const found: FlatFile[] = [];
    for (let file = this.files[low]; file && file.start < end; file = this.files[++low])
      if (file.end > file.start) found.push(file);
    return found;
  }

  /** The bytes of these spans, one after another. */
  async read(spans: readonly Span[]): Promise<Uint8Array> {
    const placed: PlacedSpan[] = [];
    let length = 0;
    for (const { start, end } of spans) {
      placed.push({ start, end, to: length });
      length += end - start;
    }
    const bytes = Buffer.allocUnsafe(length);
    await this.copy(bytes, placed);
    return bytes;
  }

  async copy(target: Uint8Array, spans: readonly PlacedSpan[]): Promise<void> {
    for (const { start, end, to } of spans) target.set(this.listing.subarray(start, end), to);
    const parts = spans.flatMap((span) => this.filesIn(span).map((file) => ({ span, file })));
    const whole = parts.flatMap(({ span, file: { capability, start, end } }) =>
      span.start <= start && end <= span.end ? { capability, size: end - start, to: span.to + start - span.start } : [],
    );
    const done = new Set<number>();
    await decodeSmallFiles(whole, this.#blocks, ({ to }, bytes) => {
      target.set(bytes, to);
      done.add(to);
    });
    const rest = parts.filter(
      ({ span, file }) => file.start < span.start || !done.has(span.to + file.start - span.start),
    );
    await mapConcurrently(rest, FILES_AT_ONCE, async ({ span, file }) => {
      const [start, end] = [Math.max(span.start, file.start), Math.min(span.end, file.end)];
      const part = { start: start - file.start, end: end - file.start };
      await this.#copyFile(file, part, target.subarray(span.to + start - span.start)).catch(
        whileReading(file.name ? `${this.archive.path}/${file.name}` : this.archive.path),
      );
    });
  }

  async #copyFile({ capability, start, end }: FlatFile, part: Span, target: Uint8Array): Promise<void> {
    const size = end - start;
    if (capability.level === 0) {
      const bytes = await decodeBytes(capability, this.#blocks, { size });
      return target.set(bytes.subarray(part.start, part.end));
    }
    let at = 0;
    const range = part.end - part.start < size ? part : {};
    for await (const chunk of decode(capability, this.#blocks, { ...range, size, reuse: true })) {
      target.set(chunk, at);
      at += chunk.length;
    }
  }
}
