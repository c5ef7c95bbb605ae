import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { childOf, childrenOf } from '../../packages/depot-core/src/config/node.js';
import { parseConfig } from '../../packages/depot-core/src/config/syntax.js';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { SCENARIO_DEPOT, scenarioFile } from '../support/scenarios.js';
import { treeOf } from '../support/trees.js';

const depot = newDepot();
beforeAll(() => depot.ok('add', writeTree(SCENARIO_DEPOT)));

const deploy = (body, others = {}) => scenarioFile({ 'deploy.hid': `deploy\n${body}\n-\n`, ...others });
const initOf = async (...args) => parseConfig((await depot.ok('resolve', ...args, '--format', 'init')).stdout, 'init');
const named = (init, name) => init.children.find(({ attributes }) => attributes.name === name);
const routesOf = (start) =>
  childOf(start, 'route').children.map(({ attributes, children: [target] }) =>
    [...Object.values(attributes), '=>', target.type, ...Object.values(target.attributes)].join(' '),
  );

const TWO_VERSIONS = '+ child old | pkg: ada/pkg/app/1\n+ child new | pkg: app | ram: 3M';

describe('deploy files', () => {
  test('each child has its own version of a library', async () => {
    const { children, roms } = await depot.json('resolve', deploy(TWO_VERSIONS));
    expect(children.old.roms['z.lib.so'].path).toBe('ada/bin/x86_64/libz/1/z.lib.so');
    expect(children.new.roms['z.lib.so'].path).toBe('ada/bin/x86_64/libz/2/z.lib.so');
    expect(children.new).toMatchObject({ pkg: 'ada/pkg/app/2', runtime: { ram: 3 << 20, caps: 100 } });
    expect((await depot.ok('cat', roms.config.urn)).stdout).toContain('label: ada/bin/x86_64/libz/1/z.lib.so');
  });

  test('options, aliases, disabled children and children from boot modules', async () => {
    const file = deploy(
      `+ option net
+ child client | pkg: app | + connect | + nic | + child uplink
+ child off | pkg: no_such_pkg | enabled: no
+ child tool | binary: tool | ram: 1M | caps: 50 | ld: no`,
      { 'option/net': 'option\n+ child router | pkg: server\n+ alias uplink | child: router\n-' },
    );
    const init = await initOf(file);
    expect(childrenOf(init, 'start').map(({ attributes }) => attributes.name)).toEqual(['client', 'tool', 'router']);
    expect(childOf(named(init, 'router'), 'deploy').attributes).toEqual({ pkg: 'ada/pkg/server/1', option: 'net' });
    expect(named(init, 'uplink')).toMatchObject({ type: 'alias', attributes: { child: 'router' } });
    expect(named(init, 'tool').attributes.ld).toBe('no');
    expect(routesOf(named(init, 'tool')).at(-1)).toBe('ROM tool => parent tool');
    expect(await depot.fails('resolve', file, '--board', 'linux')).toMatch(/deploy.hid:5: .* needs the binary "tool"/);
    const map = await depot.json('resolve', file, '--board', 'linux', '--import', 'ada/src/tool');
    expect(map.children.tool.roms.tool).toEqual(map.roms.tool);
  });

  test.each(['deploy', 'config'])('the aliases of a %s node and of its options lead to servers', async (top) => {
    const file = scenarioFile({
      'deploy.hid': `${top}\n+ option net\n+ alias own | child: router
+ child a | pkg: app | + connect | + nic | + child uplink
+ child b | pkg: app | + connect | + nic | + child own\n-`,
      'option/net': 'option\n+ child router | pkg: server\n+ alias uplink | child: router\n-',
    });
    const init = await initOf(file);
    const names = (type) => childrenOf(init, type).map(({ attributes }) => attributes.name);
    expect(names('start')).toEqual(['a', 'b', 'router']);
    expect(names('alias')).toEqual(['own', 'uplink']);
  });

  test("a configuration and a binary are found by init's own rules", async () => {
    const routed = deploy(`+ child a | pkg: filed
  + route | + service ROM | unscoped_label: a -> config | + parent | label: other`);
    expect((await depot.json('resolve', routed)).children.a.config).toEqual({ from: 'route', at: `${routed}:3` });
    const renamed = scenarioFile({
      'init.hid': 'config\n+ parent-provides\n+ start a | + route | + any-service | + parent | resource: tool\n-',
    });
    expect((await depot.json('resolve', renamed, '--import', 'ada/src/tool')).missing).toEqual([]);
  });

  test('a child whose server is absent is left out, and so are its clients and a cycle', async () => {
    const child = (name, server) => `+ child ${name} | pkg: server | + connect | + nic | + child ${server}`;
    const file = deploy([child('a', 'b'), child('b', 'nobody'), child('c', 'd'), child('d', 'c')].join('\n'));
    const { stdout, stderr } = await depot.ok('resolve', file, '--board', 'linux', '--json');
    expect(JSON.parse(stdout).stalled).toEqual(['a', 'b', 'c', 'd']);
    expect(JSON.parse(stdout).roms).not.toHaveProperty('app');
    expect(stderr).toMatch(/deploy.hid:3: Genode does not start "b": it connects to "nobody", which is not in/);
  });

  test('of children with one name, the later in a file wins, and the earlier file', async () => {
    const file = deploy('+ option o\n+ child a | pkg: app\n+ child a | pkg: server', {
      'option/o': 'option\n+ child a | pkg: inline\n-',
    });
    const { stdout, stderr } = await depot.ok('resolve', file, '--json');
    expect(JSON.parse(stdout).children.a.pkg).toBe('ada/pkg/server/1');
    expect(stderr).toMatch(/deploy.hid:3: Genode ignores this child.*option\/o:2: Genode ignores/s);
  });

  test('a start node overrides its launcher, and that the runtime', async () => {
    const file = scenarioFile({
      'deploy/mine': '<config arch="x86_64"> <start name="a" launcher="l" caps="7"/> <start name="l"/> </config>',
      'launcher/l': `<launcher pkg="inline" caps="8" ram="1024K" priority="-1"> <config from="launcher"/>
        <route> <service name="Gui"> <child name="wm"/> </service> </route> </launcher>`,
    });
    const init = await initOf(file);
    expect(named(init, 'a').attributes).toEqual({ name: 'a', caps: '7', priority: '-1' });
    expect(named(init, 'l').attributes.caps).toBe('8');
    expect(childOf(named(init, 'a'), 'resource').attributes.quantum).toBe('1M');
    expect(childOf(named(init, 'a'), 'config').attributes.from).toBe('launcher');
    expect(routesOf(named(init, 'a'))[0]).toBe('Gui => child wm');
    expect(await depot.lines('deps', file)).toContain('ada/bin/x86_64/app/1');
  });

  test('a routed PD session puts the shim in front of the binary', async () => {
    const init = await initOf(
      scenarioFile({
        'deploy.xml': `<config> <start name="a" pkg="server">
          <route> <service name="PD"> <child name="p"/> </service> </route> </start> </config>`,
      }),
    );
    expect(childOf(named(init, 'a'), 'binary').attributes.name).toBe('shim');
    expect(routesOf(named(init, 'a')).slice(0, 3)).toEqual([
      'PD a => parent',
      'PD => child p',
      'ROM shim => parent shim',
    ]);
    expect(routesOf(named(init, 'a')).at(-1)).toBe('ROM binary => parent ada/bin/x86_64/app/1/app');
  });

  test('a missing ROM fails, and the rest of the result is still printed', async () => {
    const { status, stdout, stderr } = await depot.run('resolve', deploy('+ child a | pkg: broken'), '--json');
    expect([status, JSON.parse(stdout).children.a.missing]).toEqual([1, ['absent']]);
    expect(stderr).toContain('ada/pkg/broken/1 needs the ROM "absent"');
  });

  test('a file as Windows saves it gives the same system', async () => {
    const saved = Buffer.from(`\uFEFF\r\ndeploy \r\n${TWO_VERSIONS.replace('\n', '\r\n\r\n')}\r\n-`, 'utf16le');
    const resolved = (file) => depot.json('resolve', file, '--board', 'linux');
    expect(await resolved(scenarioFile({ 'deploy.hid': saved }))).toEqual(await resolved(deploy(TWO_VERSIONS)));
  });
});

test("the configuration that counts is Genode's choice, and is shown", async () => {
  const routed = '\n  + connect | + rom config | + child server';
  const file = deploy(`+ child server | pkg: server
+ child own | pkg: inline | + config | from: child
+ child inline | pkg: inline
+ child filed | pkg: filed
+ child shadowed | pkg: inline${routed}
+ child rerouted | pkg: filed${routed}
+ child dropped | pkg: inline | config: no${routed}
+ child bare | pkg: filed | config: no`);
  const { stdout, stderr } = await depot.ok('resolve', file, '--json');
  const { children } = JSON.parse(stdout);
  expect(Object.fromEntries(Object.entries(children).map(([name, { config }]) => [name, config]))).toEqual({
    own: { from: 'child', at: `${file}:3` },
    inline: { from: 'runtime', at: 'ada/pkg/inline/1/runtime:2' },
    filed: { from: 'file', at: 'ada/raw/app/1/app.config' },
    shadowed: { from: 'runtime', at: 'ada/pkg/inline/1/runtime:2' },
    rerouted: { from: 'route', at: `${file}:9` },
    dropped: { from: 'route', at: `${file}:11` },
  });
  expect(stderr.match(/^warning: .*/gm)).toEqual([expect.stringContaining('routed to "shadowed" has no effect')]);
  const init = await initOf(file);
  expect(childOf(named(init, 'dropped'), 'config')).toBeUndefined();
  expect(routesOf(named(init, 'filed'))).toContain('ROM config => parent ada/raw/app/1/app.config');
  expect(routesOf(named(init, 'bare')).join()).not.toContain('ROM config');
});

describe('for a board', () => {
  test('every route to a ROM leads to a boot module with the right content', async () => {
    const image = join(scratch(), 'image');
    await depot.ok('image', deploy(TWO_VERSIONS), '--board', 'linux', '-o', image);
    const init = parseConfig(readFileSync(join(image, 'config'), 'utf8'), 'config');
    const served = (child, label) => {
      const rule = childOf(named(init, child), 'route').children.find(
        ({ attributes }) => attributes.label_last === label,
      );
      return readFileSync(join(image, rule.children[0].attributes.label), 'utf8');
    };
    expect([served('old', 'z.lib.so'), served('new', 'z.lib.so'), served('new', 'app')]).toEqual([
      'old z',
      'new z',
      'app',
    ]);
    expect(routesOf(named(init, 'old'))).toContain('Timer => child timer');
    expect(readdirSync(image).filter((name) => name.startsWith('app'))).toEqual(['app']);
  });

  test('a child may have the name of the timer', async () => {
    const init = await initOf(deploy('+ child timer | pkg: app'), '--board', 'linux');
    expect(routesOf(named(init, 'timer'))).toContain('Timer => child base_timer');
    expect(childOf(named(init, 'base_timer'), 'binary').attributes.name).toBe('timer');
  });

  test('a locked scenario resolves the same in a store that has only its closure', async () => {
    const file = deploy(TWO_VERSIONS);
    const { urn } = await depot.json('lock', file, '--board', 'linux', '--binary');
    const map = await depot.json('resolve', file, '--board', 'linux');
    expect(map.closure).toBe(urn);
    expect(await depot.json('resolve', file, '--board', 'linux', '--closure', urn)).toEqual(map);
    const other = deploy('+ child a | pkg: ada/pkg/server/1');
    expect(await depot.fails('resolve', other, '--closure', urn)).toContain('ada/pkg/server/1 is not in the closure');
  });

  test('an init configuration and imports make one flat map', async () => {
    const text = `<config> <!-- as written --> <parent-provides> <service name="ROM"/> </parent-provides>
      <default-route> <any-service> <parent/> </any-service> </default-route> <start name="tool"/> </config>`;
    const file = scenarioFile({ 'init.config': text });
    const imports = ['ada/src/tool', 'ada/pkg/app/1', 'ada/src/tool/1'].flatMap((archive) => ['--import', archive]);
    const { roms } = await depot.json('resolve', file, '--board', 'linux', ...imports);
    expect(Object.keys(roms).sort()).toEqual([
      'app',
      'config',
      'core',
      'init',
      'ld.lib.so',
      'timer',
      'tool',
      'z.lib.so',
    ]);
    expect((await depot.ok('cat', roms.config.urn)).stdout).toBe(text);
    expect(await depot.fails('resolve', file, '--import', 'ada/src/app')).toMatch(/:2: .* needs the binary "tool"/);
  });
});

test('a .sculpt file locks its menus and presets too, but starts only what is deployed', async () => {
  const file = scenarioFile({
    'mine-pc.SCULPT': '# mine\ndeploy: main\noption: a\noption: b\npresets: other\nimport: src/tool\nfont: any\n',
    'deploy/main': 'deploy\n+ option board\n-',
    'deploy/other': 'deploy\n+ child c | pkg: filed\n-',
    'option/board-pc': 'option\n+ child pc | pkg: ada/pkg/app/1\n-',
    'option/a': 'option\n+ child a | pkg: server\n-',
    'option/b': 'option\n+ child b | pkg: inline\n-',
  });
  const pkgs = (await depot.lines('deps', file)).filter((path) => /\/pkg\/|tool/.test(path));
  expect(pkgs).toEqual(
    ['pkg/app/1', 'pkg/filed/1', 'pkg/inline/1', 'pkg/server/1', 'src/tool/1'].map((path) => `ada/${path}`),
  );
  const { children, roms } = await depot.json('resolve', file);
  expect([Object.keys(children), roms.tool.size]).toEqual([['pc'], 4]);
  expect(await depot.fails('resolve', join(dirname(file), 'deploy/main'))).toContain('it exists for the boards pc');
});

test('--common and --syntax', async () => {
  const common = scenarioFile({ common: 'config | prio_levels: 4\n+ common_routes | + service LOG | + child log\n-' });
  const file = deploy('+ child a | pkg: server');
  const init = await initOf(file, '--common', common);
  expect([named(init, 'a').attributes.priority, routesOf(named(init, 'a'))[0]]).toEqual(['-3', 'LOG => child log']);
  const { stdout } = await depot.ok('resolve', file, '--common', common, '--format', 'init', '--syntax', 'xml');
  expect([stdout[0], treeOf(parseConfig(stdout, 'xml'))]).toEqual(['<', treeOf(init)]);
});

test('a short name that two users have is refused, unless --user decides', async () => {
  const shared = newDepot();
  await shared.ok('add', writeTree({ 'ada/pkg/p/1/README': 'a', 'bob/pkg/p/1/README': 'b' }));
  const file = deploy('+ child a | pkg: p');
  expect(await shared.fails('deps', file)).toMatch(/deploy.hid:2: .* ada or bob/);
  expect(await shared.lines('deps', file, '--user', 'bob')).toEqual(['bob/pkg/p/1']);
});

test.concurrent.each([
  [{ 'd.hid': 'deploy\n+ child a | pkg: ada/pkg/ap/1\n-' }, /d.hid:2: ada\/pkg\/ap\/1 is not in the store/],
  [{ 'd.hid': 'deploy\n+ child a | pkg: ada/src/app/1\n-' }, /d.hid:2: .* is not a pkg/],
  [{ 'd.hid': 'deploy\n+ child a\n-' }, /d.hid:2: .* neither "pkg" nor "binary"/],
  [{ 'd.hid': 'deploy\n+ child | pkg: app\n-' }, /d.hid:2: the child node has no name/],
  [
    { 'd.hid': 'deploy\n+ option nte\n-', 'option/net': 'option\n-' },
    /d.hid:2: there is no option file.*nearest +net/s,
  ],
  [{ 'd.hid': 'deploy\n+ option ../d.hid\n-' }, /d.hid:2: .* cannot be the name of a file/],
  [{ 'd.hid': 'deploy\n+ option o\n-', 'option/o': 'deploy\n-' }, /option\/o:1: .* should be "option"/],
  [{ 'd.hid': 'index\n-' }, /d.hid:1: .* is no scenario/],
  [{ 'd.hid': `deploy\n${'+ child a | binary: a\n'.repeat(2001)}-` }, /more than 2000 children/],
  [{ 'd.xml': '<config>\n<start name="a"/></config>' }, /d.xml:2: there is no launcher file "a"/],
  [{ 'x.sculpt': '\ndeploy a' }, /x.sculpt:2: .* "key: values"/],
  [{ 'x.sculpt': 'deploy: a\ndeploy: b' }, /x.sculpt:2: both "a" and "b"/],
])('bad scenario %# is refused with its place', async (files, message) => {
  expect(await depot.fails('resolve', scenarioFile(files))).toMatch(message);
});

test('wrong usage', async () => {
  expect((await depot.run('resolve', 'ada/pkg/app', '--import', 'ada/src/tool')).status).toBe(2);
  expect((await depot.run('lock', deploy(''), 'ada/pkg/app')).status).toBe(2);
  expect(await depot.fails('resolve', 'absent.hid')).toContain('there is no file absent.hid');
});
