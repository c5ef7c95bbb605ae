// The bytes of a tar file: its stream, and the numbers and texts in its headers.
import { isUtf8 } from 'node:buffer';
import { DepotError } from '../../../errors/error.js';

export const BLOCK = 512;

export const badTarball = (fault: string, hint = 'its provider has to publish it again'): DepotError =>
  new DepotError('bad-tarball', fault, { hint });

export const badTar = (fault: string): DepotError => badTarball(`it is not a sound tar file: ${fault}`);

export const paddingOf = (size: number): number => (BLOCK - (size % BLOCK)) % BLOCK;

export const isZeros = (bytes: Uint8Array): boolean => bytes.every((byte) => byte === 0);

/** A field up to its first zero byte. */
export function textIn(header: Buffer, offset: number, length: number): Buffer {
  const field = header.subarray(offset, offset + length);
  return field.includes(0) ? field.subarray(0, field.indexOf(0)) : field;
}

export function utf8Of(name: Buffer): string {
  if (isUtf8(name) && !name.includes(0)) return name.toString();
  throw badTarball(`it holds a name that is not UTF-8: ${JSON.stringify(name.toString('utf8', 0, 200))}`);
}

function safe(number: number): number {
  if (Number.isSafeInteger(number)) return number;
  throw badTar('a header holds a malformed number');
}

export const decimalIn = (text: string | undefined): number =>
  safe(/^\d+$/.test(text ?? '') ? Number(text) : Number.NaN);

/** Octal, or binary after the byte 0x80. */
export function numberIn(header: Buffer, offset: number, length: number): number {
  if (header[offset] === 0x80) return safe(Number(`0x${header.toString('hex', offset + 1, offset + length)}`));
  const digits = textIn(header, offset, length).toString('latin1').trim();
  return safe(/^[0-7]*$/.test(digits) ? Number(`0o0${digits}`) : Number.NaN);
}

/** Chunks of any length, read by the byte. Every read past the end is refused. */
export class ByteStream {
  position = 0;
  readonly #chunks: AsyncIterator<Uint8Array>;
  #held: Uint8Array = new Uint8Array();

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  async *take(length: number): AsyncGenerator<Uint8Array> {
    for (let left = length; left > 0; ) {
      while (this.#held.length === 0) {
        const { done, value } = await this.#chunks.next();
        if (done) throw badTar('it ends too early');
        this.#held = value;
      }
      const chunk = this.#held.subarray(0, left);
      this.#held = this.#held.subarray(chunk.length);
      this.position += chunk.length;
      left -= chunk.length;
      yield chunk;
    }
  }

  async read(length: number): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.take(length)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  async skipTo(position: number): Promise<void> {
    for await (const _ of this.take(position - this.position));
  }

  async drain(): Promise<void> {
    while (!(await this.#chunks.next()).done);
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
