import { expect, it } from 'vitest';
import { fileHeader, tarEnd } from '../../src/archive/tar.js';
import { containerOf } from '../../src/image/container.js';

it('a tar file is told by its first header or, without members, by the record behind its end', () => {
  expect(containerOf(fileHeader('config', 0))).toBe('tar');
  expect(containerOf(Buffer.from(tarEnd('{\n}')))).toBe('tar');
});

it('a text is no image, wherever it has a brace or the word ustar', () => {
  expect(containerOf(Buffer.from(`${' '.repeat(1024)}{\n}`))).toBeUndefined();
  expect(containerOf(Buffer.from(`${' '.repeat(257)}ustar and more`))).toBeUndefined();
});
