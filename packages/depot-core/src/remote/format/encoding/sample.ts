// Quick looks at a piece, to tell data that is compressed or encrypted already from data that is worth a long search.

const SLICE_BYTES = 1024;
const STRIDE_BYTES = 32 * SLICE_BYTES;
/** Up to this length, the sample is the whole. */
const WHOLE_BYTES = 65536;
/** Any value serves: the places of one byte value are the same places in each copy of a repeated run. */
const ANCHOR = 0x5a;
const WORD_BYTES = 6;

/** A thirty-second of the bytes, from all over the piece. */
export function sampleOf(plain: Uint8Array): Uint8Array {
  if (plain.length <= WHOLE_BYTES) return plain;
  const starts = Array.from({ length: Math.ceil(plain.length / STRIDE_BYTES) }, (_, index) => index * STRIDE_BYTES);
  return Buffer.concat(starts.map((start) => plain.subarray(start, start + SLICE_BYTES)));
}

/** About what share of the bytes repeats earlier ones, however far back. A sample misses a second copy of a file. */
export function repeatedShare(plain: Uint8Array): number {
  const bytes = Buffer.from(plain.buffer, plain.byteOffset, plain.length);
  const words: number[] = [];
  const body = bytes.subarray(0, Math.max(bytes.length - WORD_BYTES, 0));
  for (let at = body.indexOf(ANCHOR); at >= 0; at = body.indexOf(ANCHOR, at + WORD_BYTES))
    words.push(bytes.readUIntLE(at + 1, WORD_BYTES));
  const sorted = Float64Array.from(words).sort();
  return sorted.filter((word, index) => word === sorted[index + 1]).length / Math.max(words.length, 1);
}
