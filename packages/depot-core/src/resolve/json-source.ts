// A JSON file that somebody may have edited, and the lines of its faults.
import { DepotError, type Notice, type Place } from '../errors/error.js';
import { isFirstSight } from '../task/memo.js';

export type Fields = Record<string, unknown>;

export const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** What a file was expected to be. */
interface Expected extends Pick<Notice, 'code' | 'hint'> {
  /** Such as "a ROM map". */
  readonly kind: string;
}

function complaintAbout(json: string): string {
  try {
    JSON.parse(json);
    return '';
  } catch (error) {
    return (error as SyntaxError).message;
  }
}

/** Where `JSON.parse` gave up. It gives no position for an unexpected token: that ends the shortest start with one. */
function offsetOfFault(text: string, complaint: string): number {
  const position = /at position (\d+)/.exec(complaint)?.[1];
  if (position !== undefined) return Number(position);
  let [sound, faulty] = [0, text.length];
  while (faulty - sound > 1) {
    const middle = (sound + faulty) >>> 1;
    if (/^Unexpected token/.test(complaintAbout(text.slice(0, middle)))) faulty = middle;
    else sound = middle;
  }
  return sound;
}

/** Each key of a JSON text, in its quotes, with the offsets of the objects that are open there. */
function* keysOf(json: string): Generator<{ key: string; offset: number; objects: readonly number[] }> {
  const objects: number[] = [];
  let start: number | undefined;
  let last = { key: '""', offset: 0 };
  for (const { 0: token, index } of json.matchAll(/\\.|["{}:]/g)) {
    if (start !== undefined) {
      if (token !== '"') continue;
      last = { key: json.slice(start, index + 1), offset: start };
      start = undefined;
    } else if (token === '"') start = index;
    else if (token === '{') objects.push(index);
    else if (token === '}') objects.pop();
    else yield { ...last, objects };
  }
}

/** It also reads JSON that is broken. */
export function outermostKeys(json: string): Set<string> {
  const keys = new Set<string>();
  for (const { key, objects } of keysOf(json)) if (objects.length === 1) keys.add(key.slice(1, -1));
  return keys;
}

/** The first key that an object of this valid JSON has twice. `JSON.parse` would silently drop the earlier value. */
function repeatedKey(json: string): { key: string; offset: number } | undefined {
  const seen = new Set<string>();
  for (const { key, offset, objects } of keysOf(json))
    if (!isFirstSight(seen, `${objects.at(-1)} ${JSON.parse(key)}`)) return { key: JSON.parse(key), offset };
  return undefined;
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
    let value: unknown;
    try {
      value = JSON.parse(this.#text);
    } catch (error) {
      const { message } = error as SyntaxError;
      const offset = /end of JSON/.test(message) ? this.#text.length : offsetOfFault(this.#text, message);
      throw this.#fault(this.#placeAt(offset), `its JSON is broken (${message.replace(/\s+/g, ' ')})`);
    }
    const twice = repeatedKey(this.#text);
    if (!twice) return value;
    throw this.#fault(this.#placeAt(twice.offset), `it has "${twice.key}" twice`, 'rename or remove one of them');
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
