import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../../../test/support/folders.js';
import { ListedArchives } from '../../src/store/listed-archives.js';
import { readList, writeNames } from '../../src/store/names.js';

// Few letters, so that one path often begins another; some sort before "/", and two differently in UTF-8 and UTF-16.
const word = fc.string({ unit: fc.constantFrom('a', 'b', '-', '.', '\uff5e', '😀'), minLength: 1, maxLength: 2 });
const path = fc.tuple(word, word).map(([name, version]) => `ada/src/${name}/${version}`);

test('a list of names answers as the map that it was written from', () => {
  const store = scratch();
  fc.assert(
    fc.property(
      fc.uniqueArray(path, { maxLength: 40, size: 'max' }),
      fc.array(path),
      fc.array(word),
      (present, others, urns) => {
        const archives = new Map(present.map((path, size) => [path, { path, urn: `urn:${size}`, size }]));
        writeNames(store, {
          archives,
          closures: new Set(urns),
          files: new Set(urns),
          projects: new Map(urns.map((urn) => [`/a b/${urn}`, urn])),
        });
        const listed = new ListedArchives(readList(store));
        for (const path of [...present, ...others]) {
          expect(listed.get(path)).toEqual(archives.get(path));
          expect(listed.has(path)).toBe(archives.has(path));
          const family = path.slice(0, path.lastIndexOf('/') + 1);
          expect(listed.pathsUnder(family)).toEqual(present.filter((other) => other.startsWith(family)).sort());
        }
        const visited = new Map();
        listed.forEach((archive, path) => {
          visited.set(path, archive);
        });
        expect(visited).toEqual(archives);
        expect(listed.size).toBe(archives.size);
      },
    ),
    { numRuns: 60 },
  );
});
