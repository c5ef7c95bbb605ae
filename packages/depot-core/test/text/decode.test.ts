import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeTree } from '../../../../test/support/folders.js';
import { LIMITS } from '../../src/errors/limits.js';
import { readTextFile } from '../../src/host/text-file.js';
import { decodeText, textLines } from '../../src/text/decode.js';

const CLEAN = '# für später\nada/src/b/1\n';
const utf16le = (text) => Buffer.from(text, 'utf16le');

describe('decodeText', () => {
  test.each([
    ['UTF-8', Buffer.from(CLEAN)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${CLEAN}`)],
    ['CRLF', Buffer.from(CLEAN.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(CLEAN.replaceAll('\n', '\r'))],
    ['UTF-16 LE', utf16le(CLEAN)],
    ['UTF-16 LE with a mark', utf16le(`\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`)],
    ['UTF-16 BE', utf16le(CLEAN).swap16()],
    ['UTF-16 BE with a mark', utf16le(`\uFEFF${CLEAN}`).swap16()],
    ['Latin-1', Buffer.from(CLEAN, 'latin1')],
  ])('reads %s and leaves the bytes alone', (_, bytes) => {
    const before = Buffer.from(bytes);
    expect(decodeText(bytes, 'f')).toBe(CLEAN);
    expect(bytes).toEqual(before);
  });

  test('a Latin-1 line does not garble the UTF-8 lines around it', () => {
    const bytes = Buffer.concat([Buffer.from('\uFEFFä\n'), Buffer.from('# ö\n', 'latin1'), Buffer.from('ü\n')]);
    expect(decodeText(bytes, 'f')).toBe('ä\n# ö\nü\n');
  });

  test.each([
    ['an ELF file', Buffer.from('\x7fELF\x02\x01\x01\x00'), /control character 0x02/],
    ['zeros', Buffer.alloc(64), /control character 0x00/],
    ['cut UTF-16', utf16le('\uFEFFab').subarray(0, 5), /middle of a character/],
    ['too much', Buffer.alloc(LIMITS.textFileBytes + 1, 'a'), /may have 4194304/],
  ])('refuses %s', (_, bytes, message) => {
    expect(() => decodeText(bytes, 'f')).toThrow(message);
  });
});

test('readTextFile names what is wrong with a path', async () => {
  const folder = writeTree({ good: 'a\r\n', huge: '' });
  truncateSync(join(folder, 'huge'), 2 ** 33);
  expect(await readTextFile(join(folder, 'good'))).toBe('a\n');
  await expect(readTextFile(join(folder, 'absent'))).rejects.toMatchObject({ code: 'no-such-file' });
  await expect(readTextFile(join(folder, 'good/below'))).rejects.toMatchObject({ code: 'no-such-file' });
  await expect(readTextFile(folder)).rejects.toThrow(/is a folder/);
  await expect(readTextFile(join(folder, 'huge'))).rejects.toMatchObject({ code: 'file-too-large' });
});

test('textLines keeps the line numbers of entries', () => {
  expect(textLines('\n  a/1 \t\n# comment\n\t# too\nb#c # why\nd')).toEqual([
    { text: 'a/1', line: 2 },
    { text: 'b#c', line: 5 },
    { text: 'd', line: 6 },
  ]);
});
