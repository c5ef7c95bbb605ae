// Reads a TOML file that somebody wrote, and names the line of whatever is wrong in it.
import { parse, TomlError } from 'smol-toml';
import { DepotError, type Place, retold } from '../errors/error.js';
import { nearest } from '../text/nearest.js';
import { meaningOf, statementsOf, stringsOf } from './toml-layout.js';

type Values = Readonly<Record<string, unknown>>;

const isTable = (value: unknown): value is Values =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** A TOML string. JSON's escapes are a subset of TOML's. */
export const quoted = (text: string): string => JSON.stringify(text).replaceAll('\x7f', '\\u007f');

/** One table of a file, whose values are checked as they are taken. */
export class TomlTable {
  readonly #file: string;
  readonly #text: string;
  readonly #path: readonly string[];
  readonly #values: Values;

  private constructor(file: string, text: string, path: readonly string[], values: Values) {
    this.#file = file;
    this.#text = text;
    this.#path = path;
    this.#values = values;
  }

  static parse(text: string, file: string): TomlTable {
    try {
      return new TomlTable(file, text, [], parse(text));
    } catch (cause) {
      if (!(cause instanceof TomlError)) throw cause;
      const isConflict = /^(<{7}|={7}|>{7})/.test(text.split('\n')[cause.line - 1] ?? '');
      const reason = isConflict ? 'it has merge markers' : cause.message.replace(/^Invalid TOML document: |\n.*/gs, '');
      throw new DepotError('bad-toml', `this is not valid TOML: ${reason}`, {
        place: { file, line: cause.line },
        hint: isConflict ? 'finish the merge' : 'write key = "value", or key = ["one", "two"] for a list',
      });
    }
  }

  keys(): string[] {
    return Object.keys(this.#values);
  }

  /** Where `key` is defined or, if it is a list, where it has `item`. Without a key, where the table begins. */
  placeOf(key?: string, item?: string): Place {
    const wanted = key === undefined ? this.#path : [...this.#path, key];
    // The key may be inside an inline table, or be the start of a dotted key.
    const found = statementsOf(this.#text).find(
      ({ path, value }) =>
        (path.length >= wanted.length || value.length > 0) && wanted.every((step, at) => step === (path[at] ?? step)),
    );
    const offset = found && (stringsOf(found).find((token) => meaningOf(token) === item) ?? found).start;
    return {
      file: this.#file,
      line: offset === undefined ? undefined : this.#text.slice(0, offset).split('\n').length,
    };
  }

  /** Refuses other keys. `hintFor` gives the hint for a key that is valid in another file or table. */
  allowOnly(known: readonly string[], hintFor: (key: string) => string | undefined = () => undefined): void {
    const key = this.keys().find((other) => !known.includes(other));
    if (key === undefined) return;
    const [meant] = nearest(key, known);
    const where = this.#path.length > 0 ? `[${this.#path.join('.')}]` : 'this file';
    throw new DepotError('unknown-setting', `${where} cannot have the key "${key}"`, {
      place: this.placeOf(key),
      hint: hintFor(key) ?? (meant ? `did you mean "${meant}"?` : `its keys are ${known.join(', ')}`),
    });
  }

  /** Runs `check`, and adds the file and the line of the key to the error that it throws. */
  at<T>(key: string, item: string | undefined, check: () => T): T {
    try {
      return check();
    } catch (cause) {
      if (!(cause instanceof DepotError) || cause.place) throw cause;
      throw retold(cause, { place: this.placeOf(key, item) });
    }
  }

  text(key: string): string | undefined {
    return this.#take(key, isText, 'a text in quotes', '"…"');
  }

  texts(key: string): string[] | undefined {
    const isList = (value: unknown): value is string[] => Array.isArray(value) && value.every(isText);
    return this.#take(key, isList, 'a list of texts in quotes', '["…"]');
  }

  flag(key: string): boolean | undefined {
    return this.#take(key, (value) => typeof value === 'boolean', 'true or false, without quotes', 'true');
  }

  table(key: string): TomlTable | undefined {
    const values = this.#take(key, isTable, 'a table', '{ … }');
    return values && new TomlTable(this.#file, this.#text, [...this.#path, key], values);
  }

  #take<T>(key: string, isRight: (value: unknown) => value is T, kind: string, example: string): T | undefined {
    const value = Object.hasOwn(this.#values, key) ? this.#values[key] : undefined;
    if (value === undefined || isRight(value)) return value;
    throw new DepotError('bad-setting', `"${key}" has to be ${kind}`, {
      place: this.placeOf(key),
      hint: `write ${key} = ${example}`,
    });
  }
}

const isText = (value: unknown): value is string => typeof value === 'string' && /^\P{Cc}+$/u.test(value);
