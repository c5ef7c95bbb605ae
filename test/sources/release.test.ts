// publish --release: versions for a project's own archives.
import * as fs from 'node:fs';
import { join } from 'node:path';
import * as depot from '@eris-depot/core';
import { expect, test } from 'vitest';
import { scratch } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { ada, newProject, SENSOR } from '../support/sources.js';

async function releasing(given) {
  const [project, key, to] = [await newProject(given), await quickKey('acme'), scratch()];
  const options = { ...project.options, to, key: key.secret, compact: true, effort: 'fast' };
  const release = async (version, more) =>
    (await depot.publishArchives(project.store, [], { ...options, release: version, ...more })).signed;
  return { ...project, key, to, release };
}

test("a release has the lists that Genode's tools read, and only what has changed gets the new version", async () => {
  const project = await releasing({
    sources: { ...SENSOR.sources, 'acme/api/units': 'units' },
    files: {
      ...SENSOR.files,
      'units/units.h': 'metre',
      'sensor/used_apis': '# mine\r\nunits\r\n',
      'sensor/api': 'greeting',
      'pkg/archives': '_/src/sensor\n_/raw/sensor\n_/src/greeter',
    },
  });
  const at = (api, src, raw, pkg) =>
    [`api/units/${api}`, `bin/x86_64/sensor/${src}`, `pkg/sensor/${pkg}`, `raw/sensor/${raw}`, `src/sensor/${src}`].map(
      (name) => `acme/${name}`,
    );
  expect(await project.release('1.0')).toEqual(at('1.0', '1.0', '1.0', '1.0'));
  project.write({ 'config/sensor.config': 'config | rate: 2\n-\n' });
  expect(await project.release('1.1')).toEqual(at('1.0', '1.0', '1.1', '1.1'));
  project.write({ 'units/units.h': 'foot' });
  await expect(project.release('1.1')).rejects.toMatchObject({ code: 'name-conflict' });
  expect(await project.release('1.2')).toEqual(at('1.2', '1.2', '1.1', '1.2'));
  expect(await project.release('1.3')).toEqual(at('1.2', '1.2', '1.1', '1.2'));
  expect(await depot.listArchives(project.store)).toEqual([]);

  const [store, to, provider] = [join(scratch(), 'store'), scratch(), await ada()];
  await depot.addProvider(store, 'ada', { pubkey: provider.key.pubkey, url: [provider.folder] });
  await depot.addProvider(store, 'acme', { pubkey: project.key.pubkey, url: [project.to] });
  await depot.fetchArchives(store, ['acme/pkg/x86_64/sensor']);
  await depot.exportDepot(store, ['acme/pkg/x86_64/sensor'], { to });
  const read = (name) => fs.readFileSync(join(to, 'acme', name), 'utf8');
  expect([read('pkg/sensor/1.2/archives'), read('src/sensor/1.2/used_apis')]).toEqual([
    'acme/src/sensor/1.2\nacme/raw/sensor/1.1\nada/src/greeter/1\n',
    'ada/api/greeting/1\nunits/1.2\n',
  ]);
});

test('a release that counts as older than a published one says so', async () => {
  const project = await releasing();
  await project.release('1.10');
  project.write({ 'config/sensor.config': 'config | rate: 2\n-\n' });
  await project.release('1.9');
  const warned = project.warnings.filter(({ code }) => code === 'older-release');
  expect(warned.map(({ message }) => message.split(' ')[0])).toEqual(['acme/raw/sensor/1.10', 'acme/pkg/sensor/1.10']);
});

test('a source whose builder now gives another binary gets the new version too', async () => {
  const project = await releasing();
  const named = depot.publishArchives(project.store, ['acme/pkg/sensor'], { ...project.options, to: project.to });
  await expect(named).rejects.toMatchObject({ hint: expect.stringContaining('--release') });
  await project.release('1');
  project.write({ 'build.sh': `${project.read('build.sh')}echo faster >> "$DEPOT_DIR/$DEPOT_BIN/sensor"\n` });
  expect(await project.release('2', { debug: true })).toEqual(
    ['bin/x86_64/sensor/2', 'dbg/x86_64/sensor/2', 'pkg/sensor/2', 'raw/sensor/1', 'src/sensor/2'].map(
      (name) => `acme/${name}`,
    ),
  );
});

test('an override is never signed, and a release that needs one is refused', async () => {
  const project = await releasing({
    sources: { ...SENSOR.sources, 'ada/src/greeter': 'patched' },
    files: {
      ...SENSOR.files,
      'patched/main': 'mended',
      'pkg/archives': `${SENSOR.files['pkg/archives']}ada/pkg/greeter\n`,
    },
  });
  const asAda = { key: (await ada()).key.secret };
  await expect(project.release('1')).rejects.toMatchObject({
    code: 'needs-override',
    details: [['ada/src/greeter', 'needed by ada/pkg/greeter/1']],
  });
  await expect(project.release('1', asAda)).rejects.toMatchObject({ code: 'nothing-to-sign' });
  const { urn } = await depot.lockClosure(project.store, [], { ...project.options, binary: true });
  await expect(depot.publishArchives(project.store, [urn], { ...asAda, to: project.to })).rejects.toMatchObject({
    code: 'needs-override',
  });
  expect(fs.readdirSync(project.to)).toEqual([]);

  project.write({ 'pkg/archives': SENSOR.files['pkg/archives'] });
  await project.install();
  expect((await project.release('1')).filter((path) => !path.startsWith('acme/'))).toEqual([]);
});

test.each([['local'], ['a/b'], ['1 0'], ['$(x)']])('"%s" cannot be a version', async (release) => {
  await expect(depot.publishArchives(join(scratch(), 'store'), [], { release, to: scratch() })).rejects.toMatchObject({
    code: 'usage',
  });
});
