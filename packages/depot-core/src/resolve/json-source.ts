// A JSON file that somebody may have edited, and the lines of its faults.
import { createScanner, type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';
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

/** The parser recurses, and no file that is read here has a tenth of these levels. */
const DEEPEST = 256;

/** By tokens alone, so it also reads JSON that is broken. */
export function outermostKeys(json: string): Set<string> {
  const [keys, scanner] = [new Set<string>(), createScanner(json, true)];
  for (let depth = 0; scanner.getPosition() < json.length; ) {
    const before = scanner.getTokenValue();
    scanner.scan();
    const first = json[scanner.getTokenOffset()];
    depth += Number(first === '{') - Number(first === '}');
    if (first === ':' && depth === 1) keys.add(before);
  }
  return keys;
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
    const refuse = (offset: number, reason: string, hint?: string): never => {
      throw this.#fault(this.#placeAt(offset), reason, hint);
    };
    const open: Set<string>[] = [];
    const begin = (offset: number): void => {
      if (open.push(new Set()) > DEEPEST) refuse(offset, `it is nested more than ${DEEPEST} levels deep`);
    };
    const end = (): void => void open.pop();
    // JSON.parse would silently drop the earlier value of a repeated key.
    const onObjectProperty = (key: string, offset: number): void => {
      if (!isFirstSight(open.at(-1) as Set<string>, key))
        refuse(offset, `it has "${key}" twice`, 'rename or remove one of them');
    };
    const onError = (code: ParseErrorCode, offset: number): void =>
      refuse(
        offset,
        `its JSON is broken (${printParseErrorCode(code)
          .replace(/\B(?=[A-Z])/g, ' ')
          .toLowerCase()})`,
      );
    const nesting = { onObjectBegin: begin, onArrayBegin: begin, onObjectEnd: end, onArrayEnd: end };
    visit(this.#text, { ...nesting, onObjectProperty, onError }, { disallowComments: true });
    return JSON.parse(this.#text);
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
