// Reads CBOR (RFC 8949) from strangers, one expected item at a time. A general decoder would build whatever the input
// describes before it could be checked, and cbor-x also merges duplicate keys and mends invalid UTF-8.
import { mapKey } from './bytes.js';
import { type Capability, capabilityIn } from './capability.js';
import { ErisError } from './errors.js';

export const CAPABILITY_TAG = 276;

const KINDS = ['number', 'negative number', 'byte string', 'text', 'array', 'map', 'tag', 'simple value'] as const;
type Kind = (typeof KINDS)[number];

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Most names are, and a call to the decoder costs more than they do. */
function isShortAscii(bytes: Uint8Array): boolean {
  let seen = bytes.length;
  for (let i = 0; i < bytes.length && seen < 128; i++) seen |= bytes[i] as number;
  return seen < 128;
}

export class CborReader {
  readonly #bytes: Uint8Array;
  readonly #refuse: (reason: string) => ErisError;
  #offset = 0;

  constructor(bytes: Uint8Array, refuse: (reason: string) => ErisError) {
    // A copy, since the capabilities that are read stay views of it.
    this.#bytes = new Uint8Array(bytes);
    this.#refuse = refuse;
  }

  /** The kind of the next item. */
  peek(): Kind {
    this.#need(1);
    return KINDS[(this.#bytes[this.#offset] as number) >> 5] as Kind;
  }

  /** Reads the head of an item: a number's value, a tag's number, or the length of anything else. */
  head(kind: Kind): number {
    const value = this.#anyHead(kind);
    if (value > Number.MAX_SAFE_INTEGER) throw this.#refuse(`the number before byte ${this.#offset} is too large`);
    return value;
  }

  tag(expected: number): void {
    const tag = this.head('tag');
    if (tag !== expected) throw this.#refuse(`expected CBOR tag ${expected}, found ${tag}`);
  }

  text(maxBytes: number): string {
    const length = this.head('text');
    if (length > maxBytes) throw this.#refuse(`a text of ${length} bytes is past the limit of ${maxBytes}`);
    const bytes = this.#take(length);
    if (isShortAscii(bytes)) return mapKey(bytes);
    try {
      return utf8.decode(bytes);
    } catch {
      throw this.#refuse(`the text at byte ${this.#offset - length} is not valid UTF-8`);
    }
  }

  capability(): Capability {
    this.tag(CAPABILITY_TAG);
    const bytes = this.#take(this.head('byte string'));
    try {
      return capabilityIn(bytes);
    } catch (error) {
      throw error instanceof ErisError ? this.#refuse(error.message) : error;
    }
  }

  /** Passes over one item of any shape, without recursion, and returns its bytes. */
  item(): Uint8Array {
    const start = this.#offset;
    for (let pending = 1; pending > 0; pending--) {
      const kind = this.peek();
      const value = this.#anyHead(kind);
      if (kind === 'text' || kind === 'byte string') this.#take(value);
      else if (kind === 'array') pending += value;
      else if (kind === 'map') pending += 2 * value;
      else if (kind === 'tag') pending++;
      this.#need(pending - 1);
    }
    return this.#bytes.subarray(start, this.#offset);
  }

  end(): void {
    if (this.#offset < this.#bytes.length) throw this.#refuse(`it has data after its end at byte ${this.#offset}`);
  }

  #anyHead(kind: Kind): number {
    const found = this.peek();
    if (found !== kind) throw this.#refuse(`expected CBOR ${kind} at byte ${this.#offset}, found ${found}`);
    const info = (this.#bytes[this.#offset++] as number) & 31;
    if (info < 24) return info;
    if (info > 27) throw this.#refuse(`the CBOR item at byte ${this.#offset - 1} has no definite length`);
    const length = 1 << (info - 24);
    this.#need(length);
    let value = 0;
    for (let i = 0; i < length; i++) value = value * 256 + (this.#bytes[this.#offset++] as number);
    return value;
  }

  #take(length: number): Uint8Array {
    this.#need(length);
    this.#offset += length;
    return this.#bytes.subarray(this.#offset - length, this.#offset);
  }

  #need(length: number): void {
    if (length > this.#bytes.length - this.#offset) throw this.#refuse('it is cut short');
  }
}
