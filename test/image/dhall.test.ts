// Boot descriptions in Dhall, and the package in dhall/, with the Haskell implementation.
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { childOf, childrenOf } from '../../packages/depot-core/src/config/node.js';
import { parseConfig } from '../../packages/depot-core/src/config/syntax.js';
import { depotWith, newDepot } from '../support/depot.js';
import { noDhall, withDhall } from '../support/dhall.js';
import { PROJECT, scratch, snapshot, writeTree } from '../support/folders.js';
import { archive, LINUX, pkg } from '../support/placeholders.js';

const BOARD = ['--board', 'linux'];
const EMPTY = '{ config = "<config/>", rom = {=} }';
const $ = '$';

describe.skipIf(noDhall)('a boot description in Dhall', () => {
  let store;
  let server;
  let url;
  let connections = 0;
  beforeAll(async () => {
    ({ store } = await depotWith({
      ...LINUX,
      ...pkg('app', { data: 'bytes' }),
      ...pkg('other'),
      ...archive('genodelabs/bin/x86_64/vfs/1', { vfs: 'vfs', 'vfs.lib.so': 'library' }),
    }));
    server = createServer((socket) => {
      connections++;
      socket.destroy();
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    url = `http://127.0.0.1:${server.address().port}/a.dhall`;
  });
  afterAll(() => server.close());
  const inFolder = (files, env) => {
    const cwd = writeTree(files);
    return { ...newDepot({ store, cwd, env: { ...withDhall(), ...env } }), cwd };
  };

  test('what resolve prints gives the same image, wherever the file lies', async () => {
    const { ok, cwd } = inFolder({ notes: 'loose' });
    const target = ['ada/pkg/app', ...BOARD, '--module', 'notes'];
    writeTree({ 'größe (1)/a b.dhall': (await ok('resolve', ...target, '--format', 'dhall')).stdout }, cwd);
    await ok('image', ...target, '-o', 'first');
    await ok('image', 'größe (1)/a b.dhall', ...BOARD, '-o', 'again');
    const files = (name) => ({ ...snapshot(join(cwd, name)), '.depot-image.json': '', init: '' });
    expect(files('again')).toEqual(files('first'));
  });

  test('text that looks like a path or an import stays text', async () => {
    const source = `-- ${url}\n{- {- -} ${url} -}
      let Rom = < RomText : Text | RomPath : Text >
      in { config = "<config/>", rom = toMap { a = Rom.RomText "./a", b = Rom.RomText ''\n${url} ''${$}{${url}}'', c = Rom.RomText ./c as Text } }`;
    const { ok, cwd } = inFolder({ 'boot.dhall': source.replaceAll('\n', '\r\n'), a: 'file', c: url });
    await ok('image', 'boot.dhall', ...BOARD, '-o', 'out');
    const read = (name) => fs.readFileSync(join(cwd, 'out', name), 'utf8');
    expect(['a', 'b', 'c'].map(read)).toEqual(['./a', `${url} ${$}{${url}}`, url]);
  });

  test.each([
    ['in the file', { 'boot.dhall': '\nURL' }, 'boot.dhall:2'],
    ['as an alternative', { 'boot.dhall': `./absent ? URL as Text` }, 'boot.dhall:1'],
    ['inside text', { 'boot.dhall': `"-- ${$}{ { a = "}" }.a ++ URL as Text }"` }, 'boot.dhall:1'],
    ['behind a label with dashes', { 'boot.dhall': 'let a--b = URL in a--b' }, 'boot.dhall:1'],
    ['two files further', { 'boot.dhall': '{=}//./"s b"/a', 's b/a': '../b', b: '\n\nURL' }, 'b:3'],
    ['behind a shebang', { 'boot.dhall': '#!/bin/dhall {-\nURL' }, 'boot.dhall:2'],
    ['with headers', { 'boot.dhall': 'URL using (toMap { a = "b" })' }, 'boot.dhall:1'],
    ['in a variable', { 'boot.dhall': 'env:FAR' }, 'env:FAR:1'],
  ])('a remote import %s is refused before anything connects', async (_, files, place) => {
    const filled = Object.entries(files).map(([name, text]) => [name, text.replace('URL', url)]);
    const message = await inFolder(Object.fromEntries(filled), { FAR: url }).fails('resolve', 'boot.dhall', ...BOARD);
    expect(message).toContain(`imports ${url} from the network`);
    expect(message).toContain(place);
    expect(connections).toBe(0);
  });

  test('a remote import above a linked folder is refused too', async () => {
    const { fails } = inFolder({ 'a/far': url, 'a/b/boot.dhall': '../far', linked: { link: 'a/b' } });
    expect(await fails('resolve', 'linked/boot.dhall', ...BOARD)).toContain(`a/far imports ${url} from the network`);
    expect(connections).toBe(0);
  });

  test.each([
    [{ 'd/boot.dhall': '\n./boot.dhall' }, 'Dhall says: Cyclic import', 'd/boot.dhall', 2],
    [{ 'd/boot.dhall': 'let a = 1\nin { config = b }' }, 'Unbound variable: b', 'd/boot.dhall', 2],
    [{ 'd/boot.dhall': '{ a =\n\n , }' }, 'Invalid input', 'd/boot.dhall', 3],
    [{ 'd/boot.dhall': './part.dhall', 'd/part.dhall': '\n\n\n1 + True' }, 'only works on', 'd/part.dhall', 4],
    [{ 'd/boot.dhall': '\n./absent.dhall' }, 'Missing file', 'd/boot.dhall', 2],
    [{ 'd/boot.dhall': `\ufeff${EMPTY}` }, 'byte-order mark', 'd/boot.dhall', 1],
    [{ 'd/boot.dhall': '{ config = 1, rom = {=} }' }, '"config" has to be the text', 'd/boot.dhall', undefined],
  ])('an error keeps its file and line: %#', async (files, cause, file, line) => {
    const { status, stderr } = await inFolder(files).run('resolve', 'd/boot.dhall', ...BOARD);
    expect([status, stderr]).toEqual([1, expect.stringContaining(cause)]);
    expect(stderr).toMatch(new RegExp(`^error: \\S*${file}${line ? `:${line}:` : ' '}`));
  });

  test('without the program, it is named', async () => {
    const { fails } = inFolder({ 'boot.dhall': EMPTY }, { PATH: scratch() });
    expect(await fails('resolve', 'boot.dhall', ...BOARD)).toContain('needs dhall-to-json');
  });

  test("the manual's example is a system in which the check finds nothing", async () => {
    const [, example] = /^```dhall\n(.*?)^```/ms.exec(
      fs.readFileSync(join(PROJECT, 'docs/reference/descriptions.md'), 'utf8'),
    );
    const { json, ok, cwd } = inFolder({ 'boot.dhall': example, 'build/editor': 'editor' });
    const { problems, components } = await json('check', join(cwd, 'boot.dhall'), ...BOARD);
    expect(problems.filter(({ severity }) => severity === 'error')).toEqual([]);
    expect(components).toBe(5);

    const config = parseConfig((await ok('resolve', 'boot.dhall', ...BOARD, '--format', 'init')).stdout, 'config');
    const [timer, files, desk] = childrenOf(config, 'start');
    expect([timer, files, desk].map(({ attributes }) => attributes.name)).toEqual(['timer', 'files', 'desk']);
    const [route] = childOf(desk, 'route').children;
    expect([route.attributes, route.children[0].attributes]).toEqual([
      { name: 'File_system' },
      { name: 'files', identity: 'editor' },
    ]);
    expect(childOf(childOf(files, 'config'), 'policy').attributes).toEqual({
      label_prefix: 'editor ->',
      root: '/',
      writeable: 'yes',
    });
    const ram = (start) => Number(childOf(start, 'resource').attributes.quantum);
    expect(ram(desk)).toBeGreaterThan(ram(childOf(childOf(desk, 'config'), 'start')));
  });

  test('two finished descriptions are embedded side by side, and names stay text', async () => {
    const { ok, cwd } = inFolder({
      'boot.dhall': `let G = env:DEPOT_DHALL
        let embed = \\(name : Text) -> G.embed { name, ram = 16 * G.MiB, caps = 800, routes = [] : List G.Route.Type }
        let odd = G.Child::{ name = "odd", binary = Some "app", attributes = toMap { a = "\\" b=\\"" }, content = [ G.Node.text "</config>&" ] }
        in G.boot (G.combine (G.combine (embed "a" ./app.dhall) (embed "b" ./other.dhall)) G.System::{ children = [ odd ] })`,
    });
    for (const name of ['app', 'other']) {
      writeTree(
        { [`${name}.dhall`]: (await ok('resolve', `ada/pkg/${name}`, ...BOARD, '--format', 'dhall')).stdout },
        cwd,
      );
    }
    await ok('image', 'boot.dhall', ...BOARD, '--strict', '-o', 'out');
    const read = (name) => fs.readFileSync(join(cwd, 'out', name), 'utf8');
    expect([read('a.init.config'), read('b.init.config')]).toEqual([
      expect.stringContaining('start app'),
      expect.stringContaining('start other'),
    ]);
    const odd = childOf(childrenOf(parseConfig(read('config'), 'config'), 'start').at(-1), 'config');
    expect([Object.keys(odd.attributes), odd.text]).toEqual([['a'], '</config>&']);
  });
});
