// A JSON file that somebody may have edited, and the lines of its faults.
import { DepotError, type Notice, type Place } from '../errors/error.js';

export type Fields = Record<string, unknown>;

export const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** What a file was expected to be. */
interface Expected extends Pick<Notice, 'code' | 'hint'> {
  /** Such as "a ROM map". */
  readonly kind: string;
}

export class JsonSource {
  readonly file: string;
  readonly #text: string;
  readonly #expected: Expected;

  /** With an empty `text`, faults have no line. */
  constructor(text: string, file: string, expected: Expected) {
    this.file = file;
    this.#text = text;
    this.#expected = expected;
  }

  parse(): unknown {
    try {
      return JSON.parse(this.#text);
    } catch (error) {
      const { message } = error as SyntaxError;
      const position = /at position (\d+)/.exec(message)?.[1] ?? (/end of JSON/.test(message) ? this.#text.length : -1);
      throw this.#fault(this.#placeAt(Number(position)), `its JSON is broken (${message.replace(/\s+/g, ' ')})`);
    }
  }

  /** The line of the last of these nested keys that can be found. */
  placeOf(keys: readonly string[]): Place {
    let offset = -1;
    for (const key of keys) offset = Math.max(offset, this.#text.indexOf(JSON.stringify(key), offset + 1));
    return this.#placeAt(offset);
  }

  faultAt(keys: readonly string[], reason: string, hint?: string): DepotError {
    return this.#fault(this.placeOf(keys), reason, hint);
  }

  #placeAt(offset: number): Place {
    return { file: this.file, line: offset < 0 ? undefined : this.#text.slice(0, offset).split('\n').length };
  }

  #fault(place: Place, reason: string, hint = this.#expected.hint): DepotError {
    const { code, kind } = this.#expected;
    return new DepotError(code, `${this.file} is not ${kind}: ${reason}`, { place, hint });
  }
}
