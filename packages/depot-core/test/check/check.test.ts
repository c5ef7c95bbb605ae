import { describe, expect, test } from 'vitest';
import { newDepot } from '../../../../test/support/depot.js';
import { makeComponent } from '../../../../test/support/elf.js';
import { writeTree } from '../../../../test/support/folders.js';
import { noReference, unpackReference } from '../../../../test/support/reference.js';
import { checkForPublishing } from '../../src/check/publishing.js';
import { policyFor, rewritten, ruleMatches } from '../../src/config/labels.js';
import { node } from '../../src/config/node.js';
import { select } from '../../src/resolve/selection.js';
import { Store } from '../../src/store/store.js';

test.each([
  [{}, 'app', true],
  [{ label: 'a -> b' }, 'app -> a -> b', true],
  [{ label: 'b' }, 'app -> a -> b', false],
  [{ label: 'app' }, 'app', false],
  [{ label_last: 'b' }, 'app -> a -> b', true],
  [{ label_last: 'app', label: 'other' }, 'app', true],
  [{ unscoped_label: 'app -> a' }, 'app -> a', true],
  [{ unscoped_label: 'a', label: 'a' }, 'app -> a', false],
  [{ label_prefix: 'a -> ', label_suffix: 'b' }, 'app -> a -> b', true],
  [{ label_prefix: 'a', label_suffix: 'c' }, 'app -> a -> b', false],
  [{ label_prefix: 'app' }, 'app -> a', false],
])('a rule with %j and the label "%s"', (selector, label, matches) => {
  expect(ruleMatches(node('service', { name: 'Nic', ...selector }), 'app', 'Nic', label)).toBe(matches);
  expect(ruleMatches(node('service', { name: 'Gui', ...selector }), 'app', 'Nic', label)).toBe(false);
});

test.each([
  [{}, 'app -> a -> b'],
  [{ label: 'x', identity: 'y' }, 'x'],
  [{ identity: 'y' }, 'y -> b'],
  [{ identity: '' }, 'b'],
  [{ resource: 'r', prepend_resource: '/p/' }, 'app -> a -> /p/r'],
])('a target with %j', (attributes, label) => {
  expect(rewritten(node('parent', attributes), 'app -> a -> b')).toBe(label);
});

test('the policy that fits best wins, wherever it stands', () => {
  const ranked = [
    { label: 'a -> b' },
    { label_prefix: 'a ->', label_suffix: 'b' },
    { label_prefix: 'a ->' },
    { label_prefix: 'a' },
    { label_suffix: '-> b' },
  ]
    .map((selector) => node('policy', selector))
    .concat(node('default-policy'));
  for (const [index, best] of ranked.entries()) {
    const policies = [node('policy'), node('policy', { label: 'a' }), ...ranked.slice(index).reverse()];
    expect(policyFor(node('service', {}, policies), 'a -> b')).toBe(best);
  }
});

describe('before publishing', () => {
  async function problemsOf(folder, arches) {
    const depot = newDepot();
    await depot.ok('add', folder);
    const store = await Store.open(depot.store, {});
    try {
      const reader = await store.reader();
      const pkgs = [...reader.archives.keys()].filter((path) => path.includes('/pkg/'));
      return await checkForPublishing(await select(reader, pkgs, { arches }));
    } finally {
      await store.close();
    }
  }

  const depotWith = (x86, arm) =>
    writeTree({
      'ada/pkg/app/1/archives': 'ada/src/app/1',
      'ada/pkg/app/1/runtime':
        '<runtime ram="2M" caps="100" binary="app"><content><rom name="app"/></content></runtime>',
      'ada/src/app/1/main.cc': '',
      'ada/bin/x86_64/app/1/app': x86,
      'ada/bin/arm_v8a/app/1/app': arm,
    });

  test('each arch that has binaries is checked, and no other', async () => {
    const folder = depotWith(makeComponent(), makeComponent());
    expect(await problemsOf(folder, [])).toEqual([]);
    expect(await problemsOf(folder, ['x86_64', 'riscv'])).toEqual([]);
    expect(await problemsOf(folder, ['x86_64', 'arm_v8a'])).toMatchObject([
      { severity: 'error', code: 'wrong-arch', place: { file: 'ada/bin/arm_v8a/app/1/app' } },
    ]);
  });

  test('stand-ins are one warning', async () => {
    expect(await problemsOf(depotWith('a', ''), ['x86_64', 'arm_v8a'])).toMatchObject([
      { severity: 'warning', code: 'not-elf' },
    ]);
  });

  describe.skipIf(noReference)("Genode's packages", () => {
    // The stand-ins lack some ROMs. The backdrop of 26.04 really mounts three ROMs without a name.
    test.each([
      ['18.11', 0],
      ['25.08', 0],
      ['26.04', 3],
    ])('%s raises no false alarm', async (release, faults) => {
      const problems = await problemsOf(unpackReference('genode', release, 'depot.tar.gz'), ['x86_64']);
      const errors = problems.filter(
        ({ severity, message }) => severity === 'error' && !message.includes('none of its archives'),
      );
      expect(errors.map(({ place }) => place.file.split('/').at(-1))).toEqual(Array(faults).fill('backdrop.config'));
      expect(problems.filter(({ severity }) => severity === 'warning').length).toBeLessThan(50);
    });
  });
});
