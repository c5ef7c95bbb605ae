// What is locked is fetched by its URN, and what a provider takes back is named.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import * as core from '../../dist/core.js';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { bundlesIn, copyOf, mirror, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { lockedPaths, packageFiles } from '../support/project.js';

const key = await quickKey('ada');
const signed = { key: key.secret, effort: 'fast', compact: true };

beforeEach(() => {
  vi.stubEnv('DEPOT_MIRRORS', '');
  vi.stubEnv('XDG_CONFIG_HOME', scratch());
});
afterEach(() => vi.useRealTimers());

/** A provider with version 1 of `app`, and a project that has locked it. */
async function locked(first = packageFiles('app', '1'), more = {}) {
  const [ada, to, store] = [scratch(), scratch(), scratch()];
  const site = await mirror(to);
  const release = async (files, options = {}) => {
    await core.addArchives(ada, writeTree(files), { replace: options.replace });
    const pkgs = new Set(Object.keys(files).flatMap((name) => name.match(/^ada\/pkg\/[^/]+\/[^/]+/) ?? []));
    await core.publishArchives(ada, [...pkgs], { arch: ['x86_64'], to, ...signed, ...options });
  };
  await release(first, more);
  const project = (url = site.url) =>
    writeTree({
      'depot.toml': `arch = "x86_64"\npackages = ["ada/pkg/app"]\n[providers.ada]\nurls = ["${url}"]\npubkey = "ada.pub"\n`,
      'ada.pub': fs.readFileSync(key.pubkey),
    });
  const warnings = [];
  const options = { settingsFrom: project(), onWarning: (warning) => warnings.push(warning) };
  const { urn } = await core.installProject(store, options);
  /** Installs the lock file into another store. */
  const clone = async (more = {}, other = scratch()) => {
    Object.assign(site, { names: [], bytes: 0 });
    const result = await core.installProject(other, { ...options, frozen: true, ...more });
    expect(result.urn).toBe(urn);
    return result;
  };
  return { ada, to, site, store, release, project, options, warnings, urn, clone };
}

const many = (version) => {
  const names = [...'abcdefghi'];
  const lists = names.map((name) => `ada/raw/${name}/1\n`).join('');
  return {
    ...packageFiles('app', version, { lists }),
    ...Object.fromEntries(names.map((name) => [`ada/raw/${name}/1/file`, name])),
  };
};

describe('what is locked', () => {
  it('needs no head, also for an archive of several pieces, and every byte that is reported has come', async () => {
    const { site, clone } = await locked(packageFiles('app', '1', { content: Buffer.alloc(9 * 2 ** 20, 'piece') }));
    expect((await clone()).moved).toBe(site.bytes);
    expect(site.names.filter((name) => !name.startsWith('bundles/'))).toEqual([]);
    site.fault = (_, body, response) => {
      const encoded = body && gzipSync(body);
      site.bytes += encoded?.length ?? 0;
      return encoded && response.writeHead(200, { 'content-encoding': 'gzip' }).end(encoded);
    };
    expect((await clone()).moved).toBe(site.bytes);
  });

  it('takes shared bundles while the head is good, and its own once the head has expired or is garbage', async () => {
    const { site, clone, options, to } = await locked(many('1'), { expires: '1d', effort: 'best' });
    const bundles = () => site.names.filter((name) => /^bundles\/[\w/]+$/.test(name)).length;
    await clone();
    expect(bundles()).toBeLessThan(4);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * 86400_000 });
    const store = scratch();
    await clone({}, store);
    expect(bundles()).toBe(11);
    await expect(core.updateProject(store, [], options)).rejects.toMatchObject({ code: 'expired-catalog' });
    fs.writeFileSync(join(to, 'ada/catalog'), 'garbage');
    await clone();
  });

  it('comes within the grace period of a prune, and beside a project that follows a newer target', async () => {
    const { ada, to, release, project, clone } = await locked(many('1'));
    const nightly = copyOf(to);
    await release(many('2'));
    await core.pruneMirror(ada, to, { key: key.secret, keepLatest: 1 });
    await clone();
    for (const version of '345') await release(many(version), { to: nightly });
    const store = scratch();
    await core.installProject(store, { settingsFrom: project(nightly) });
    await clone({}, store);
  });

  it("comes from vendor/, then from the user's mirrors, and only then from the provider", async () => {
    const { site, to, store, urn, options, clone, warnings } = await locked();
    const copy = join(scratch(), 'a team copy');
    await core.publishArchives(store, [urn], { to: copy, compact: true });
    const team = await mirror(copy);
    vi.stubEnv('DEPOT_MIRRORS', `${scratch()},${team.url}`);
    await clone();
    expect([site.names, team.bytes > 0]).toEqual([[], true]);

    vi.stubEnv('DEPOT_MIRRORS', '');
    await core.configure({ key: 'mirrors', value: copy });
    await clone();
    expect(site.names).toEqual([]);
    await core.configure({ key: 'mirrors', value: team.url.replace('//', '//bob:sesame@') });
    expect((await core.configure({ key: 'mirrors' }))[0].value).toBe(team.url);

    const vendor = join(options.settingsFrom, 'vendor');
    fs.cpSync(join(to, 'bundles'), join(vendor, 'bundles'), { recursive: true });
    team.names = [];
    expect((await clone({ offline: true })).moved).toBe(0);
    await clone();
    expect([site.names, team.names, warnings]).toEqual([[], [], []]);
    for (const name of bundlesIn(vendor)) fs.writeFileSync(join(vendor, name), 'damaged');
    await expect(clone({ offline: true })).rejects.toThrow(/vendor/);
    await clone();
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining('vendor')]);
  });

  it("comes as a patch when a colleague's update arrives", async () => {
    const content = noise(200_000);
    const { site, store, release, options } = await locked(packageFiles('app', '1', { content }));
    await release(packageFiles('app', '2', { content: Buffer.concat([content, Buffer.from('more')]) }));
    await core.updateProject(scratch(), [], options);
    site.bytes = 0;
    expect((await core.installProject(store, { ...options, frozen: true })).moved).toBe(site.bytes);
    expect(site.bytes).toBeLessThan(20_000);
  });
});

describe('a version that its provider has taken back', () => {
  it('is named by outdated, install and fetch, and update leads out of it', async () => {
    const { ada, to, site, store, release, options, warnings, clone } = await locked({
      ...packageFiles('app', '1'),
      ...packageFiles('app', '2'),
    });
    const fetcher = scratch();
    await core.addProvider(fetcher, 'ada', { url: [site.url], pubkey: key.pubkey });
    await core.fetchArchives(fetcher, ['ada/pkg/app']);
    await release(packageFiles('tool', '1'));
    await core.withdrawArchives(ada, ['ada/pkg/app/2'], { to, key: key.secret });

    const { stdout } = await newDepot({ store, cwd: options.settingsFrom }).ok('outdated');
    expect(stdout).toContain('ada/pkg/app/2 has been withdrawn');
    await core.fetchArchives(fetcher, ['ada/pkg/app'], { onWarning: options.onWarning });
    await core.installProject(store, {
      ...options,
      settingsFrom: copyOf(options.settingsFrom),
      packages: ['ada/pkg/tool'],
    });
    expect(warnings.map(({ message }) => message)).toEqual(
      Array(2).fill(expect.stringContaining('ada has withdrawn ada/pkg/app/2')),
    );

    await core.pruneMirror(ada, to, { grace: '0' });
    await expect(clone()).rejects.toMatchObject({
      message: expect.stringContaining('withdrawn'),
      hint: expect.stringContaining('"depot update"'),
    });
    await core.updateProject(scratch(), [], options);
    expect(lockedPaths(options.settingsFrom)).toContain('ada/pkg/app/1');
  });

  it('by replacing it is named too, and the update that is advised works', async () => {
    const { ada, to, store, release, options, clone } = await locked();
    await release(packageFiles('app', '1', { content: 'other' }), { replace: true });
    expect((await core.findOutdated(store, options)).withdrawn).toEqual([
      { path: 'ada/bin/x86_64/app/1', state: 'replaced' },
    ]);
    await core.pruneMirror(ada, to, { grace: '0' });
    const { hint } = await clone().catch((error) => error);
    expect(hint).toContain('"depot update --replace"');
    expect((await core.updateProject(scratch(), [], { ...options, replace: true })).changes).toHaveLength(1);
  });
});

it('a head that was refused as expired keeps the tarballs out after it has gone', async () => {
  const { site, to } = await locked(undefined, { classic: true, expires: '1d' });
  const store = scratch();
  await core.addProvider(store, 'ada', { url: [site.url], pubkey: key.pubkey });
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * 86400_000 });
  const fetch = () => core.fetchArchives(store, ['ada/pkg/x86_64/app/1']);
  await expect(fetch()).rejects.toMatchObject({ code: 'expired-catalog' });
  fs.rmSync(join(to, 'ada/catalog'));
  await expect(fetch()).rejects.toMatchObject({ code: 'catalog-gone' });
});

it('a name with a star in it is fetched like any other', async () => {
  const { site, release } = await locked();
  await release({ ...packageFiles('b', '1', { lists: 'ada/raw/a*/1\n' }), 'ada/raw/a*/1/file': 'text' });
  const store = scratch();
  await core.addProvider(store, 'ada', { url: [site.url], pubkey: key.pubkey });
  expect((await core.fetchArchives(store, ['ada/raw/a*/1'])).added).toEqual(['ada/raw/a*/1']);
});
