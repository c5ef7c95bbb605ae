// Anchors: places in a file that are chosen by the bytes before them, and so are found again after an insertion.
// They tell which part of a large file resembles a piece of its next version.
import { type FlatArchive, PIECE_BYTES, type Span } from './flat.js';

/** From the hash of the bytes at an anchor to its offset, or to -1 if those bytes occur more than once. */
export type Anchors = Map<number, number>;

/** One place in 2^14 is an anchor. */
const SPARSENESS = 14;
const HASHED_BYTES = 32;

/** A scattered number for each byte, for a rolling hash that forgets a byte after 32 more. */
const SCATTERED = Int32Array.from({ length: 256 }, (_, byte) => {
  const mixed = Math.imul(byte + 1, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) ^ (mixed >>> 7);
});

export function anchorsIn(bytes: Uint8Array): Anchors {
  const anchors: Anchors = new Map();
  for (let at = 0, rolling = 0; at < bytes.length; at++) {
    rolling = ((rolling << 1) + (SCATTERED[bytes[at] as number] as number)) | 0;
    if (rolling >>> (32 - SPARSENESS) !== 0 || at < HASHED_BYTES) continue;
    let hash = 0;
    for (const byte of bytes.subarray(at - HASHED_BYTES, at)) hash = Math.imul(hash ^ byte, 0x01000193);
    if (!anchors.has(hash)) anchors.set(hash, at);
  }
  return anchors;
}

export async function indexAnchors(flat: FlatArchive, file: Span): Promise<Anchors> {
  const anchors: Anchors = new Map();
  for (let start = file.start; start < file.end; start += PIECE_BYTES) {
    const bytes = await flat.read([{ start, end: Math.min(start + PIECE_BYTES, file.end) }]);
    for (const [hash, offset] of anchorsIn(bytes)) anchors.set(hash, anchors.has(hash) ? -1 : start + offset);
  }
  return anchors;
}
