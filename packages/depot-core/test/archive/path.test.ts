import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { followLinks } from '../../src/archive/links.js';
import { formatArchiveName, parseArchiveName, parseArchivePath, partsOf } from '../../src/archive/path.js';
import { matchesPattern } from '../../src/archive/pattern.js';
import { compareVersions } from '../../src/archive/version.js';
import { DepotError } from '../../src/errors/error.js';

describe('archive paths', () => {
  it.each([
    ['a-b/src/app/1.2.3', { user: 'a-b', type: 'src', name: 'app', version: '1.2.3' }],
    ['_/pkg/wm', { user: '_', type: 'pkg', name: 'wm' }],
    ['ada/pkg/x86_64/wm', { user: 'ada', type: 'pkg', arch: 'x86_64', name: 'wm' }],
    ['ada/pkg/arm_v8a/wm/7-x-x/', { user: 'ada', type: 'pkg', arch: 'arm_v8a', name: 'wm', version: '7-x-x' }],
    [
      'ada/dbg/riscv/wm/2025-09-18T1339',
      { user: 'ada', type: 'dbg', arch: 'riscv', name: 'wm', version: '2025-09-18T1339' },
    ],
    ['ada/index/26.04', { user: 'ada', type: 'index', name: '26.04' }],
  ])('reads %s', (text, name) => expect(parseArchiveName(text)).toEqual(name));

  it.each([
    ['ada/scr/b/1', '"scr" is not an archive type'],
    ['ada/src/../1', 'starts with a dot'],
    ['/ada/src/b/1', 'empty element'],
    ['ada/src/a b/1', 'a space'],
    ['ada/src/b', 'no version'],
    ['ada/bin/x86_64', 'no name'],
    ['ada/src/b/1/2', 'too many'],
    ['ada/pkg/x86_64/b/1', 'the same for every arch'],
    [`ada/src/${'é'.repeat(101)}/1`, 'limit of 200 bytes'],
  ])('refuses %s', (text, cause) => expect(() => parseArchivePath(text)).toThrow(cause));

  it('gives any text a typed error, or a path that stays in its folder and reads back', () => {
    const element = fc.oneof(
      fc.constantFrom('ada', 'pkg', 'bin', 'src', 'index', 'x86_64', '1', '..', '.', ''),
      fc.string({ unit: 'binary', maxLength: 3 }),
    );
    let accepted = 0;
    const property = fc.property(fc.array(element, { minLength: 3, maxLength: 6 }), (elements) => {
      let path;
      try {
        path = parseArchivePath(elements.join('/'));
      } catch (error) {
        expect(error).toBeInstanceOf(DepotError);
        return;
      }
      accepted++;
      expect(join('/depot', path)).toBe(`/depot/${path}`);
      expect(formatArchiveName(partsOf(path))).toBe(path);
    });
    fc.assert(property, { numRuns: 5000 });
    expect(accepted).toBeGreaterThan(20);
  });
});

it('orders versions with numbers as numbers', () => {
  const ordered = [
    '1.9',
    '1.10',
    '1.10-a',
    '7',
    '7-x',
    '7-x-x',
    '2026-04-16',
    '2026-04-16-a',
    '2026-04-16-b',
    '2026-10-01',
  ];
  expect(ordered.toReversed().sort(compareVersions)).toEqual(ordered);
});

it.each([
  ['pkg/wm', true],
  ['ada/pkg/*', true],
  ['*/pkg/w?', true],
  ['*wm*', true],
  ['*/src/*', false],
  ['ada/p?', false],
  [`${'*a'.repeat(40)}b`, false],
])('matches ada/pkg/wm/1 against %s: %s', (pattern, matches) =>
  expect(matchesPattern('ada/pkg/wm/1', pattern)).toBe(matches),
);

it('follows links only while they stay in their archive', () => {
  const links = { 'dir/up': '../file', top: '.', sneaky: 'top/../outside', absolute: '/etc/passwd', circle: 'circle' };
  const tree = new Map(Object.entries(links).map(([name, target]) => [name, { type: 'link', target }]));
  expect(Object.keys(links).map((name) => followLinks(tree, name))).toEqual([
    'file',
    '',
    undefined,
    undefined,
    undefined,
  ]);
});
