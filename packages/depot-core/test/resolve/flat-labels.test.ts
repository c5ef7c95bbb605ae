import fc from 'fast-check';
import { expect, test } from 'vitest';
import { flatLabels } from '../../src/resolve/scenario/flat-labels.js';

test('flat labels are valid module names, and one label never stands for two contents', () => {
  const names = [
    'a',
    'b',
    'init',
    'config',
    'core',
    '..',
    'a/b',
    'a -> b',
    'ä',
    'x'.repeat(63),
    'x'.repeat(64),
    'x'.repeat(65),
  ];
  const roms = fc.array(fc.record({ name: fc.constantFrom(...names), urn: fc.constantFrom('1', '2', '3') }));
  fc.assert(
    fc.property(roms, (all) => {
      const contents = new Map([
        ['init', '1'],
        ['config', 'generated'],
        ['core', 'base'],
      ]);
      const labelOf = flatLabels(all, new Map([['init', '1']]));
      for (const rom of all) {
        const label = labelOf(rom);
        expect(label).toMatch(/^[\w+-][\w.+@-]{0,62}$/);
        expect(contents.get(label) ?? rom.urn).toBe(rom.urn);
        contents.set(label, rom.urn);
      }
    }),
  );
});
