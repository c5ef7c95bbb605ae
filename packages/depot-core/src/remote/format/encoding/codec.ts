// Compression for the files of format 2. The first byte names the codec, so that a publisher can choose for each file.
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants } from 'node:zlib';
import { codeOf } from '../../../errors/error.js';
import { malformed } from './fields.js';
import { repeatedShare, sampleOf } from './sample.js';
import { gainsFromX86Filter } from './x86-filter.js';
import { compress as compressXz, decompressBytes, expandsTooFar, type Search } from './xz.js';

export const EFFORTS = ['fast', 'best'] as const;
export type Effort = (typeof EFFORTS)[number];
/** The effort `fast`, or how hard xz searches at the effort `best`. */
export type Level = 'fast' | Search;
export const LEVELS: Readonly<Record<Effort, Level>> = { fast: 'fast', best: 'deep' };

const CODECS = { brotli: 0, xz: 1 } as const;
/** Up to this length Brotli's best is smaller than xz, which has a header to pay for. Beyond it, it is too slow. */
const SHORT_BYTES = 16384;
/** Below this length a sample tells little: only Brotli's best has the dictionary that shrinks a short text. */
const TINY_BYTES = 1024;
const LEAST_SAVING = 0.002;
const QUALITIES: Readonly<Record<Effort, number>> = { fast: 2, best: 11 };
/** The fast search finds next to nothing further back, and each side holds the whole window in memory. */
const FAST_WINDOW_BITS = 21;
/** Node hands each chunk from another thread to this one, so they should be few. */
const CHUNK_BYTES = 2 ** 20;

const chunkSizeFor = (bytes: number): number => Math.min(Math.max(bytes, 1024), CHUNK_BYTES);

export function brotli(plain: Uint8Array, quality: number): Promise<Buffer> {
  const largestWindow = quality === QUALITIES.fast ? FAST_WINDOW_BITS : 23;
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: quality,
    [constants.BROTLI_PARAM_LGWIN]: Math.min(Math.max(Math.ceil(Math.log2(plain.length + 16)), 16), largestWindow),
    [constants.BROTLI_PARAM_SIZE_HINT]: plain.length,
  };
  return promisify(brotliCompress)(plain, { params, chunkSize: chunkSizeFor(plain.length) });
}

/** Output within `likelyBytes` comes as one chunk, which saves allocating it a second time to join the chunks. */
export function unbrotli(packed: Uint8Array, maxBytes: number, likelyBytes?: number): Promise<Buffer> {
  const chunkSize = likelyBytes === undefined ? chunkSizeFor(8 * packed.length) : likelyBytes + 1024;
  const options = { maxOutputLength: maxBytes, chunkSize };
  return promisify(brotliDecompress)(packed, options).catch((cause: unknown) => {
    throw codeOf(cause) === 'ERR_BUFFER_TOO_LARGE' ? expandsTooFar(maxBytes) : malformed('it is not sound Brotli data');
  });
}

/** False if the slow codecs would save next to nothing, as on random bytes, where they are slowest. */
async function isWorthSearching(plain: Uint8Array): Promise<boolean> {
  if (plain.length < TINY_BYTES) return true;
  const sample = sampleOf(plain);
  const saved = 1 - (await brotli(sample, QUALITIES.fast)).length / sample.length;
  return saved > LEAST_SAVING || repeatedShare(plain) > LEAST_SAVING;
}

export async function compress(plain: Uint8Array, asked: Level, signal?: AbortSignal): Promise<Uint8Array> {
  signal?.throwIfAborted();
  const level = asked !== 'fast' && (await isWorthSearching(plain)) ? asked : 'fast';
  const isXz = level !== 'fast' && plain.length > SHORT_BYTES;
  const packed = isXz
    ? await compressXz([plain], plain.length, signal, { x86: gainsFromX86Filter(plain), search: level })
    : await brotli(plain, QUALITIES[level === 'fast' ? 'fast' : 'best']);
  return Buffer.concat([Uint8Array.of(isXz ? CODECS.xz : CODECS.brotli), packed]);
}

export async function expand(packed: Uint8Array, maxBytes: number, likelyBytes?: number): Promise<Uint8Array> {
  if (packed[0] === CODECS.brotli) return unbrotli(packed.subarray(1), maxBytes, likelyBytes);
  if (packed[0] === CODECS.xz) return decompressBytes(packed.subarray(1), maxBytes);
  throw malformed(`it has the unknown codec ${packed[0]}`);
}
