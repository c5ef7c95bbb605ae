// A patch for one piece of an archive of any size. Unchanged files are copied from the base without being compared.
// The rest is patched against a window: those parts of the base that are likely to resemble it.
import { formatUrn } from '@eris-depot/eris/node';
import { memoized } from '../../../task/memo.js';
import { FieldReader, malformed, numbers, withLength } from '../encoding/fields.js';
import { applyPatch, makePatch } from '../encoding/patch.js';
import { type Anchors, anchorsIn, indexAnchors } from './anchors.js';
import { type FlatArchive, type FlatFile, PIECE_BYTES, type PlacedSpan, type Span } from './flat.js';

const WINDOW_BYTES = 12 * 2 ** 20;
/** How much of the base is taken on either side of a place that looks alike. */
const MARGIN = 65536;
/** A longer file is searched for the places that resemble a piece. A shorter one is taken whole. */
const WHOLE_FILE_BYTES = 2 * 2 ** 20;

const lengthOf = (spans: readonly Span[]): number => spans.reduce((sum, { start, end }) => sum + end - start, 0);

/** Sorts and joins spans, and leaves out what does not fit a window. */
function windowOf(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  let room = WINDOW_BYTES;
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    const start = Math.max(span.start, last?.end ?? 0);
    const end = Math.min(span.end, start + room);
    if (end <= start) continue;
    room -= end - start;
    if (last?.end === start) joined[joined.length - 1] = { start: last.start, end };
    else joined.push({ start, end });
  }
  return joined;
}

/** The spans of a piece that no copy from the base covers. */
function gapsBetween(copies: readonly PlacedSpan[], length: number): Span[] {
  const ends = [0, ...copies.map(({ start, end, to }) => to + end - start)];
  return ends.map((start, index) => ({ start, end: copies[index]?.to ?? length }));
}

const around = ({ start, end }: Span, within: Span): Span => ({
  start: Math.max(start - MARGIN, within.start),
  end: Math.min(end + MARGIN, within.end),
});

/** Makes the patches from one archive to the pieces of another. */
export class Patcher {
  readonly #base: FlatArchive;
  readonly #next: FlatArchive;
  readonly #byContent: ReadonlyMap<string, FlatFile>;
  readonly #byName: ReadonlyMap<string, FlatFile>;
  readonly #anchorsOf: (file: FlatFile) => Promise<Anchors>;

  constructor(base: FlatArchive, next: FlatArchive) {
    const files = base.pieces > 1 ? base.files : [];
    this.#base = base;
    this.#next = next;
    this.#byContent = new Map(files.map((file) => [formatUrn(file.capability), file]));
    // A library's name often holds its version, so names are also compared without their digits.
    this.#byName = new Map([
      ...files.map((file) => [file.name.replace(/\d+/g, '0'), file] as const),
      ...files.map((file) => [file.name, file] as const),
    ]);
    this.#anchorsOf = memoized((file: FlatFile) => indexAnchors(base, file));
  }

  async patch(index: number): Promise<Uint8Array> {
    const piece = this.#next.piece(index);
    const copies = this.#copies(piece);
    const gaps = gapsBetween(copies, piece.end - piece.start);
    const changed = gaps.map(({ start, end }) => ({ start: piece.start + start, end: piece.start + end }));
    const window = windowOf(this.#base.pieces > 1 ? await this.#resembling(piece) : [this.#base.piece(0)]);
    const patch = makePatch(await this.#base.read(window), await this.#next.read(changed));
    const copyFields = copies.flatMap(({ start, end, to }, at) => [to - (gaps[at] as Span).start, start, end - start]);
    const windowFields = window.flatMap(({ start, end }) => [start, end - start]);
    return Buffer.concat([...withLength(numbers(copyFields)), ...withLength(numbers(windowFields)), patch]);
  }

  #copies(piece: Span): PlacedSpan[] {
    const copies: PlacedSpan[] = [];
    for (const file of this.#next.filesIn(piece)) {
      const same = this.#byContent.get(formatUrn(file.capability));
      if (!same) continue;
      const [from, until] = [Math.max(file.start, piece.start), Math.min(file.end, piece.end)];
      const copy = {
        start: same.start + from - file.start,
        end: same.start + until - file.start,
        to: from - piece.start,
      };
      const last = copies.at(-1);
      if (last?.end === copy.start && last.to + last.end - last.start === copy.to)
        copies[copies.length - 1] = { ...last, end: copy.end };
      else copies.push(copy);
    }
    return copies;
  }

  async #resembling(piece: Span): Promise<Span[]> {
    const listed = { start: piece.start, end: Math.min(piece.end, this.#next.listing.length) };
    const spans = listed.start < listed.end ? [around(listed, { start: 0, end: this.#base.listing.length })] : [];
    for (const file of this.#next.filesIn(piece)) {
      if (this.#byContent.has(formatUrn(file.capability))) continue;
      const earlier = this.#byName.get(file.name) ?? this.#byName.get(file.name.replace(/\d+/g, '0'));
      if (!earlier) continue;
      const part = { start: Math.max(file.start, piece.start), end: Math.min(file.end, piece.end) };
      if (lengthOf([earlier]) <= WHOLE_FILE_BYTES) spans.push(earlier);
      else for (const span of await this.#locate(part, file, earlier)) spans.push(around(span, earlier));
    }
    return spans;
  }

  /** Where the bytes of `part` were in the earlier file. Between two anchors they lie as they do at the first. */
  async #locate(part: Span, file: FlatFile, earlier: FlatFile): Promise<Span[]> {
    const known = await this.#anchorsOf(earlier);
    const found = [...anchorsIn(await this.#next.read([part]))].flatMap(([hash, offset]) => {
      const at = known.get(hash) ?? -1;
      return at < 0 ? [] : [{ at: part.start + offset, shift: at - part.start - offset }];
    });
    const places = [{ at: part.start, shift: found[0]?.shift ?? earlier.start - file.start }, ...found];
    return places.map(({ at, shift }, index) => ({
      start: at + shift,
      end: (places[index + 1]?.at ?? part.end) + shift,
    }));
  }
}

export async function applyPiecePatch(base: FlatArchive, patch: Uint8Array): Promise<Uint8Array> {
  const fields = new FieldReader(patch);
  const [copyFields, windowFields] = [new FieldReader(fields.bytes()), new FieldReader(fields.bytes())];
  const spanFrom = (source: FieldReader): Span => {
    const start = source.number();
    const end = start + source.number();
    if (end > base.length || end === start) throw malformed('a patch reaches outside its archive');
    return { start, end };
  };
  const copies: PlacedSpan[] = [];
  for (let at = 0; !copyFields.isAtEnd; ) {
    const to = at + copyFields.number();
    const span = spanFrom(copyFields);
    copies.push({ ...span, to });
    at = to + span.end - span.start;
    if (at > PIECE_BYTES) throw malformed('a patch makes more than a piece can hold');
  }
  const window: Span[] = [];
  while (!windowFields.isAtEnd) window.push(spanFrom(windowFields));
  if (lengthOf(window) > WINDOW_BYTES) throw malformed('the window of a patch is too long');

  const changed = applyPatch(await base.read(window), patch.subarray(fields.position), PIECE_BYTES - lengthOf(copies));
  if (copies.length === 0) return changed;
  const piece = Buffer.allocUnsafe(changed.length + lengthOf(copies));
  const rest = new FieldReader(changed);
  for (const { start, end } of gapsBetween(copies, piece.length)) {
    if (end < start) throw malformed('a patch reaches outside its piece');
    piece.set(rest.bytes(end - start), start);
  }
  await base.copy(piece, copies);
  return piece;
}
