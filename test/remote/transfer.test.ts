// Publishing with no key, and fetching by URN.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { encode, FolderBlockStore, formatUrn, writeIndex } from '@eris-depot/eris/node';
import { beforeAll, describe, expect, it } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { bundlesIn, contentOf, copyOf, FAULTS, mirror, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';

const runtime = (rom) => `<runtime ram="1M" caps="50" binary="app"><content><rom label="${rom}"/></content></runtime>`;
const release = (version, program) => ({
  [`ada/pkg/app/${version}/README`]: 'Confidential plans\n',
  [`ada/pkg/app/${version}/archives`]: `ada/src/app/${version}\nada/raw/data/1\n`,
  [`ada/pkg/app/${version}/runtime`]: runtime('app'),
  [`ada/src/app/${version}/main.cc`]: `int main() { return ${version}; }\n`,
  [`ada/bin/x86_64/app/${version}/app`]: { executable: program },
  'ada/raw/data/1/deep/ü.txt': 'text',
  'ada/raw/data/1/nothing': '',
  'ada/raw/data/1/link': { link: 'deep/ü.txt' },
  'ada/raw/data/1/empty': null,
});
const PROGRAM = noise(200_000, 'program');

let ada;
let published;
let urn;
let messages;
let blocksOnly;

beforeAll(async () => {
  ada = await depotWith(release(1, PROGRAM));
  published = join(scratch(), 'public');
  const { stdout, stderr } = await ada.ok('publish', 'ada/pkg/app/1', '--arch', 'x86_64', '--to', published);
  [urn, messages] = [stdout.trim(), stderr];
  blocksOnly = copyOf(published);
  fs.rmSync(join(blocksOnly, 'bundles'), { recursive: true });
});

async function expectExport(client, what = urn, source = ada.source) {
  const to = scratch();
  await client.ok('export', what, '--to', to);
  expect(snapshot(to)).toEqual(snapshot(source));
}

describe('publish with no key', () => {
  it('prints the URN that lock prints, signs no name, and shows a mirror nothing', async () => {
    expect(await ada.json('lock', 'ada/pkg/app/1', '--arch', 'x86_64')).toEqual({ urn });
    expect(messages).toContain('no name is signed');
    const files = Object.entries(snapshot(published)).filter(([name, kind]) => kind !== 'folder' && name[0] !== '.');
    for (const [name] of files) {
      expect(name).toMatch(
        /^(blocks\/[A-Z2-7]{52}|bundles\/(contents|(closures|[0-9a-f]{2})\/[0-9a-f]+(\.manifest)?))$/,
      );
      expect(fs.readFileSync(join(published, name), 'latin1')).not.toMatch(/Confidential|ada\/|urn:|7zXZ/);
    }
  });

  it('rewrites only what is absent or damaged', async () => {
    const again = copyOf(published);
    const [block] = fs.readdirSync(join(again, 'blocks'));
    const [bundle] = bundlesIn(again);
    fs.writeFileSync(join(again, 'blocks', block), 'damaged');
    fs.truncateSync(join(again, bundle), 50);
    const inodes = () => Object.keys(snapshot(again)).map((name) => `${name} ${fs.statSync(join(again, name)).ino}`);
    const before = inodes();
    await ada.ok('publish', 'ada/pkg/app/1', '--arch', 'x86_64', '--to', again);
    expect(snapshot(again)).toEqual(snapshot(published));
    expect(inodes().filter((line) => !before.includes(line))).toHaveLength(2);
  });

  it('syncs the blocks in a folder before it writes what names them', async () => {
    const [to, tools, key] = [scratch(), scratch(), await quickKey('ada')];
    const script = `#!/bin/sh
      cd '${to}'
      echo "$*:" $(ls blocks | wc -l) $(ls -R bundles | grep -o manifest) $(ls ada/catalog) >> '${tools}/calls'`;
    fs.writeFileSync(join(tools, 'sync'), script, { mode: 0o755 });
    const depot = newDepot({ store: ada.store, env: { PATH: `${tools}:${process.env.PATH}` } });
    await depot.ok('publish', 'ada/pkg/app/1', '--arch', 'x86_64', '--to', to, '--key', key.secret);
    const call = `-f ${to}/blocks: ${fs.readdirSync(join(to, 'blocks')).length}`;
    expect(fs.readFileSync(join(tools, 'calls'), 'utf8')).toBe(`${call}\n${call} manifest\n`);
  });

  it('refuses what is incomplete, refers to "_", or lacks a ROM on one of its arches', async () => {
    const depot = await depotWith({
      ...release(1, 'program'),
      'ada/bin/arm_v8a/app/1/apps': 'program',
      'ada/pkg/short/1/archives': 'ada/raw/gone/1\n',
      'ada/pkg/goa/1/archives': '\n_/raw/data/1\n',
      '_/raw/data/1/file': 'data',
    });
    const to = join(scratch(), 'public');
    const both = ['publish', 'ada/pkg/app/1', '--arch', 'x86_64', '--arch', 'arm_v8a', '--to', to];
    expect(await depot.fails('publish', 'ada/pkg/short/1', '--to', to)).toContain(
      'ada/pkg/short/1 needs ada/raw/gone/1',
    );
    expect(await depot.fails('publish', 'ada/pkg/goa/1', '--to', to, '--force')).toMatch(/archives:2: .* _\/raw\/data/);
    expect(await depot.fails(...both)).toMatch(/ada\/pkg\/app\/1 .*"app".*arm_v8a\/app\/1\/apps.*--force/s);
    expect(fs.existsSync(to)).toBe(false);
    expect((await depot.ok(...both, '--force')).stderr).toMatch(/warning: .*"app"/);
  });
});

describe.concurrent('fetch by URN', () => {
  it('gives back the same files through bundles, binds no names, and needs no mirror a second time', async () => {
    const site = await mirror(published);
    const client = newDepot();
    expect(await client.json('fetch', urn, '--from', site.url)).toMatchObject({ urn, moved: site.bytes, reused: 0 });
    expect(site.names.filter((name) => !name.startsWith('bundles/'))).toEqual([]);
    expect(await client.lines('ls')).toEqual([]);
    await client.ok('gc');
    await expectExport(client);
    expect((await client.ok('fetch', urn)).stderr).toMatch(/4 archives: 0 B moved, 195.\d KiB reused/);
  });

  it('takes only the part that is selected', async () => {
    const site = await mirror(published);
    const part = await newDepot().json('fetch', urn, '--source', '--from', site.url);
    expect(part.urn).toBe((await ada.json('lock', 'ada/pkg/app/1')).urn);
    expect(site.bytes).toBeLessThan(5000);
  });

  it('works from blocks/ alone, from a flat folder and from a resolver', async () => {
    const resolver = await mirror(scratch(), (name, _, response) => {
      const block = /^uri-res\/N2R\?urn:blake2b:(\w+)$/.exec(name)?.[1];
      return block ? response.end(fs.readFileSync(join(published, 'blocks', block))) : false;
    });
    // Some servers fail, in place of answering 404, for a path in a folder that they lack.
    const failing = await mirror(join(published, 'blocks'), (name, _, response) =>
      name.startsWith('blocks/') ? response.writeHead(500).end() : false,
    );
    for (const from of [blocksOnly, join(published, 'blocks'), resolver.url, failing.url]) {
      const client = newDepot();
      await client.ok('fetch', urn, '--from', from);
      await expectExport(client);
    }
  });

  it('patches a version that it holds in a closure', async () => {
    const rebuilt = PROGRAM.map((byte, at) => (at % 40 === 0 ? byte + 4 : byte));
    const source = writeTree(release(2, rebuilt));
    const publisher = newDepot({ store: copyOf(ada.store) });
    const site = await mirror(copyOf(published));
    await publisher.ok('add', source);
    const next = await publisher.json('publish', 'ada/pkg/app/2', '--arch', 'x86_64', '--to', site.folder);
    const client = newDepot();
    await client.ok('fetch', urn, '--from', published);
    await client.ok('fetch', next.urn, '--from', site.url);
    expect(site.bytes).toBeLessThan(3000);
    await expectExport(client, next.urn, source);
  });

  it('goes on where a killed fetch stopped', async () => {
    const client = newDepot();
    const site = await mirror(
      published,
      (_, body, response) => body?.length > 1e5 && response.write(body.subarray(0, 150_000)),
    );
    const { child, done } = client.start(['fetch', urn, '--from', site.url]);
    const folder = join(client.store, 'downloads');
    const spooled = () => fs.readdirSync(folder).some((name) => fs.statSync(join(folder, name)).size === 150_000);
    await expect.poll(() => fs.existsSync(folder) && spooled(), { timeout: 60_000 }).toBe(true);
    child.kill('SIGKILL');
    await done;
    expect(await client.lines('ls', '--closures')).toEqual([]);
    Object.assign(site, { fault: undefined, bytes: 0 });
    const { moved, reused } = await client.json('fetch', urn, '--from', site.url);
    expect(site.bytes).toBeLessThan(55_000);
    expect(moved).toBe(site.bytes);
    // The small bundles may have arrived before the kill, too.
    expect(reused).toBeGreaterThanOrEqual(150_000);
    expect(reused).toBeLessThan(152_000);
    expect(fs.existsSync(folder)).toBe(false);
    await expectExport(client);
  });

  it('falls back to blocks when bundles are swapped', async () => {
    const swapped = copyOf(published);
    const names = bundlesIn(swapped);
    for (const [index, name] of names.entries())
      fs.copyFileSync(join(published, names.at(index - 1)), join(swapped, name));
    const client = newDepot();
    expect((await client.ok('fetch', urn, '--from', swapped)).stderr).toContain('warning: cannot get the bundle');
    await expectExport(client);
  });
});

describe.concurrent('a bad mirror', () => {
  const failsCleanly = async (...args) => {
    const client = newDepot();
    await client.ok('ls');
    const before = contentOf(client);
    const said = await client.fails('fetch', ...args);
    expect(contentOf(client)).toEqual(before);
    return said;
  };
  const CAUSES = {
    'cuts the connection': 'broke off',
    truncates: 'which no block has',
    'sends a web page': 'which no block has',
    'flips a bit': 'do not match its reference',
    'claims a terabyte': 'longer than',
    'sends without end': 'longer than',
    stalls: 'stalled for 1 s',
    drips: 'stalled for 1 s',
  };

  it.each(Object.entries(CAUSES))(
    'that %s is an error alone, and is passed over beside a good one',
    async (kind, cause) => {
      const bad = await mirror(published, (_, body, response) => body?.length > 30_000 && FAULTS[kind](body, response));
      const waiting = cause.includes('stalled') ? ['--timeout', '1'] : [];
      const [said, { stderr }] = await Promise.all([
        failsCleanly(urn, '--from', bad.url, ...waiting),
        newDepot().ok('fetch', urn, '--from', bad.url, '--from', published, ...waiting),
      ]);
      expect(said).toMatch(new RegExp(`ada/bin/x86_64/app/1.*\nerror: .*${cause}`, 's'));
      expect(stderr).toContain(`warning: ${bad.url} failed`);
      expect(bad.names.length).toBeLessThan(60);
    },
  );

  it('that fails once is asked again', async () => {
    const site = await mirror(published, (name, _, response) => {
      const isFirst = site.names.indexOf(name) === site.names.length - 1;
      return isFirst && response.writeHead(name.endsWith('manifest') ? 503 : 200).end('<html>Busy</html>');
    });
    await newDepot().ok('fetch', urn, '--from', site.url);
    expect(site.names.filter((name) => !name.startsWith('bundles/'))).toEqual([]);
  });

  it('that lacks a block, or is not there, is named', async () => {
    const holed = copyOf(blocksOnly);
    const block = fs.readdirSync(join(holed, 'blocks')).at(-1);
    fs.rmSync(join(holed, 'blocks', block));
    expect(await failsCleanly(urn, '--from', holed)).toContain(`${block} is missing from ${holed}`);
    expect(await failsCleanly(urn, '--from', join(holed, 'typo'))).toContain('there is no such folder');
    for (const url of ['file:///srv/100%', 'file:///srv/a%2Fb'])
      expect(await failsCleanly(urn, '--from', url)).toContain('is not the URL of a mirror');
    expect(await failsCleanly(urn.slice(0, -1), '--from', holed)).toContain('is not an ERIS URN');
  });

  it('cannot pass off a false length, a file as a closure, or a billion files', async () => {
    const folder = scratch();
    const sink = new FolderBlockStore(folder);
    const index = async (entries) => ({ type: 'index', capability: await writeIndex(new Map(entries), sink) });
    const closure = async (archive) => formatUrn((await index([['eve/raw/a/1', archive]])).capability);
    const file = { type: 'file', executable: false, ...(await encode(Buffer.from('four'), sink)) };
    let bomb = await index([['f', file]]);
    for (let level = 0; level < 9; level++) bomb = await index([...'0123456789'].map((name) => [name, bomb]));
    const lie = await closure(await index([['f', { ...file, size: 5 }]]));
    expect(await failsCleanly(lie, '--from', folder)).toContain('eve/raw/a/1/f: it has 4 bytes, not the 5');
    expect(await failsCleanly(formatUrn(file.capability), '--from', folder)).toMatch(/not a valid ERIS-FS index/);
    expect(await failsCleanly(await closure(bomb), '--from', folder)).toContain('past the limit');
  });
});

it('refuses a missing ROM also where no binary is published', async () => {
  const depot = await depotWith({
    ...release(1, 'program'),
    'ada/pkg/app/1/runtime': runtime('absent'),
    'ada/pkg/data/1/archives': 'ada/raw/data/1\n',
    'ada/pkg/data/1/runtime': runtime('nothin'),
  });
  expect(await depot.fails('publish', 'ada/pkg/data/1', '--to', scratch())).toContain('ada/raw/data/1/nothing');
  expect(await depot.fails('publish', 'ada/pkg/app/1', '--to', scratch())).toContain('"absent"');
});

it('lets a URN be used where it was published, and where only its binaries were fetched', async () => {
  const [depot, client, to] = [await depotWith(release(1, 'program')), newDepot(), scratch()];
  const whole = (await depot.json('publish', 'ada/pkg/app/1', '--arch', 'x86_64', '--to', to)).urn;
  expect(await depot.lines('deps', whole)).toContain('ada/src/app/1');
  expect((await client.ok('fetch', whole, '--from', to, '--binary')).stderr).toContain('only a part');
  await client.ok('export', whole, '--binary', '--to', scratch());
  const image = join(scratch(), 'image');
  await client.ok('image', whole, '-o', image);
  expect(snapshot(image).app).toMatch(/^executable/);
});
