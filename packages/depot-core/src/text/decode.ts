// The one place that turns the bytes of a file that somebody wrote into text, and an edited text back into bytes.
import { isUtf8 } from 'node:buffer';
import { DepotError } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { appendTo } from '../task/memo.js';

/** Decodes UTF-8, UTF-16 or Latin-1, drops the byte-order mark, and ends every line with LF. */
export function decodeText(bytes: Uint8Array, file: string): string {
  requireTextSize(bytes.length, file);
  const text = decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), file)
    .replace(/^\uFEFF+/, '')
    .replace(/\r\n?/g, '\n');
  // The escape character is allowed, since log patterns hold colour codes.
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what marks a binary file
  const junk = /[\x00-\x06\x0e-\x1a\x1c-\x1f]/.exec(text);
  if (!junk) return text;
  const byte = junk[0].charCodeAt(0).toString(16).padStart(2, '0');
  throw notText(`it holds the control character 0x${byte}`, file, text.slice(0, junk.index).split('\n').length);
}

/** The bytes of an edited text, saved as the `old` one was. A line that has not changed keeps its own bytes. */
export function encodeLike(old: Buffer, text: string): Buffer {
  const order = utf16Order(old);
  // Without UTF-16, each character of `raw` stands for one byte.
  const raw = order ? decode(old, 'the file') : old.toString('latin1');
  const mark = /^(\uFEFF|\xef\xbb\xbf)*/.exec(raw)?.[0] ?? '';
  const linesOf = (all: string): string[] => all.match(/[^\r\n]*(\r\n?|\n)|[^\r\n]+/g) ?? [];
  const rawLines = linesOf(raw.slice(mark.length));
  const known = new Map<string, string[]>();
  for (const [index, line] of linesOf(decodeText(old, 'the file')).entries())
    appendTo(known, line, rawLines[index] ?? '');
  for (const same of known.values()) same.reverse();
  const end = /\r\n?|\n/.exec(raw)?.[0] ?? '\n';
  const encoded = (line: string): string => (order ? line : Buffer.from(line).toString('latin1')).replace('\n', end);
  const lines = linesOf(text).map((line) => known.get(line)?.pop() ?? encoded(line));
  const bytes = Buffer.from(mark + lines.join(''), order ? 'utf16le' : 'latin1');
  return order === 'big' ? bytes.swap16() : bytes;
}

/** Refuses a text file by its size, for callers that know the size before they have the bytes. */
export function requireTextSize(size: number, file: string): void {
  if (size <= LIMITS.textFileBytes) return;
  throw new DepotError(
    'file-too-large',
    `${file} has ${size} bytes, but a text file may have ${LIMITS.textFileBytes}`,
    {
      place: { file },
      hint: 'check that this is the file you meant',
    },
  );
}

/** The lines of a list file: trimmed, without blank lines and `#` comments. A comment may follow an entry. */
export function textLines(text: string): { text: string; line: number }[] {
  return text
    .split('\n')
    .map((raw, index) => ({ text: raw.replace(/(^|\s)#.*/s, '').trim(), line: index + 1 }))
    .filter((entry) => entry.text !== '');
}

function decode(bytes: Buffer, file: string): string {
  const order = utf16Order(bytes);
  if (order) {
    if (bytes.length % 2 === 1) throw notText('it starts as UTF-16 but ends in the middle of a character', file);
    return (order === 'little' ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString('utf8');
  // Line by line, so that one Latin-1 comment does not garble the UTF-8 around it.
  return bytes
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '')
    .replace(/[\x80-\xff][^\r\n]*/g, (rest) => {
      const raw = Buffer.from(rest, 'latin1');
      return isUtf8(raw) ? raw.toString('utf8') : rest;
    });
}

/** Without a byte-order mark, UTF-16 shows by its first character: every format read here starts with an ASCII one. */
function utf16Order([first, second]: Buffer): 'little' | 'big' | undefined {
  if (second === undefined) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'little';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'big';
  return undefined;
}

function notText(reason: string, file: string, line?: number): DepotError {
  return new DepotError('not-text', `${file} is not a text file: ${reason}`, {
    place: { file, line },
    hint: 'save it as UTF-8',
  });
}
