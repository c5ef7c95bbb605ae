import { expect, it } from 'vitest';
import { compareVersions } from '../../src/archive/version.js';
import { inOrderOfNames } from '../../src/remote/format/catalog/catalog.js';

it('a pre-release is older than its release, and any other suffix is newer', () => {
  const order = `0.9 1.0.0-alpha 1.0.0-alpha.2 1.0.0beta1 1.0.0-pre 1.0.0-RC1 1.0.0-rc2 1.0.0-rc.10 1.0.0 1.0.0-a
    1.0.0-prefix 1.0.0.1 1.0.1-rc1 1.9 1.10 2026-04-16 2026-04-16-a 2026-04-16-b 2026-04-17`.split(/\s+/);
  for (const [index, older] of order.entries())
    for (const newer of order.slice(index + 1))
      expect(compareVersions(older, newer), `${older} ${newer}`).toBeLessThan(0);
});

it('a catalog keeps the order that published ones have', () => {
  expect(inOrderOfNames(['a/pkg/b/1.0-rc1', 'a/pkg/b/1.0'])).toEqual(['a/pkg/b/1.0', 'a/pkg/b/1.0-rc1']);
});
