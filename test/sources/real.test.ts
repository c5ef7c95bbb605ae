// Sources on real Genode and real Goa, against a mirror that has only what Genode's own tools publish.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { filesIn, mirror, quickKey } from '../support/mirror.js';
import { notBuilt, outsideFolder } from '../support/reference.js';

const BINARIES = outsideFolder('GENODE_DEPOT');
const GENODE = BINARIES && outsideFolder('GENODE_DIR');
const GOA = GENODE && outsideFolder('GOA_DIR');
const MAIN = 'components/hello/src/hello/main.cc';

/** Lists folders as a web server does. */
function listing(root, name, response) {
  const folder = join(root, name);
  if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return;
  const names = fs
    .readdirSync(folder, { withFileTypes: true })
    .map((entry) => `${entry.name}${entry.isDirectory() ? '/' : ''}`);
  response.writeHead(200, { 'content-type': 'text/html' });
  response.end(
    `<html><body><pre>${names.map((each) => `<a href="${each}">${each}</a>\n`).join('')}</pre></body></html>`,
  );
}

const edit = (file, from, to) => fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(from, to));

describe.skipIf(!GENODE)('sources on real Genode', { timeout: 300_000 }, () => {
  let provider;
  let trusting;
  beforeAll(async () => {
    const [key, site, classic] = [await quickKey('genodelabs'), scratch(), scratch()];
    provider = newDepot();
    await provider.ok('add', BINARIES);
    const how = ['--to', site, '--key', key.secret, '--classic', '--compact', '--effort', 'fast'];
    await provider.ok('publish', 'genodelabs/pkg/test-log', '--board', 'linux', ...how);
    for (const name of filesIn(site).filter((each) => /\.tar\.xz(\.sig)?$/.test(each)))
      writeTree({ [name]: fs.readFileSync(join(site, name)) }, classic);
    const { url } = await mirror(classic, (name, _, response) => listing(classic, name, response));
    trusting = async (cwd, store) => {
      const depot = newDepot({ cwd, store });
      await depot.ok('provider', 'add', 'genodelabs', '--pubkey', key.pubkey, '--url', url);
      return depot;
    };
  }, 300_000);

  test('a new component prints its line after two commands, passes its test, and is the same in a clone', async () => {
    const folder = scratch();
    const depot = await trusting(folder);
    await depot.ok('init', '--component', 'acme/hello');
    expect((await depot.ok('run', '--until', 'Hello', '--timeout', '60')).stdout).toContain(
      '[init -> hello] Hello from hello',
    );
    expect((await depot.json('test')).tests).toMatchObject([{ result: 'passed' }]);

    writeTree({ [join(dirname(MAIN), 'other.cc')]: 'int other() { return 1; }\n' }, folder);
    edit(join(folder, dirname(MAIN), 'target.mk'), 'main.cc', 'main.cc other.cc');
    await depot.ok('build');
    edit(join(folder, MAIN), '"Hello from hello"', '"Hello from ", __FILE__');
    const [{ log }] = (await depot.json('build')).builds;
    expect(fs.readFileSync(log, 'utf8').match(/COMPILE.*/g)).toEqual(['COMPILE  main.o']);

    const home = join(scratch(), 'depot');
    const clone = join(home, 'another clone');
    fs.cpSync(folder, clone, { recursive: true });
    const other = newDepot({ cwd: clone, store: join(home, 'store'), env: { TMPDIR: scratch() } });
    await other.ok('install', '--frozen');
    for (const each of [depot, other]) await each.ok('image');
    expect(snapshot(join(clone, 'system'))).toEqual(snapshot(join(folder, 'system')));

    edit(join(folder, MAIN), '__FILE__', 'unknown');
    expect(await depot.fails('run', '--timeout', '5')).toMatch(new RegExp(`\\| +${MAIN}:7:\\d+: error: .unknown`));
  });

  test.for(['linux', 'pc'])('a null pointer is shown with its file and line on %s', async (board, { skip }) => {
    skip(board === 'pc' && notBuilt('bin/x86_64/base-hw-pc'));
    const folder = scratch();
    const depot = newDepot({ cwd: folder, store: provider.store });
    await depot.ok('init', '--component', 'acme/hello', '--board', board);
    edit(join(folder, MAIN), '\tGenode::log', '\tint volatile * volatile nowhere = nullptr; *nowhere = 1;\n$&');
    const { status, stdout, stderr } = await depot.run('test');
    expect([status, `${stdout}${stderr}`]).toEqual([
      1,
      expect.stringMatching(new RegExp(`Component::construct.*${MAIN}:7`)),
    ]);
  });

  test("a release of a repository has the binary that Genode's own builder makes of the published source", async () => {
    const folder = writeTree({
      'src/app/greet/main.cc':
        '#include <base/component.h>\n#include <base/log.h>\nvoid Component::construct(Genode::Env &) { Genode::log("hi"); }\n',
      'src/app/greet/target.mk': 'TARGET = greet\nSRC_CC = main.cc\nLIBS = base\n',
      'recipes/src/greet/content.mk':
        'SRC_DIR = src/app/greet\ninclude $(GENODE_DIR)/repos/base/recipes/src/content.inc\n',
      'recipes/src/greet/used_apis': 'base\n',
      'recipes/pkg/greet/README': 'Greets\n',
      'recipes/pkg/greet/archives': '_/src/greet\n',
      'recipes/pkg/greet/runtime':
        'runtime | ram: 2M | caps: 100 | binary: greet\n+ content | + rom ld.lib.so\n+ content | + rom greet\n-\n',
    });
    const [depot, key, site] = [await trusting(folder), await quickKey('acme'), scratch()];
    await depot.ok('init', 'acme/pkg/greet');
    const { urn } = await depot.json(
      'publish',
      '--release',
      '1.0',
      '--to',
      site,
      '--key',
      key.secret,
      '--effort',
      'fast',
    );
    const out = join(scratch(), 'depot');
    await newDepot({ store: depot.store }).ok('export', urn, '--to', out);
    const tool = (name, ...args) =>
      execFileSync(join(GENODE, 'tool/depot', name), [...args, `DEPOT_DIR=${out}`], { encoding: 'utf8' });
    expect(tool('dependencies', 'acme/pkg/x86_64/greet/1.0')).toMatch(/^genodelabs\/api\/base\//m);
    const bin = 'acme/bin/x86_64/greet/1.0';
    const ours = snapshot(join(out, bin));
    // Genode's builder looks for every api below the user of the src.
    writeTree({ 'acme/api/genodelabs': { link: '../../genodelabs' } }, out);
    tool('build', bin, 'REBUILD=1');
    expect(snapshot(join(out, bin))).toEqual(ours);
  });

  test.skipIf(!GOA)("Goa's hello_make prints its line after two commands, and again after an edit", async () => {
    const folder = join(scratch(), 'hello_make');
    fs.cpSync(join(GOA, 'examples/hello_make'), folder, { recursive: true });
    const depot = await trusting(folder);
    const printed = async () => (await depot.ok('run', '--until', 'Hello', '--timeout', '60')).stdout;
    await depot.ok('init');
    expect(await printed()).toContain('[init -> hello_make] Hello');
    // Its makefile does not know of the header.
    writeTree({ 'src/text.h': '#define TEXT "Hello, header"\n' }, folder);
    edit(join(folder, 'src/hello.cc'), /void([^"]*)"Hello"/, '#include "text.h"\nvoid$1TEXT');
    expect(await printed()).toContain('Hello, header');
    edit(join(folder, 'src/text.h'), 'header', 'again');
    expect(await printed()).toContain('Hello, again');
    edit(join(folder, 'src/hello.cc'), '(TEXT', '(TEXT, "!"');
    expect(await printed()).toContain('Hello, again!');
    expect(fs.existsSync(join(folder, 'var'))).toBe(false);
  });
});
