// The forms in which content arrives, behind one way to read it.
import { onAbort } from './abort.js';
import { ErisError } from './errors.js';

export type Content = Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>;

export interface ContentReader {
  /** The expected length, if known. It only sizes buffers. */
  readonly sizeHint: number | undefined;
  /** Fills the buffer and returns how many bytes it wrote, which are fewer only at the end. */
  fill(buffer: Uint8Array): Promise<number>;
  close(): Promise<void>;
}

interface Chunks {
  next(): Promise<{ done?: boolean; value?: unknown }> | { done?: boolean; value?: unknown };
  return?(): unknown;
}

// Unlike `instanceof`, this also knows the arrays of another frame or context.
const isBytes = (value: unknown): value is Uint8Array =>
  Object.prototype.toString.call(value) === '[object Uint8Array]';

const notBytes = (): ErisError =>
  new ErisError('bad-argument', 'content must be a Uint8Array, or an iterable or stream of them');

function chunksOf(content: Content): Chunks {
  if (isBytes(content)) return [content].values();
  if (typeof content !== 'object' || content === null) throw notBytes();
  if ('getReader' in content) {
    // Not every browser can iterate over a stream.
    const reader = content.getReader();
    return { next: () => reader.read(), return: () => reader.cancel() };
  }
  if (Symbol.asyncIterator in content) return content[Symbol.asyncIterator]();
  if (Symbol.iterator in content) return content[Symbol.iterator]();
  throw notBytes();
}

/** Gives up on a producer that has stalled, once the signal fires. */
function unlessAborted<T>(waiting: T | Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal.reason));
    Promise.resolve(waiting).then(resolve, reject).finally(stopListening);
  });
}

export function readContent(content: Content, signal: AbortSignal | undefined): ContentReader {
  const chunks = chunksOf(content);
  let rest: Uint8Array = new Uint8Array(0);
  let ended = false;
  return {
    sizeHint: isBytes(content) ? content.length : undefined,
    async fill(buffer: Uint8Array): Promise<number> {
      let filled = 0;
      while (filled < buffer.length && !ended) {
        if (rest.length === 0) {
          const { done, value } = await (signal ? unlessAborted(chunks.next(), signal) : chunks.next());
          if (done) ended = true;
          else if (isBytes(value)) rest = value;
          else throw notBytes();
        }
        const taken = Math.min(rest.length, buffer.length - filled);
        buffer.set(rest.subarray(0, taken), filled);
        rest = rest.subarray(taken);
        filled += taken;
      }
      return filled;
    },
    async close(): Promise<void> {
      // Not awaited: a stalled producer would never answer, and the failure that led here is the one to report.
      if (!ended) Promise.resolve(chunks.return?.()).catch(() => {});
    },
  };
}
