import fc from 'fast-check';
import { expect, it } from 'vitest';
import { JsonSource, outermostKeys } from '../src/resolve/json-source.js';

const parse = (text) => new JsonSource(text, 'map.json', { code: 'bad-rom-map', kind: 'a ROM map' }).parse();

it.each([
  ['{\n"a": 1\n"b": 2}', 3, 'broken (comma expected)'],
  ['{\n// note\n}', 2, 'broken'],
  ['{"a": 1}\n{}', 2, 'broken (end of file expected)'],
  ['', 1, 'broken'],
  [`{"a":\n${'['.repeat(100_000)}`, 2, 'nested more than 256'],
])('names the line of a fault: %#', (text, line, reason) => {
  const fault = { place: { file: 'map.json', line }, message: expect.stringContaining(reason) };
  expect(() => parse(text)).toThrow(expect.objectContaining(fault));
});

it('refuses by its own error whatever JSON.parse refuses', () => {
  const scraps = fc.constantFrom(...'{}[]",:\\/ \t\n\r\v\f\u00a0\u2028\ufeff\0-+.e01u', 'true', '"a"', '"\\u00');
  const property = fc.property(fc.array(scraps, { maxLength: 6 }), (parts) => {
    try {
      parse(parts.join(''));
    } catch (error) {
      expect(error.code).toBe('bad-rom-map');
    }
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

it('finds the outermost keys also behind a fault', () => {
  expect([...outermostKeys('{"config": nothing "rom": {"inner": 1,}, "last": ')]).toEqual(['config', 'rom', 'last']);
});
