// The two promises: programs written against a release keep working, and what it stored or published opens whole.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { PROJECT, scratch, snapshot, writeTree } from '../support/folders.js';
import { typeErrors, userProject } from '../support/library.js';
import { mirror } from '../support/mirror.js';

const RELEASES = join(PROJECT, 'fixtures/releases');

describe.each(readdirSync(RELEASES).filter((name) => name !== 'README.md'))('what the release %s made', (release) => {
  const made = (name) => join(RELEASES, release, name);
  const text = (name) => readFileSync(made(name), 'utf8');
  const expected = JSON.parse(text('expected.json'));
  const copyOf = (name) => {
    const copy = join(scratch(), name);
    cpSync(made(name), copy, { recursive: true });
    return copy;
  };
  /** Points a store at a mirror on this machine, in place of the address that the fixture names, with the first key. */
  const trusting = async (depot, folder) => {
    const pubkey = ['keys/former-pubkey', 'keys/pubkey'].map(made).find(existsSync);
    await depot.ok('provider', 'add', 'ada', '--pubkey', pubkey, '--url', (await mirror(folder)).url);
    return depot;
  };
  const fetchesAll = async (folder) => {
    const client = await trusting(newDepot(), folder);
    const paths = expected.catalog.map(({ path }) => path);
    const hasSources = paths.some((path) => path.includes('/src/'));
    await client.ok('fetch', ...paths, '--arch', 'x86_64', ...(hasSources ? [] : ['--binary']));
    expect(await client.json('ls')).toMatchObject(expected.catalog);
    for (const urn of Object.values(expected.closures))
      expect((await client.json('fetch', urn, '--from', folder)).urn).toBe(urn);
    await client.ok('verify');
    return client;
  };

  it('its store opens whole, and goes on working', async () => {
    const depot = newDepot({ store: copyOf('store') });
    expect(await depot.json('ls')).toMatchObject(expected.store.archives);
    expect(await depot.json('ls', '--closures')).toMatchObject(expected.store.closures);
    expect(await depot.json('provider', 'ls')).toMatchObject(expected.store.providers);
    await depot.ok('gc');
    await depot.ok('verify');
    const system = join(scratch(), 'system');
    await depot.ok('image', expected.closures.greeter, '--board', 'linux', '-o', system);
    expect(readFileSync(join(system, 'greeter.config'), 'utf8')).toContain('whom: world');
  });

  it('its store takes an update from its published depot as the patch that is there', async () => {
    const depot = await trusting(newDepot({ store: copyOf('store') }), made('published'));
    const whole = await (await trusting(newDepot(), made('published'))).json('fetch', 'ada/pkg/notes/2');
    const update = await depot.json('fetch', 'ada/pkg/notes/2');
    expect(update.urn).toBe(whole.urn);
    expect(update.moved).toBeLessThan(whole.moved / 2);
  });

  it('its published depot can be listed and fetched from', async () => {
    const client = await fetchesAll(made('published'));
    expect(await client.json('ls', '--remote', 'ada')).toMatchObject(expected.catalog);
  });

  it('its published depot can be published on top of, for old stores and new ones', async () => {
    const folder = copyOf('published');
    const provider = await depotWith({ 'ada/raw/notes/3/notes.txt': 'the third' });
    await provider.ok('publish', 'ada/raw/notes/3', '--to', folder, '--key', made('keys/secret.asc'), '--classic');
    // The scripts of the page for people are written anew from the catalog, under other names.
    const lasting = readdirSync(made('published'), { recursive: true }).filter((file) => !file.startsWith('ada/page/'));
    for (const file of lasting) expect(existsSync(join(folder, file)), file).toBe(true);
    for (const client of [await fetchesAll(folder), await trusting(newDepot({ store: copyOf('store') }), folder)]) {
      await client.ok('fetch', 'ada/raw/notes/3');
      expect((await client.ok('cat', 'ada/raw/notes/3/notes.txt')).stdout).toBe('the third');
    }
  });

  if (expected.project)
    it('its project installs unchanged and with the same URN, though the key has changed', async () => {
      const project = copyOf('project');
      cpSync(made('published'), join(project, '../published'), { recursive: true });
      for (const flags of [['--frozen'], []]) {
        expect((await newDepot({ cwd: project }).json('install', ...flags)).urn).toBe(expected.project);
        expect(snapshot(project)).toEqual(snapshot(made('project')));
      }
    });

  if (expected.project)
    it('its image is known as one, and is made again with the same files', async () => {
      const [depot, image] = [newDepot({ store: copyOf('store') }), copyOf('image')];
      const { closure, ...record } = JSON.parse(text('image/.depot-image.json'));
      await depot.ok('image', closure, '--board', 'linux', '-o', image);
      expect(JSON.parse(readFileSync(join(image, '.depot-image.json'), 'utf8'))).toMatchObject({ closure, ...record });
      expect({ ...snapshot(image), '.depot-image.json': '' }).toEqual({
        ...snapshot(made('image')),
        '.depot-image.json': '',
      });
    });

  it('its program prints the same, and its types still hold', () => {
    const home = writeTree({ 'program.js': text('program.js'), 'typed.ts': text('program.js') }, userProject());
    const { stdout, stderr } = spawnSync(process.execPath, ['program.js'], { cwd: home, encoding: 'utf8' });
    expect([stdout, stderr]).toEqual([text('program.out'), '']);
    expect(typeErrors(home, 'typed.ts')).toBe('');
  });

  it('none of its exports, commands, flags and JSON fields is gone', () => {
    const today = new Set(readFileSync(join(PROJECT, 'test/public-surface.txt'), 'utf8').split('\n'));
    // What was required may have become optional.
    const relaxed = (line) => line.replace(', required', '').replace(/ ([A-Z]+(\.\.\.)?)(?= \[options\])/, ' [$1]');
    const lines = text('public-surface.txt').split('\n');
    // A command that took no argument may have gained an optional one.
    for (const line of [...today]) today.add(line.replace(/^(command [a-z ]+) \[[A-Z.]+\]/, '$1'));
    expect(lines.filter((line) => !today.has(line) && !today.has(relaxed(line)))).toEqual([]);
  });
});
