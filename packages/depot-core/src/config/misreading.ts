// Files that we read however they were saved, and that Genode reads in one way only.
import { syntaxOf } from './syntax.js';

export interface Misreading {
  /** What the file has, such as "a byte-order mark". */
  readonly cause: string;
  readonly line: number;
  readonly hint: string;
}

const AS_UTF8 = 'save it as UTF-8 without a byte-order mark';
const WITH_LF = 'save it with LF line endings';

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

/** One character for each byte, as Genode sees them. */
const charactersOf = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');

function ofEncoding(text: string): Misreading | undefined {
  if (text.startsWith('\xef\xbb\xbf')) return { cause: 'a byte-order mark', line: 1, hint: AS_UTF8 };
  if (/^(\xff\xfe|\xfe\xff|.?\0)/s.test(text)) return { cause: 'the encoding UTF-16', line: 1, hint: AS_UTF8 };
}

/** HID allows no control character but line ends, and tabs in a part of a line that starts with "." or ":". */
function ofHid(text: string): Misreading | undefined {
  const start = text.search(/[^ \t\n]/);
  const end = text.indexOf('\n-', start);
  const body = text.slice(0, end < 0 ? undefined : end + 1);
  for (const { 0: part, index } of body.matchAll(/[^|\n]+/g)) {
    const content = part.slice(
      Math.max(start - index, 0),
      body[index + part.length] === '\n' && part.endsWith('\r') ? -1 : undefined,
    );
    const [control] = (/^ *[.:]/.test(content) ? /[^\t -\xff]/ : /[^ -\xff]/).exec(content) ?? [];
    if (control === undefined) continue;
    const line = lineAt(text, index);
    if (control === '\r') return { cause: 'a carriage return without a line feed', line, hint: WITH_LF };
    if (control === '\t') return { cause: 'a tab', line, hint: 'use spaces' };
    return { cause: 'a control character', line, hint: 'remove it' };
  }
}

/**
 * A carriage return after a start tag makes the content text. That loses the sub nodes where Genode copies the node,
 * as init does with a child's configuration and depot_query with a runtime.
 */
function hidesSubNodes(text: string, start: number, end: number): boolean {
  const type = /^<(config|runtime)[\s>]/.exec(text.slice(start, start + 10))?.[1];
  if (!type || text[end - 1] === '/' || !/^[ \t\n]*\r\s*<[^/]/.test(text.slice(end + 1, end + 200))) return false;
  return type === 'runtime' || text.search(/<[A-Za-z]/) < start;
}

/** Genode takes every quote outside a comment for the start of a string, which ends at a quote with no "\" before it. */
function ofXml(text: string): Misreading | undefined {
  let inTag = false;
  let tagStart = 0;
  const marks = /<!--|[<>"\r]/g;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    const { 0: sign, index } = mark;
    if (sign === '\r' && inTag)
      return { cause: 'a carriage return in a tag', line: lineAt(text, index), hint: WITH_LF };
    if (sign === '\r') continue;
    if (sign === '<' || sign === '>') {
      if (sign === '>' && inTag && hidesSubNodes(text, tagStart, index))
        return { cause: 'CRLF line endings', line: lineAt(text, index), hint: WITH_LF };
      inTag = sign === '<';
      tagStart = index;
      continue;
    }
    const end = sign === '"' ? text.indexOf('"', index + 1) : text.indexOf('-->', index + 4);
    if (sign === '"' && inTag && end > 0 && text[end - 1] === '\\') {
      return { cause: 'a value that ends in a backslash', line: lineAt(text, end), hint: 'remove the backslash' };
    }
    let last = end;
    while (sign === '"' && last > 0 && text[last - 1] === '\\') last = text.indexOf('"', last + 1);
    const hidden = inTag || sign !== '"' ? '' : text.slice(index, last < 0 ? undefined : last);
    if (/<[/A-Za-z_:]/.test(hidden)) return { cause: 'a lone quote', line: lineAt(text, index), hint: 'write &quot;' };
    if (last < 0) return undefined;
    marks.lastIndex = last + 1;
  }
}

/** Why Genode does not see in a configuration what we see. */
export function misreadingOfConfig(bytes: Uint8Array): Misreading | undefined {
  const text = charactersOf(bytes);
  // To Genode a carriage return is no white space, so such a file starts with neither syntax.
  const early = /^[ \t\n]*\r/.exec(text);
  if (early)
    return { cause: 'a carriage return before its first node', line: lineAt(text, early[0].length), hint: WITH_LF };
  return ofEncoding(text) ?? (syntaxOf(text) === 'xml' ? ofXml(text) : ofHid(text));
}

const IN_LISTS: readonly (readonly [RegExp, cause: string, hint: string])[] = [
  [/\r\n/, 'CRLF line endings', WITH_LF],
  [/\r/, 'a carriage return without a line feed', WITH_LF],
  [/(?<!\S)#/, 'a comment', 'remove it'],
  [/(?<=\S)[ \t]|[ \t](?=\S)/, 'blanks beside an entry', 'remove them'],
];

/** Likewise for a list of archives, where depot_query takes each whole line for a path. */
export function misreadingOfList(bytes: Uint8Array): Misreading | undefined {
  const text = charactersOf(bytes);
  const [first] = IN_LISTS.flatMap(([pattern, cause, hint]) => {
    const at = text.search(pattern);
    return at < 0 ? [] : { cause, hint, line: lineAt(text, at) };
  });
  return ofEncoding(text) ?? first;
}
