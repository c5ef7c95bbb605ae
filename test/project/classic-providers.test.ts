// Projects on a provider that has only tarballs, signatures and indexes.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import * as core from '../../dist/core.js';
import { settingsInGoarc } from '../../packages/depot-core/src/recipe/goa.js';
import { namesInListing } from '../../packages/depot-core/src/remote/client/folder-listing.js';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { copyOf, mirror, quickKey } from '../support/mirror.js';
import { lockedPaths, packageFiles } from '../support/project.js';

/** Two releases. The base system of the first was mended later than the pkg of the second appeared. */
const [OLD, NEW, MENDED] = ['2025-10-01', '2026-04-01', '2026-04-20'];
const program = (name, version, api) => ({
  [`ada/src/${name}/${version}/used_apis`]: `base/${api}\n`,
  [`ada/bin/x86_64/${name}/${version}/${name}`]: `${name} ${version}`,
});
const release = (version, index) => ({
  ...packageFiles('app', version),
  ...packageFiles('tool', version, { lists: `ada/raw/data/${version}\n` }),
  ...program('app', version, version),
  ...program('base-linux', version, version),
  ...program('init', version, version),
  [`ada/raw/data/${version}/file`]: version,
  [`ada/api/base/${version}/base.h`]: version,
  [`ada/index/${index}`]: `index\n+ pkg | path: ada/pkg/app/${version} | info: small text editor\n-\n`,
});

const [key, published, ada] = [await quickKey('ada'), scratch(), scratch()];
const files = { ...release(OLD, '25.10'), ...release(NEW, '26.04'), ...program('base-linux', MENDED, OLD) };
await core.addArchives(ada, writeTree(files));
const everything = (await core.listArchives(ada)).map(({ path }) => path);
await core.publishArchives(ada, everything, {
  to: published,
  key: key.secret,
  classic: true,
  compact: true,
  effort: 'fast',
  force: true,
});
const pubkey = fs.readFileSync(key.pubkey, 'utf8');

/** Serves only the classic files, without those whose names match `without`. */
function classicMirror({ listing = false, without = /^$/ } = {}, folder = published) {
  return mirror(folder, (name, _, response) => {
    const isThere = fs.existsSync(join(folder, name)) && !without.test(name);
    if (!name.endsWith('/') || !isThere) return !(isThere && /\.(xz|sig)$/.test(name)) && response.writeHead(404).end();
    if (!listing) return response.writeHead(403).end();
    return response.end(
      fs
        .readdirSync(join(folder, name))
        .map((file) => `<a href="${file}">${file}</a>`)
        .join('\n'),
    );
  });
}

function project({ url }, top, more = '') {
  const toml = `${top}\n[providers.ada]\nurls = ["${url}"]\npubkey = "ada.pub"\n${more}\n`;
  const warnings = [];
  return {
    settingsFrom: writeTree({ 'depot.toml': toml, 'ada.pub': pubkey }),
    warnings,
    onWarning: (one) => warnings.push(one),
  };
}
const wanting = (...names) => `arch = "x86_64"\npackages = ${JSON.stringify(names.map((name) => `ada/${name}`))}`;
const booting = (...names) => wanting(...names).replace('arch = "x86_64"', 'board = "linux"');
async function installed(options, store = scratch()) {
  await core.installProject(store, options);
  return lockedPaths(options.settingsFrom).map((path) => path.replace(/^ada\/(bin\/x86_64\/)?/, ''));
}
function edit({ settingsFrom }, from, to) {
  const file = join(settingsFrom, 'depot.toml');
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(from, to));
}

beforeEach(() => {
  for (const name of ['GENODE_DIR', 'DEPOT_MIRRORS']) vi.stubEnv(name, '');
  for (const name of ['GOA_DIR', 'HOME', 'XDG_CONFIG_HOME']) vi.stubEnv(name, scratch());
});

describe('a version', () => {
  it("is the one in the index of the project's release, whatever a listing shows", async () => {
    const [site, store] = [await classicMirror({ listing: true }), scratch()];
    const options = project(site, wanting('pkg/app'), 'release = "25.10"');
    expect(await installed(options, store)).toContain(`pkg/app/${OLD}`);
    expect(await core.findOutdated(store, options)).toMatchObject({ changes: [], unknown: [] });

    edit(options, '25.10', '26.04');
    expect((await core.findOutdated(store, options)).changes[0]).toEqual({ name: 'ada/pkg/app', old: OLD, new: NEW });
    await core.updateProject(store, [], options);
    edit(options, '26.04', '25.10');
    expect((await core.updateProject(store, [], options)).changes[0]).toMatchObject({ old: NEW, new: OLD });
  });

  it('comes from a listing, which only proposes', async () => {
    const folder = copyOf(published);
    writeTree({ 'ada/pkg/tool/2027-01-01.tar.xz': 'it has no signature' }, folder);
    const site = await classicMirror({ listing: true, without: /index/ }, folder);
    expect(await installed(project(site, wanting('pkg/tool')))).toContain(`pkg/tool/${NEW}`);
    fs.cpSync(join(folder, `ada/pkg/tool/${NEW}.tar.xz.sig`), join(folder, 'ada/pkg/tool/2027-01-01.tar.xz.sig'));
    await expect(installed(project(site, wanting('pkg/tool')))).rejects.toMatchObject({ code: 'bad-signature' });
  });

  it('comes from the list of another package, a recipe or a goarc, if the provider has it', async () => {
    const site = await classicMirror({ without: /index/ });
    expect(await installed(project(site, wanting('raw/data', `pkg/tool/${OLD}`)))).toContain(`raw/data/${OLD}`);
    vi.stubEnv(
      'GENODE_DIR',
      writeTree({
        'repos/os/recipes/pkg/tool/hash': `${OLD} 1234\n`,
        'repos/os/recipes/pkg/app/hash': '2099-01-01 1234\n',
      }),
    );
    vi.stubEnv('GOA_DIR', writeTree({ 'share/goa/goarc': `set  version(ada/pkg/app)   ${NEW}\r\n` }));
    const locked = await installed(project(site, wanting('pkg/tool', 'pkg/app')));
    expect(locked.filter((path) => path.startsWith('pkg'))).toEqual([`pkg/app/${NEW}`, `pkg/tool/${OLD}`]);
  });

  it('that the provider has deleted is named by outdated, and update leaves it, also with one mirror down', async () => {
    const [folder, store] = [copyOf(published), scratch()];
    const [site, down] = [
      await classicMirror({ listing: true }, folder),
      await mirror(folder, (_name, _body, response) => response.writeHead(400).end()),
    ];
    const options = project({ url: `${down.url}", "${site.url}` }, wanting('pkg/tool'));
    await installed(options, store);
    for (const end of ['xz', 'xz.sig']) fs.rmSync(join(folder, `ada/pkg/tool/${NEW}.tar.${end}`));
    expect((await core.findOutdated(store, options)).withdrawn).toEqual([
      { path: `ada/pkg/tool/${NEW}`, state: 'withdrawn' },
    ]);
    expect((await core.updateProject(store, [], options)).changes[0]).toMatchObject({ old: NEW, new: OLD });
  });

  it('that nothing tells is refused with what was tried and the line to write', async () => {
    const options = project(await classicMirror(), wanting('pkg/tool'), 'release = "26.04"');
    const { code, place, details, hint } = await installed(options).catch((error) => error);
    expect([code, place.line]).toEqual(['no-version', 2]);
    expect(details.map(([what]) => what)).toEqual(['the index', 'the listing', 'other lists', 'recipes']);
    expect(details[0][1]).toBe('ada/index/26.04 does not list it');
    expect(hint).toContain('"ada/pkg/tool/VERSION"');
  });

  it('is asked for first for the package, not for its base system, and a typo gets the nearest name', async () => {
    const options = project(await classicMirror({ listing: true }), booting('pkg/tol'));
    for (const call of [() => installed(options), () => core.describePackage(scratch(), 'ada/pkg/tol', options)]) {
      const { message, details } = await call().catch((error) => error);
      expect([message.split(' ')[0], details[0]]).toEqual(['ada/pkg/tol', ['nearest', 'ada/pkg/tool']]);
    }
    const blind = project(await classicMirror({ without: /index/ }), wanting());
    expect(await core.searchPackages(scratch(), ['app'], blind)).toEqual([]);
    expect(blind.warnings.map(({ code }) => code)).toEqual(['no-catalog']);
  });

  it('cannot be told by outdated without an index or a listing, and it says so', async () => {
    const options = project(await classicMirror(), wanting(`pkg/tool/${OLD}`), 'release = "1.00"');
    const depot = newDepot({ cwd: options.settingsFrom });
    await installed(options, depot.store);
    edit(options, `/${OLD}`, '');
    const { stdout, stderr } = await depot.ok('outdated');
    expect(stdout).toContain('cannot tell whether ada/pkg/tool has a newer version');
    expect(stderr).toContain('correct "release"');
    expect(stderr).not.toContain('nothing is newer');
    await core.updateProject(depot.store, [], options);
    expect(options.warnings.at(-1).code).toBe('version-unknown');
  });
});

describe('the base system and init', () => {
  it.each([
    ['have the api of the packages', {}, [`pkg/app/${NEW}`], NEW, NEW],
    ['are the newest with that api', {}, [`pkg/app/${OLD}`], MENDED, OLD],
    ['go by dates where no src is published', { without: /\/src\// }, [`pkg/app/${OLD}`], OLD, OLD],
    ['are found by that api where there is no listing', { listing: false }, [`pkg/app/${OLD}`], OLD, OLD],
    [
      'fit also if "packages" names them without a version',
      {},
      [`pkg/app/${OLD}`, 'src/base-linux', 'src/init'],
      MENDED,
      OLD,
    ],
    ['are those that "packages" names', {}, [`pkg/app/${NEW}`, `src/base-linux/${OLD}`, `src/init/${OLD}`], OLD, OLD],
  ])('%s', async (_, server, names, base, init) => {
    const locked = await installed(project(await classicMirror({ listing: true, ...server }), booting(...names)));
    expect(locked.filter((path) => /^(base|init)/.test(path))).toEqual([`base-linux/${base}`, `init/${init}`]);
  });

  it('follow the packages in an update, and give way to a version that is written later', async () => {
    const [store, options] = [
      scratch(),
      project(await classicMirror({ listing: true }), booting('pkg/app'), 'release = "25.10"'),
    ];
    expect(await installed(options, store)).toContain(`base-linux/${MENDED}`);
    edit(options, '25.10', '26.04');
    await core.updateProject(store, [], options);
    const bases = async () => (await installed(options, store)).filter((path) => path.startsWith('base'));
    expect(await bases()).toEqual([`base-linux/${NEW}`]);
    edit(options, '"ada/pkg/app"', `"ada/pkg/app", "ada/src/base-linux/${OLD}"`);
    expect(await bases()).toEqual([`base-linux/${OLD}`]);
  });

  it('are warned of if they stay while a package moves to another release', async () => {
    const [store, options] = [
      scratch(),
      project(await classicMirror({ listing: true }), booting('pkg/app'), 'release = "25.10"'),
    ];
    await installed(options, store);
    edit(options, '25.10', '26.04');
    await core.updateProject(store, ['app'], options);
    expect(options.warnings).toMatchObject([{ code: 'unfit-base', message: expect.stringContaining(`app/${NEW}`) }]);
  });

  it('are warned of if none fits, and asked for by name if no version is known', async () => {
    const unfit = project(
      await classicMirror({ listing: true, without: new RegExp(`base-linux/${NEW}`) }),
      booting('pkg/app'),
    );
    await installed(unfit);
    expect(unfit.warnings.map(({ code }) => code)).toEqual(['unfit-base']);
    const error = await installed(project(await classicMirror({ without: /\/src\// }), booting('pkg/app'))).catch(
      (thrown) => thrown,
    );
    expect(error.hint).toContain('"ada/src/base-linux/VERSION"');
  });
});

it('search, info and outdated download no binary', async () => {
  const site = await classicMirror({ listing: true });
  const fault = site.fault;
  const read = [];
  site.fault = (name, body, response) => {
    if (response.req.method === 'GET') read.push(name);
    return fault(name, body, response) || response.writeHead(200, { 'content-length': body.length }).end(body);
  };
  const [store, options] = [scratch(), project(site, wanting('pkg/app'), 'release = "25.10"')];
  const found = async (word) => (await core.searchPackages(store, [word], options)).map(({ path }) => path);
  expect([await found('editor'), await found('too')]).toEqual([[`ada/pkg/app/${OLD}`], [`ada/pkg/tool/${OLD}`]]);
  const info = await core.describePackage(store, 'tool', project(site, wanting('pkg/app')));
  expect(info).toMatchObject({
    versions: [NEW, OLD],
    summary: 'The tool program',
    arches: ['x86_64'],
    signedBy: { user: 'ada' },
  });
  expect(info.download).toBeGreaterThan(fs.statSync(join(published, `ada/bin/x86_64/tool/${NEW}.tar.xz`)).size);
  await installed(options, store);
  edit(options, '25.10', '26.04');
  expect((await core.findOutdated(store, options)).changes).toHaveLength(2);
  expect(read.filter((name) => /\/(bin|raw)\/.*xz$/.test(name))).toEqual([`ada/bin/x86_64/app/${OLD}.tar.xz`]);
});

describe('init', () => {
  const init = async (store, more = {}) => {
    const folder = scratch();
    await core.initProject(store, ['ada/pkg/app'], { arch: 'x86_64', folder, ...more });
    return { settingsFrom: folder, text: fs.readFileSync(join(folder, 'depot.toml'), 'utf8') };
  };
  const trusting = async ({ url }) => {
    const store = scratch();
    await core.addProvider(store, 'ada', { url: [url], pubkey: key.pubkey });
    return store;
  };

  it("writes the release of the checkout if the provider has its index, and else the provider's newest", async () => {
    const store = await trusting(await classicMirror({ listing: true }));
    expect((await init(store)).text).toMatch(/pubkey = .*\nrelease = "26.04"\n$/);
    vi.stubEnv(
      'GENODE_DIR',
      writeTree({ 'repos/gems/run/sculpt.run': 'proc sculpt_version { } { return "25.10" }\n' }),
    );
    expect((await init(await trusting(await classicMirror()))).text).toContain('release = "25.10"');
  });

  it('writes that a provider has a catalog, after which no store takes its tarballs; install never does', async () => {
    const site = await mirror(published);
    const options = await init(await trusting(site));
    expect(options.text).toMatch(/\ncatalog = true\n$/);
    const plain = project(site, wanting('pkg/app'));
    await core.installProject(scratch(), { ...plain, packages: ['ada/pkg/tool'] });
    expect(fs.readFileSync(join(plain.settingsFrom, 'depot.toml'), 'utf8')).not.toContain('catalog');
    site.fault = (name, _, response) => name === 'ada/catalog' && response.writeHead(404).end();
    await expect(installed(options)).rejects.toMatchObject({ code: 'catalog-gone' });
  });

  it.each([
    ['GENODE_DIR', 'repos/gems/sculpt/depot'],
    ['GOA_DIR', 'share/goa/default_depot'],
  ])('takes a provider from %s without contacting it, and trusts it only in the project', async (variable, depot) => {
    const [site, store, notes] = [await classicMirror({ listing: true }), scratch(), []];
    const users = ['ada', 'bob'].flatMap((user) => [
      [`${depot}/${user}/pubkey`, pubkey],
      [`${depot}/${user}/download`, `${site.url}\n`],
    ]);
    vi.stubEnv(variable, writeTree(Object.fromEntries(users)));
    const options = await init(store, { onNote: (note) => notes.push(note) });
    expect(site.names).toEqual([]);
    expect(notes.join('\n')).toMatch(/provider ada from .*, with the key [0-9A-F]{40}\n.*keys of bob/);
    expect(await installed(options, store)).toContain(`pkg/app/${NEW}`);
    expect(await core.listProviders(store)).toEqual([]);
  });
});

it.each([
  [
    'nginx',
    '<h1>Index of /d/ada/pkg/a/</h1><hr><pre><a href="../">../</a>\n<a href="1%2B2.tar.xz">1+2.tar.xz</a> 16-Apr-2026\n<a href="b/">b/</a>',
  ],
  [
    'Apache',
    '<th><a href="?C=N;O=D">Name</a></th><td><a href="/d/ada/pkg/">Parent Directory</a></td><td><A HREF="1+2.tar.xz">1+2.t..&gt;</a><a href="./b/">b/</a>',
  ],
  [
    'a server with absolute links',
    `<a class="file" href='/d/ada/pkg/a/1+2.tar.xz'>x</a><a href="/d/ada/pkg/a/b/"></a><a href="https://example.org/c">c</a><a href="%2e%2e%2fc">c</a>`,
  ],
  ['nginx in JSON', '[{ "name":"1+2.tar.xz", "type":"file" },\n{ "name":"b", "type":"directory" }]'],
])('the listing of %s is read', (_, page) => {
  expect(namesInListing(page, 'ada/pkg/a/')).toEqual(['1+2.tar.xz', 'b']);
});

it('a goarc is read as text, and only its plain lines', () => {
  const text =
    'set sculpt_version "26.04" ;# now\n# set version(a/api/x) 1\n  set version(a/api/y) {2}\nset version(a/api/z) [exec date]\n';
  expect(settingsInGoarc(`${text}set a 1; set b 2\r\n# no; set c 3\n`)).toEqual([
    ['sculpt_version', '26.04'],
    ['version(a/api/y)', '2'],
    ['a', '1'],
    ['b', '2'],
  ]);
});
