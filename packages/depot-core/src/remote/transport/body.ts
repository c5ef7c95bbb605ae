// The body of an answer: unpacked if the server has encoded it, and never longer than the request allows.
import type { IncomingMessage } from 'node:http';
import { pipeline, type Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { codeOf } from '../../errors/error.js';
import { type ReadOptions, TransferError, tooLong } from './mirror.js';

type Chunks = AsyncIterable<Buffer>;

export type BodyOptions = Pick<ReadOptions, 'maxBytes' | 'prefix' | 'onChunk' | 'onEncoded'>;

/** A server that sends a byte now and then has stalled as surely as a silent one. */
const PROGRESS_BYTES = 8192;
const PAGE_BYTES = 16384;

/** Each gets the first bytes, since servers send "deflate" with and without its zlib header. */
const DECODERS = new Map<string, (start: Buffer) => Transform | undefined>([
  ['gzip', () => zlib.createGunzip()],
  ['x-gzip', () => zlib.createGunzip()],
  ['deflate', ([first = 0]) => ((first & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw())],
  ['br', () => zlib.createBrotliDecompress()],
  ['zstd', () => (zlib as { createZstdDecompress?: () => Transform }).createZstdDecompress?.()],
]);
const MOST_ENCODINGS = 3;

/** In the order in which they are undone. As in browsers, a word that names no encoding means nothing. */
export function encodingsOf({ headers }: Pick<IncomingMessage, 'headers'>): string[] {
  const words = (headers['content-encoding'] ?? '').toLowerCase().split(/\s*,\s*/);
  return words.filter((word) => DECODERS.has(word)).reverse();
}

async function* decoded(source: Chunks, encoding: string): Chunks {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return;
  const decoder = DECODERS.get(encoding)?.(first.value);
  if (!decoder)
    throw new TransferError('refused', `it sent the Content-Encoding ${encoding}, which needs a newer Node`);
  async function* all(): Chunks {
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  try {
    yield* pipeline(all, decoder, () => {});
  } catch (cause) {
    if (!/^(Z_|ERR__ERROR|ZSTD)/.test(codeOf(cause) ?? '')) throw cause;
    throw new TransferError('interrupted', `what it sent is not sound ${encoding} data`, cause);
  }
}

/** The bytes as they arrive. An encoding may add a little to a file, but not go on for ever and yield nothing. */
async function* received(response: Chunks, maxBytes: number, onProgress: () => void): Chunks {
  let [length, milestone] = [0, PROGRESS_BYTES];
  for await (const chunk of response) {
    length += chunk.length;
    if (length >= milestone) {
      milestone = length + PROGRESS_BYTES;
      onProgress();
    }
    yield chunk;
    if (length > 2 * maxBytes + PAGE_BYTES) throw tooLong(maxBytes);
  }
}

async function* counted(chunks: Chunks, onCount: BodyOptions['onEncoded']): Chunks {
  for await (const chunk of chunks) {
    onCount?.(chunk.length);
    yield chunk;
  }
}

function contentOf(response: IncomingMessage, { maxBytes, onEncoded }: BodyOptions, onProgress: () => void): Chunks {
  const encodings = encodingsOf(response);
  if (encodings.length > MOST_ENCODINGS) throw new TransferError('refused', 'it sent too many encodings of one file');
  const raw = received(encodings.length > 0 ? counted(response, onEncoded) : response, maxBytes, onProgress);
  return encodings.reduce((chunks, encoding) => decoded(chunks, encoding), raw);
}

/** As much of the start of an error page as can be had. The status is what counts. */
export async function readPage(response: IncomingMessage): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of contentOf(response, { maxBytes: PAGE_BYTES }, () => {})) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > PAGE_BYTES) break;
    }
  } catch {
    response.destroy();
  }
  return Buffer.concat(chunks);
}

export async function readContent(
  response: IncomingMessage,
  { maxBytes, prefix, onChunk, onEncoded }: BodyOptions,
  onProgress: () => void,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = prefix ? [prefix] : [];
  let length = prefix?.length ?? 0;
  if (encodingsOf(response).length === 0 && length + Number(response.headers['content-length']) > maxBytes)
    throw tooLong(maxBytes);
  for await (const chunk of contentOf(response, { maxBytes, onEncoded }, onProgress)) {
    if (length + chunk.length > maxBytes) throw tooLong(maxBytes);
    await onChunk?.(chunk, length);
    chunks.push(chunk);
    length += chunk.length;
  }
  return Buffer.concat(chunks);
}
