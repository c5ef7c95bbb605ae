// Where the keys and values of a TOML text are, which the parser does not tell. The text has to be valid.
import { parse } from 'smol-toml';

export interface Token {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** A `key = value`, or the `[heading]` of a table, which has no value. */
export interface Statement {
  /** With the table that it stands in. */
  readonly path: readonly string[];
  readonly start: number;
  /** Without comments and line ends. */
  readonly value: readonly Token[];
}

const TOKEN = new RegExp(
  [
    /"""[^"\\]*(?:(?:\\[\s\S]|"(?!""))[^"\\]*)*"{3,5}/,
    /'''[\s\S]*?'{3,5}/,
    /"[^"\\]*(?:\\.[^"\\]*)*"/,
    /'[^']*'/,
    /#[^\n]*/,
    /[\n[\]{}=,.]/,
    /[^\s"'#[\]{}=,.]+/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

/** What a string or a bare key says. */
export const meaningOf = ({ text }: Token): string => (/^["']/.test(text) ? String(parse(`a = ${text}`).a) : text);

/** The tokens of each statement. One goes on over the end of a line while a bracket is open. */
function* tokensByStatement(text: string): Generator<Token[]> {
  let tokens: Token[] = [];
  let depth = 0;
  for (const { 0: word, index } of `${text}\n`.matchAll(TOKEN)) {
    depth += Number(word === '[' || word === '{') - Number(word === ']' || word === '}');
    if (word !== '\n' && !word.startsWith('#')) tokens.push({ text: word, start: index, end: index + word.length });
    if (word !== '\n' || depth > 0 || tokens.length === 0) continue;
    yield tokens;
    tokens = [];
  }
}

export function statementsOf(text: string): Statement[] {
  const keysIn = (tokens: readonly Token[]): string[] =>
    tokens.filter((token) => !/^[[\].]$/.test(token.text)).map(meaningOf);
  let table: string[] = [];
  return Array.from(tokensByStatement(text), (tokens) => {
    const start = tokens[0]?.start ?? 0;
    const equals = tokens.findIndex((token) => token.text === '=');
    if (equals >= 0)
      return { path: [...table, ...keysIn(tokens.slice(0, equals))], start, value: tokens.slice(equals + 1) };
    table = keysIn(tokens);
    return { path: table, start, value: [] };
  });
}

/** The strings of a value, such as the items of a list. */
export const stringsOf = ({ value }: Statement): Token[] => value.filter(({ text }) => /^["']/.test(text));
