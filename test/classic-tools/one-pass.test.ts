// The stand-in for download writes what it unpacks straight into the folder.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { addArchives } from '@eris-depot/core/operations/add';
import { toolDownload } from '@eris-depot/core/operations/tool-download';
import { hashOfArchive } from '@eris-depot/core/recipe/hash-files';
import { bundleFile, openBundle, packBundle } from '@eris-depot/core/remote/format/bundle/bundle';
import { beforeAll, expect, test } from 'vitest';
import { provider } from '../support/classic-tools.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { archive } from '../support/placeholders.js';

const LARGE = noise(9_000_000, 'large');
const SOURCE = { used_apis: 'shapes/1\n', 'b/é': 'b', 'b.c': { executable: 'c' }, empty: null, link: { link: 'b.c' } };
const ARCHIVES = {
  'ada/api/shapes/1/shapes.h': 'circle',
  ...archive('ada/src/paint/1', SOURCE),
  ...archive('ada/raw/ink/1', { a: 'before', large: LARGE, z: 'after' }),
  'ada/raw/twin/1/same': 'same',
  'ada/bin/x86_64/paint/1/same': 'same',
  'ada/pkg/paint/1/archives': 'ada/src/paint/1\nada/raw/ink/1\nada/raw/twin/1\n',
};
const PKG = 'ada/pkg/x86_64/paint/1';

let ada;
beforeAll(async () => {
  ada = await provider(ARCHIVES, [PKG], '--compact', '--effort', 'fast');
});

async function download(depotDir, word) {
  const problems = [];
  const result = await toolDownload([word], { depotDir, onProblem: (problem) => problems.push(problem) });
  return { ...result, problems };
}

test('the folder gets files and hashes, and its store no content', async () => {
  const depot = writeTree(ada.files);
  expect((await download(depot, PKG)).written).toHaveLength(6);
  for (const type of ['api', 'src', 'raw', 'bin', 'pkg'])
    expect(snapshot(join(depot, 'ada', type))).toEqual(snapshot(join(ada.owner.source, 'ada', type)));
  for (const path of ['api/shapes/1', 'src/paint/1', 'raw/ink/1', 'raw/twin/1', 'pkg/paint/1']) {
    const hash = hashOfArchive(`ada/${path}`, join(ada.owner.source, 'ada', path));
    expect(fs.readFileSync(join(depot, `ada/${path}.hash`), 'utf8')).toBe(`${hash}\n`);
  }
  expect(fs.readdirSync(join(depot, '.store/packs'))).toEqual([]);
});

test('a new version comes as a patch of the one in the folder, whoever has put that there', async () => {
  const [first, second] = [1, 2].map((version) => ({
    [`ada/raw/font/${version}/font`]: Buffer.concat([LARGE.subarray(0, 200_000), Buffer.of(version)]),
  }));
  for (const [version, files] of [first, second].entries()) {
    await addArchives(ada.owner.store, writeTree(files));
    await ada.owner.ok('publish', `ada/raw/font/${version + 1}`, '--to', ada.site.folder, '--key', ada.key.secret);
  }
  const depot = writeTree({ ...ada.files, ...first });
  ada.site.bytes = 0;
  expect((await download(depot, 'ada/raw/font/2')).written).toEqual(['ada/raw/font/2']);
  expect(snapshot(join(depot, 'ada/raw'))).toEqual(snapshot(join(writeTree({ ...first, ...second }), 'ada/raw')));
  expect(ada.site.bytes).toBeLessThan(20_000);
});

test.each([
  ['other content', (plain) => plain.replace('circle', 'square')],
  ['a name that leads out', (plain) => plain.replace('shapes.h', '../../up')],
])('a well-sealed bundle with %s leaves nothing in the folder', async (_, forge) => {
  const listed = (await ada.owner.json('info', 'ada/api/shapes/1')).urn;
  const file = { archive: { path: 'ada/api/shapes/1', urn: listed }, bundle: {}, piece: 0 };
  const name = bundleFile(file.archive, {});
  const [plain] = await openBundle(file, fs.readFileSync(join(ada.site.folder, name)));
  const forged = await packBundle(file, Buffer.from(forge(Buffer.from(plain).toString('latin1')), 'latin1'), 'fast');
  ada.site.fault = (asked, _body, response) => asked === name && response.end(forged);
  const depot = writeTree(ada.files, join(scratch(), 'depot'));
  const result = await download(depot, 'ada/src/paint/1');
  ada.site.fault = undefined;
  expect(result).toMatchObject({ written: [], failed: ['ada/api/shapes/1'] });
  expect(Object.keys(snapshot(join(depot, '..'))).filter((path) => /shapes|paint|\/up$/.test(path))).toEqual([]);
});
