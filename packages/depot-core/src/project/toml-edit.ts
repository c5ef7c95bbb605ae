// Changes the keys at the top of a valid TOML text, and leaves its comments and layout as they are.
import { quoted } from './toml.js';
import { meaningOf, type Statement, statementsOf, stringsOf, type Token } from './toml-layout.js';

const spliced = (text: string, start: number, end: number, added = ''): string =>
  text.slice(0, start) + added + text.slice(end);

const startOfLine = (text: string, at: number): number => text.slice(0, at).lastIndexOf('\n') + 1;
const startOfNextLine = (text: string, at: number): number => text.indexOf('\n', at) + 1 || text.length;
const endOf = ({ value }: Statement): number => value.at(-1)?.end ?? 0;

const statementOf = (text: string, key: string): Statement | undefined =>
  statementsOf(text).find(({ path, value }) => path.length === 1 && path[0] === key && value.length > 0);

/** A new key goes behind the last one that is outside of any table. */
function withNewLine(text: string, line: string): string {
  const statements = statementsOf(text);
  const tableAt = statements.findIndex(({ value }) => value.length === 0);
  const last = statements[tableAt - 1];
  const at = tableAt < 0 ? text.length : last ? startOfNextLine(text, endOf(last)) : 0;
  return spliced(text, at, at, `${at > 0 && text[at - 1] !== '\n' ? '\n' : ''}${line}\n`);
}

/** Without a value the key is removed. */
export function withValue(text: string, key: string, value: string | boolean | readonly string[] | undefined): string {
  const found = statementOf(text, key);
  if (value === undefined)
    return found ? spliced(text, startOfLine(text, found.start), startOfNextLine(text, endOf(found))) : text;
  const written =
    typeof value === 'object' ? `[${value.map(quoted).join(', ')}]` : typeof value === 'string' ? quoted(value) : value;
  if (!found) return withNewLine(text, `${key} = ${written}`);
  return spliced(text, found.value[0]?.start ?? 0, endOf(found), `${written}`);
}

const commaAt = ({ value }: Statement, item: Token, step: 1 | -1): Token | undefined =>
  [value[value.indexOf(item) + step]].find((token) => token?.text === ',');

/** Appends to a list in the list's own style. An empty list gets a line for each item, since those merge best. */
export function withItem(text: string, key: string, item: string): string {
  const list = statementOf(text, key);
  if (!list) return withNewLine(text, `${key} = [\n  ${quoted(item)},\n]`);
  const [last, close] = [stringsOf(list).at(-1), endOf(list) - 1];
  const closesOwnLine = text.slice(startOfLine(text, close), close).trim() === '';
  const lineBefore = startOfLine(text, close);
  if (!last) {
    const line = `  ${quoted(item)},\n`;
    return closesOwnLine ? spliced(text, lineBefore, lineBefore, line) : spliced(text, close, close, `\n${line}`);
  }
  const indent = text.slice(startOfLine(text, last.start), last.start);
  if (!closesOwnLine || indent.trim() !== '') return spliced(text, last.end, last.end, `, ${quoted(item)}`);
  const hasComma = commaAt(list, last, 1) !== undefined;
  const longer = spliced(text, lineBefore, lineBefore, `${indent}${quoted(item)}${hasComma ? ',' : ''}\n`);
  return hasComma ? longer : spliced(longer, last.end, last.end, ',');
}

/** An item that has a line to itself takes that line with it, and the comment at its end. */
function withoutToken(text: string, list: Statement, item: Token): string {
  const [before, after] = [commaAt(list, item, -1), commaAt(list, item, 1)];
  const [lineStart, lineEnd] = [startOfLine(text, item.start), startOfNextLine(text, item.end)];
  const isAlone = /^\s*,?\s*(#.*)?\n$/s.test(text.slice(lineStart, item.start) + text.slice(item.end, lineEnd));
  const comma = after && (!before || after.start < lineEnd) && (isAlone || after.start >= item.end) ? after : before;
  const cuts: [number, number][] = isAlone ? [[lineStart, lineEnd]] : [[item.start, item.end]];
  if (comma && !(isAlone && comma.start >= lineStart && comma.start < lineEnd)) {
    const spaces = comma.start < lineStart ? 0 : text.slice(comma.end).search(/[^ \t]|$/);
    cuts.push([comma.start, comma.end + (text[comma.end + spaces] === '#' ? 0 : spaces)]);
  }
  return cuts.sort(([a], [b]) => b - a).reduce((rest, [start, end]) => spliced(rest, start, end), text);
}

/** Removes the items of a list for which `isMeant` holds. With a `replacement`, that takes the place of the first. */
export function withoutItems(
  text: string,
  key: string,
  isMeant: (item: string) => boolean,
  replacement?: string,
): string {
  for (let rest = text; ; ) {
    const list = statementOf(rest, key);
    if (!list) return rest;
    const meant = stringsOf(list).filter((token) => isMeant(meaningOf(token)));
    const last = meant.at(-1);
    if (last && replacement !== undefined && meant.length === 1)
      return meaningOf(last) === replacement ? rest : spliced(rest, last.start, last.end, quoted(replacement));
    if (last) rest = withoutToken(rest, list, last);
    else {
      const isBlank = rest !== text && /^\[\s*\]$/.test(rest.slice(list.value[0]?.start, endOf(list)));
      return isBlank ? withValue(rest, key, []) : rest;
    }
  }
}
