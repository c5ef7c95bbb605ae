import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { addArchives, listDependencies } from '../../dist/core.js';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { clientOf } from '../support/mirror.js';
import { lockOf, packageFiles } from '../support/project.js';
import { noReference, unpackReference } from '../support/reference.js';
import { cycloneDxFaults, PORT_HASH, releasedProject, UPSTREAM_SHA } from '../support/release.js';

const named = (bill, name) => bill.components.find((component) => component.name === name);
const needsOf = (bill, ref) => bill.dependencies.find((entry) => entry.ref === ref).dependsOn;

/** Every reference leads somewhere. Where spdx-tools is installed, it judges the whole document. */
function expectSoundSpdx(document) {
  const ids = [document.SPDXID, ...document.packages.map(({ SPDXID }) => SPDXID)];
  expect(new Set(ids).size).toBe(ids.length);
  expect(ids.filter((id) => !/^SPDXRef-[a-z0-9.-]+$/i.test(id))).toEqual([]);
  const ends = document.relationships.flatMap((each) => [each.spdxElementId, each.relatedSpdxElement]);
  expect(new Set(ends)).toEqual(new Set(ids));
  const own = document.packages.flatMap(({ licenseDeclared }) => licenseDeclared.match(/LicenseRef-\S+/) ?? []);
  expect(new Set(own)).toEqual(new Set(document.hasExtractedLicensingInfos.map(({ licenseId }) => licenseId)));
  const validator = findProgram('pyspdxtools');
  const file = join(writeTree({ 'bill.spdx.json': JSON.stringify(document) }), 'bill.spdx.json');
  if (validator) execFileSync(validator, ['-i', file], { stdio: 'pipe' });
}

describe('the bill of a project', () => {
  let release;
  let bob;
  let text;
  beforeAll(async () => {
    release = await releasedProject();
    bob = newDepot({ cwd: release.folder });
    await bob.ok('install');
    text = (await bob.ok('deps', '--format', 'cyclonedx')).stdout;
  });

  test('has each archive and port, though no source was fetched', async () => {
    const bill = JSON.parse(text);
    const [{ urn }] = await release.ada.depot.json('ls', 'ada/bin/x86_64/paint');
    expect(named(bill, 'ada/bin/x86_64/paint')).toMatchObject({
      version: '2',
      supplier: { name: 'ada' },
      licenses: [{ license: { id: 'MIT' } }],
      properties: [{ value: urn }],
    });
    expect(named(bill, 'brush')).toMatchObject({
      version: '1.2',
      licenses: [{ license: { name: 'BSD' } }],
      hashes: [{ alg: 'SHA-256', content: UPSTREAM_SHA }],
      externalReferences: [{ url: 'https://example.org/brush-1.2.tar.gz' }],
    });
    expect(needsOf(bill, 'ada/pkg/paint/4')).toEqual(['ada/bin/x86_64/paint/2', 'ada/raw/ink/3']);
    expect(needsOf(bill, 'ada/bin/x86_64/paint/2')).toEqual([`port:brush-${PORT_HASH}`]);
    expect(await cycloneDxFaults(text)).toBeNull();
    expect(await cycloneDxFaults(text.replace('"id": "MIT"', '"id": "BSD"'))).not.toBeNull();
  });

  test('is the same for a colleague in another folder who has the sources', async () => {
    const clone = join(scratch(), 'other name');
    cpSync(release.folder, clone, { recursive: true });
    const eve = newDepot({ cwd: clone });
    await eve.ok('install', '--frozen', '--source');
    expect((await eve.ok('deps', '--format', 'cyclonedx')).stdout).toBe(text);
    const spdx = (await eve.ok('deps', '--format', 'spdx')).stdout;
    expect((await bob.ok('deps', 'depot.lock', '--format', 'spdx')).stdout).toBe(spdx);
    const document = JSON.parse(spdx);
    expectSoundSpdx(document);
    expect(document.packages.find(({ name }) => name === 'brush')).toMatchObject({
      versionInfo: '1.2',
      downloadLocation: 'https://example.org/brush-1.2.tar.gz',
      checksums: [{ algorithm: 'SHA256', checksumValue: UPSTREAM_SHA }],
    });
  });

  test('has the licence from the src archive, where the catalog has told none', async () => {
    const folder = release.newProject();
    const lock = lockOf(release.folder).replace(/"licence":"MIT",/, '');
    const eve = newDepot({ cwd: writeTree({ 'depot.lock': lock }, folder) });
    await eve.ok('install');
    expect((await eve.ok('deps', '--format', 'cyclonedx')).stderr).toContain(
      'no licence is known for ada/bin/x86_64/paint/2',
    );
    await eve.ok('install', '--source', '--frozen');
    expect([lockOf(folder), (await eve.ok('deps', '--format', 'cyclonedx')).stdout]).toEqual([lock, text]);
    await eve.ok('install', '--source');
    expect(lockOf(folder)).toBe(lockOf(release.folder));
  });

  test('info tells the licence and the ports from the catalog, and after a fetch from the store', async () => {
    const client = await clientOf(release.ada.key, release.ada.site.url);
    expect((await client.ok('info', 'paint')).stdout).toMatch(/licence +MIT\nports +brush 1\.2, BSD, hash c0ffee/);
    await client.ok('fetch', 'ada/pkg/x86_64/paint', '--binary');
    expect(await client.json('info', 'ada/bin/x86_64/paint', '--offline')).toMatchObject({
      licences: ['MIT'],
      ports: [{ name: 'brush', hash: PORT_HASH }],
    });
  });

  test('where nothing is recorded, the src archive and a checkout with that version tell', async () => {
    const [store, folder] = [join(scratch(), 'store'), scratch()];
    await release.ada.depot.ok('export', 'ada/pkg/x86_64/paint', '--to', folder);
    await addArchives(store, folder);
    const { genode } = release;
    rmSync(join(genode, 'contrib'), { recursive: true });
    const billWith = async (options) =>
      (await listDependencies(store, ['ada/pkg/x86_64/paint'], { binary: true, bill: 'cyclonedx', ...options })).bill;
    expect(`${JSON.stringify(await billWith({ genode }), null, 2)}\n`).toBe(text);
    const hashFile = 'repos/art/recipes/src/paint/hash';
    writeTree({ [hashFile]: readFileSync(join(genode, hashFile), 'utf8').replace('2 ', '3 ') }, genode);
    expect(named(await billWith({ genode }), 'brush')).toBeUndefined();
  });
});

test('a licence is an id only where that is certain', async () => {
  const long = `The program is under the terms of a licence that has a very long name, and many more words besides. ${'More words. '.repeat(99)}`;
  const cases = [
    ['MIT\r\n', { license: { id: 'MIT' } }],
    [Buffer.from('\ufeffApache-2.0', 'utf16le'), { license: { id: 'Apache-2.0' } }],
    ['Copyright Ada\n/* SPDX-License-Identifier: MIT OR Apache-2.0 */\n', { expression: 'MIT OR Apache-2.0' }],
    ...['BSD', 'GPLv2', 'GPL-2.0', 'MIT or Apache-2.0', 'LicenseRef-own', 'MIT, see "<headers>" #1'].map((name) => [
      name,
      { license: { name, text: { content: name } } },
    ]),
    [
      'SPDX-License-Identifier: MIT\nSPDX-License-Identifier: ISC\n',
      { license: { name: expect.stringContaining('ISC') } },
    ],
    [long, { license: { name: expect.stringMatching(/^The program.{90,200} …$/), text: { content: long } } }],
  ];
  const store = join(scratch(), 'store');
  const files = cases.map(([text], at) => ({ ...packageFiles(`p_${at}`, '1'), [`ada/src/p_${at}/1/LICENSE`]: text }));
  await addArchives(store, writeTree(Object.assign({}, ...files)));
  const billAs = async (bill) => (await listDependencies(store, ['ada/pkg/*'], { arch: ['x86_64'], bill })).bill;
  const bill = await billAs('cyclonedx');
  expect(cases.map((_, at) => named(bill, `ada/src/p_${at}`).licenses[0])).toMatchObject(cases.map(([, as]) => as));
  expect(await cycloneDxFaults(JSON.stringify(bill))).toBeNull();
  expectSoundSpdx(await billAs('spdx'));
  await expect(listDependencies(store, ['ada/pkg/p_0'], { arch: ['riscv'], bill: 'spdx' })).rejects.toMatchObject({
    code: 'missing-archive',
  });
});

test.skipIf(noReference)("both bills of Sculpt's archives are valid", async () => {
  const store = join(scratch(), 'store');
  await addArchives(store, unpackReference('genode/26.04/depot.tar.gz'));
  const listed = (bill) =>
    listDependencies(store, ['genodelabs/pkg/sculpt_distribution-pc'], { arch: ['x86_64'], bill });
  const { bill, archives } = await listed('cyclonedx');
  expect(archives).toHaveLength(276);
  expect(bill.components.map((component) => component['bom-ref'])).toEqual(expect.arrayContaining(archives));
  expect(await cycloneDxFaults(JSON.stringify(bill))).toBeNull();
  expectSoundSpdx((await listed('spdx')).bill);
});
