// Numbers as unsigned LEB128, and byte strings behind their length: all the syntax that bundles have.
import { DepotError } from '../../../errors/error.js';

export const malformed = (fault: string): DepotError => new DepotError('bad-bundle', `it is malformed: ${fault}`);

export function numbers(values: readonly number[]): Uint8Array {
  const bytes: number[] = [];
  for (let value of values) {
    for (; value >= 128; value = Math.floor(value / 128)) bytes.push(128 + (value % 128));
    bytes.push(value);
  }
  return Uint8Array.from(bytes);
}

export const withLength = (bytes: Uint8Array): Uint8Array[] => [numbers([bytes.length]), bytes];

export class FieldReader {
  readonly #bytes: Uint8Array;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get position(): number {
    return this.#at;
  }

  get isAtEnd(): boolean {
    return this.#at === this.#bytes.length;
  }

  number(): number {
    let value = 0;
    for (let weight = 1; weight < 2 ** 49; weight *= 128) {
      const byte = this.#bytes[this.#at++];
      if (byte === undefined) throw malformed('it ends too early');
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
    throw malformed('a number is too long');
  }

  bytes(length = this.number()): Uint8Array {
    if (this.#at + length > this.#bytes.length) throw malformed('it ends too early');
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }
}
