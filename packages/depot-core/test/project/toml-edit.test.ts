import fc from 'fast-check';
import { parse } from 'smol-toml';
import { expect, it } from 'vitest';
import { TomlTable } from '../../src/project/toml.js';
import { withItem, withoutItems, withValue } from '../../src/project/toml-edit.js';
import { decodeText, encodeLike } from '../../src/text/decode.js';

const without = (text, item) => withoutItems(text, 'packages', (other) => other === item);
const TRAPS = `note = """\npackages = ["no"] # \\"""\n[table]\n"""\nraw = '''\nboard = 'x'\n'''\n`;

it.each([
  ['packages = ["a"] # why\n', 'packages = ["a", "n"] # why\n'],
  ['packages = [ \'a\', "b", ]', 'packages = [ \'a\', "b", "n", ]'],
  ['packages = [\n\t"a", # first\n]\n', 'packages = [\n\t"a", # first\n\t"n",\n]\n'],
  ['packages = [\n  "a" # ]\n  # "b"\n]\n', 'packages = [\n  "a", # ]\n  # "b"\n  "n"\n]\n'],
  ['"packages" = []\n[t]\npackages = []\n', '"packages" = [\n  "n",\n]\n[t]\npackages = []\n'],
  [`${TRAPS}packages = ["a"]\n`, `${TRAPS}packages = ["a", "n"]\n`],
])('an item is added in the style of the list, and removing it restores the text: %#', (before, after) => {
  expect(withItem(before, 'packages', 'n')).toBe(after);
  expect(without(after, 'n')).toBe(before);
});

it('a list in any layout loses just the item, and gains just the new one', () => {
  const gap = fc.constantFrom('', ' ', '\n', '\n  ', ' # a, "b" ]\n', '\n\n# c\n ');
  fc.assert(
    fc.property(
      fc.array(fc.tuple(gap, gap), { minLength: 1, maxLength: 4 }),
      gap,
      fc.boolean(),
      fc.nat(),
      (gaps, end, comma, pick) => {
        const items = gaps.map((_, index) => `p${index}`);
        const body = gaps.map(([before, after], index) => `${before}"${items[index]}"${after}`).join(',');
        const text = `packages = [${body}${comma ? ',' : ''}${end}]\nother = 1\n`;
        const gone = items[pick % items.length];
        expect(parse(without(text, gone))).toEqual({ packages: items.filter((item) => item !== gone), other: 1 });
        expect(parse(withItem(text, 'packages', 'n'))).toEqual({ packages: [...items, 'n'], other: 1 });
      },
    ),
    { seed: 1, numRuns: 1000 },
  );
});

it('a key is set and removed beside, and in place of, strings of several lines', () => {
  expect(withValue(`${TRAPS}\n[t]\nboard = 1`, 'board', 'pc')).toBe(`${TRAPS}board = "pc"\n\n[t]\nboard = 1`);
  expect(withValue('url = """\\\n  a""" # mine\nb = 1', 'url', 'x')).toBe('url = "x" # mine\nb = 1');
  expect(withValue(`# kept\n${TRAPS}`, 'note', undefined)).toBe("# kept\nraw = '''\nboard = 'x'\n'''\n");
  expect(withValue('a = 1', 'compact', true)).toBe('a = 1\ncompact = true\n');
});

it('a fault is placed on the line of its key or item', () => {
  const top = TomlTable.parse(`${TRAPS}packages = [\n"a",\n'b']\nt = { k = 1 }\n[p."a.b"]\n\nk = 1`, 'f');
  const places = [top.placeOf('packages', 'b'), top.table('t').placeOf('k'), top.table('p').table('a.b').placeOf('k')];
  expect([...places, top.placeOf('board')].map(({ line }) => line)).toEqual([10, 11, 14, undefined]);
});

it.each([
  ['CRLF', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
  ['a byte-order mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['UTF-16, big-endian', (text) => Buffer.from(text, 'utf16le').swap16()],
])('an edited file is saved as it was: %s', (_, save) => {
  const old = save('# für\na = 1\n');
  expect(encodeLike(old, withValue(decodeText(old, 'f'), 'b', true))).toEqual(save('# für\na = 1\nb = true\n'));
});
