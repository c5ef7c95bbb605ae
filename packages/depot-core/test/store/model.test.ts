// Random sequences of commands, against a store that is only two maps.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { scratch, snapshot, writeTree } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { bytesBelow, withStore } from '../../../../test/support/store.js';
import { openClosure } from '../../src/resolve/selection.js';
import { addFolders } from '../../src/store/add.js';
import { collectStore } from '../../src/store/collect.js';
import { exportArchives } from '../../src/store/export.js';
import { keepClosure } from '../../src/store/keep.js';
import { removeFromStore } from '../../src/store/remove.js';
import { repairStore } from '../../src/store/repair.js';
import { inspectStore } from '../../src/store/verify.js';

const FOLDERS = [
  {},
  { a: 'small', link: { link: 'a' } },
  { a: { executable: 'small' }, empty: null },
  { a: noise(5000, 1), b: noise(70_000, 2) },
  { 'deep/b': noise(70_000, 2), c: noise(100_000, 2) },
].map((files) => writeTree(files));

const path = fc.constantFrom('ada/raw/a/1', 'ada/raw/a/2', 'ada/raw/b/1');
const add = fc.record({ kind: fc.constant('add'), path, folder: fc.constantFrom(...FOLDERS), replace: fc.boolean() });
const command = fc.oneof(
  { arbitrary: add, weight: 3 },
  { arbitrary: fc.record({ kind: fc.constantFrom('rm', 'lock'), path }), weight: 2 },
  {
    arbitrary: fc.record({ kind: fc.constantFrom('gc', 'gc', 'keepLatest', 'unlock', 'repair', 'loseIndex') }),
    weight: 3,
  },
);

const STEPS = {
  async add(store, { names }, { path, folder, replace }) {
    const adding = addFolders(store, new Map([[path, folder]]), { replace });
    if (!replace && (names.get(path) ?? folder) !== folder)
      return expect(adding).rejects.toMatchObject({ code: 'name-conflict' });
    names.set(path, folder);
    await adding;
  },
  async rm(store, { names }, { path }) {
    const removing = removeFromStore(store, [path]);
    await (names.delete(path) ? removing : expect(removing).rejects.toMatchObject({ code: 'missing-archive' }));
  },
  async lock(store, { names, closures }, { path }) {
    if (names.has(path))
      closures.set(await keepClosure(store, [store.names().archives.get(path)]), new Map([[path, names.get(path)]]));
  },
  async unlock(store, { closures }) {
    const [urn] = closures.keys();
    if (closures.delete(urn)) await removeFromStore(store, [urn]);
  },
  async gc(store, { names, closures }) {
    await collectStore(store);
    expect((await collectStore(store, { dryRun: true })).freedBytes).toBe(0);
    if (names.size + closures.size === 0) expect(bytesBelow(join(store.folder, 'packs'))).toBe(0);
  },
  async keepLatest(store, { names }) {
    if (names.has('ada/raw/a/2')) names.delete('ada/raw/a/1');
    await collectStore(store, { keepLatest: 1 });
  },
  repair: (store) => repairStore(store),
  loseIndex: (store) => rmSync(join(store.folder, 'index'), { recursive: true, force: true }),
};

async function expectContent(reader, folders) {
  const out = scratch();
  expect([...reader.archives.keys()]).toEqual([...folders.keys()].sort());
  await exportArchives(reader, [...folders.keys()], out);
  for (const [path, folder] of folders) expect(snapshot(join(out, path))).toEqual(snapshot(folder));
}

it('behaves as its model does', async () => {
  const property = fc.asyncProperty(fc.array(command, { maxLength: 14, size: 'max' }), async (commands) => {
    const folder = scratch();
    const model = { names: new Map(), closures: new Map() };
    for (const step of commands) await withStore(folder, (store) => STEPS[step.kind](store, model, step));
    await withStore(folder, async (store) => {
      await expectContent(store.reader(), model.names);
      expect([...store.names().closures]).toEqual([...model.closures.keys()].sort());
      for (const [urn, folders] of model.closures) await expectContent(await openClosure(store.reader(), urn), folders);
      expect(await inspectStore(store)).toMatchObject({ faults: [], damaged: [] });
    });
  });
  await fc.assert(property, { numRuns: 40 });
});
