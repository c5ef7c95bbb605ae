// Questions that the command and the library, or two commands, must answer alike.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as core from 'eris-depot/core';
import { describe, expect, it } from 'vitest';
import { depotWith } from '../support/depot.js';
import { scratch } from '../support/folders.js';
import { mirror } from '../support/mirror.js';

const app = (version) => ({
  [`ada/pkg/app/${version}/archives`]: `ada/src/app/${version}\n`,
  [`ada/src/app/${version}/used_apis`]: '',
  [`ada/bin/x86_64/app/${version}/app`]: `app ${version}`,
  [`ada/bin/arm_v8a/app/${version}/app`]: `app ${version} for Arm`,
});
const INDEX = 'ada/index/26.04';
const FILES = { ...app(1), ...app(2), [INDEX]: '<index><pkg path="ada/pkg/app/1" info="App"/></index>' };
const LISTED = ['ada/bin/x86_64/app/1', INDEX, 'ada/pkg/app/1', 'ada/src/app/1'];

const shared = await depotWith(FILES);
const paths = async (depot, ...args) => (await depot.json('ls', ...args)).map(({ path }) => path);

describe('an index', () => {
  const words = [INDEX, '--arch', 'x86_64'];

  it('brings what it lists for the arch, in every command and in the library', async () => {
    expect((await shared.json('deps', ...words)).archives).toEqual(LISTED);
    expect((await shared.json('export', ...words, '--to', scratch())).written).toEqual(LISTED);
    expect((await shared.json('why', INDEX, 'ada/src/app', '--arch', 'x86_64')).chain.at(-1)).toBe('ada/src/app/1');
    const { urn } = await shared.json('lock', ...words);
    expect(await paths(shared, urn)).toEqual(LISTED);
    expect((await shared.json('publish', ...words, '--to', scratch())).urn).toBe(urn);
    const store = await core.Store.open(shared.store);
    const selection = await core.select(store.reader(), [INDEX], { arches: ['x86_64'] }).finally(() => store.close());
    expect(selection.archives).toEqual(LISTED);
  });

  it('stands for itself alone without an arch', async () => {
    expect((await shared.json('deps', INDEX)).archives).toEqual([INDEX]);
  });

  it('keeps what it lists, for every arch, through gc --keep-latest', async () => {
    const depot = await depotWith({ ...FILES, ...app(3) });
    const { removed } = await depot.json('gc', '--keep-latest', '1');
    expect(removed).toEqual(['ada/bin/arm_v8a/app/2', 'ada/bin/x86_64/app/2', 'ada/pkg/app/2', 'ada/src/app/2']);
  });

  it('is among those that need what it lists', async () => {
    expect((await shared.json('deps', '--reverse', 'ada/pkg/app/1')).archives).toEqual([INDEX]);
  });
});

it.each(['-qh', '-hq', '--help=true'])('%s shows help and does nothing else', async (flags) => {
  expect((await shared.ok('rm', flags, 'ada/pkg/app/2')).stdout).toContain('Usage: depot rm');
  expect(await paths(shared, 'pkg/app/2')).toEqual(['ada/pkg/app/2']);
});

it('an operation returns what --json prints', async () => {
  const asJson = async (result) => JSON.parse(JSON.stringify(await result));
  const { store } = shared;
  expect(await asJson(core.listArchives(store))).toEqual(await shared.json('ls'));
  expect(await asJson(core.listDependencies(store, [INDEX]))).toEqual(await shared.json('deps', INDEX));
  expect(await asJson(core.verifyStore(store))).toEqual(await shared.json('verify'));
  const pkg = 'ada/pkg/x86_64/app/1';
  expect(await asJson(core.resolveSystem(store, pkg))).toEqual(await shared.json('resolve', pkg));
  expect(await asJson(core.checkSystem(store, pkg))).toEqual(await shared.json('check', pkg));
});

describe('the library refuses what the command refuses', () => {
  const { store } = shared;
  const pkg = ['ada/pkg/app/1'];
  const to = join(scratch(), 'never');
  const publishing = async (options) => {
    const opened = await core.Store.open(store);
    return core.publish(opened, await core.select(opened.reader(), pkg), to, options).finally(() => opened.close());
  };
  it.each([
    ['--classic needs a key', () => publishing({ classic: true })],
    ['--url needs a key', () => publishing({ urls: ['https://example.org'] })],
    ['--replace needs a key', () => core.publishArchives(store, pkg, { to, replace: true })],
    ['--key and --gpg exclude each other', () => core.publishArchives(store, pkg, { to, key: 'k', gpg: true })],
    ['--binary and --source exclude', () => core.lockClosure(store, pkg, { binary: true, source: true })],
    ['--kernel needs --board', () => core.resolveSystem(store, pkg[0], { kernel: 'hw' })],
    ['--import does not apply', () => core.listDependencies(store, pkg, { import: pkg })],
    ['--keep-latest takes a whole number', () => core.collectGarbage(store, { keepLatest: 0 })],
    ['there is no format "zip"', () => core.writeImage(store, pkg[0], { output: to, format: 'zip' })],
    ['--to is required', () => core.exportDepot(store, pkg, {})],
  ])('%s', async (message, call) => {
    const usage = { name: 'DepotError', code: 'usage', message: expect.stringContaining(message) };
    await expect(call()).rejects.toMatchObject(usage);
    expect(existsSync(to)).toBe(false);
  });
});

describe('a closed store', async () => {
  const depot = await depotWith(app(1));
  const store = await core.Store.open(depot.store);
  const reader = store.reader();
  const selection = await core.select(reader, ['ada/pkg/app/1']);
  await store.close();
  const out = scratch();

  it.each([
    ['addDepot', () => core.addDepot(store, shared.source)],
    ['publish', () => core.publish(store, selection, out)],
    [
      'fetchClosure',
      () => core.fetchClosure(store, selection.reader.archives.get('ada/pkg/app/1').urn, { from: [out] }),
    ],
    ['an operation', () => core.collectGarbage(store)],
    ['reader', async () => store.reader()],
    ['a reader from before', () => core.resolvePkg(reader, 'ada/pkg/x86_64/app/1')],
  ])('refuses %s', async (_, call) => {
    await expect(call()).rejects.toMatchObject({ name: 'DepotError', code: 'closed-store' });
    expect([readdirSync(out), await paths(depot, 'app/2')]).toEqual([[], []]);
  });

  it('may be closed again, and an operation leaves open what it was given open', async () => {
    await store.close();
    const again = await core.Store.open(depot.store);
    await core.collectGarbage(again);
    expect(await core.listArchives(again, { pattern: 'pkg' })).toHaveLength(1);
    await again.close();
  });
});

it('DEPOT_DEBUG logs requests, locks and the choice of bundles, without secrets', async () => {
  const site = await mirror(scratch());
  const { urn } = await shared.json('publish', 'ada/pkg/x86_64/app/1', '--to', site.folder);
  const client = await depotWith(app(2), { env: { DEPOT_DEBUG: '1' } });
  const { stderr } = await client.ok('fetch', urn, '--from', site.url.replace('//', '//bob:hunter2@'));
  const topics = new Set([...stderr.matchAll(/^debug: (\w+): /gm)].map(([, topic]) => topic));
  expect([...topics].sort()).toEqual(['bundle', 'lock', 'request']);
  for (const name of site.names) expect(stderr).toContain(name);
  expect(stderr).not.toMatch(/hunter2|urn:eris:\w{20}/);
});
