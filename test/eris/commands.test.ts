import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { blockReferences, encode, formatReference, formatUrn } from '../../packages/eris/src/node/index.js';
import { collect, fromBase32, hex, same, vectors, Workbench } from '../../packages/eris/test/support.js';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { noReference } from '../support/reference.js';

const depot = newDepot();
const encodeUrn = async (...args) => (await depot.lines('eris', 'encode', ...args))[0];

function blocksOf(vector) {
  return writeTree(Object.fromEntries(Object.entries(vector.blocks).map(([name, block]) => [name, fromBase32(block)])));
}

describe.skipIf(noReference).concurrent('the official vectors', () => {
  test.each(vectors().filter((vector) => vector.type !== 'negative'))('$version $id: $name', async (vector) => {
    const content = fromBase32(vector.content);
    const to = scratch();
    const args = ['--spec', vector.version, '--secret', hex(fromBase32(vector['convergence-secret'])), '--to', to];
    const size = ['--block-size', `${vector['block-size'] / 1024}k`];
    const { stdout } = await depot.start(['eris', 'encode', '-', ...args, ...size], { input: content }).done;
    expect(stdout).toBe(`${vector.urn}\n`);
    expect(snapshot(to)).toEqual(snapshot(blocksOf(vector)));
    expect(same((await depot.ok('eris', 'decode', vector.urn, '--from', to)).bytes, content)).toBe(true);
  });

  test.each(vectors().filter((vector) => vector.failure))('$version $id: $name fails', async (vector) => {
    const folder = writeTree({ out: 'as it was' });
    const args = ['--from', blocksOf(vector), '-o', join(folder, 'out'), '--json'];
    const { status, stdout } = await depot.run('eris', 'decode', vector.urn, ...args);
    expect([status, JSON.parse(stdout).error.code]).toEqual([1, vector.failure]);
    expect(snapshot(folder)).toEqual(snapshot(writeTree({ out: 'as it was' })));
  });
});

test('a file goes to blocks and back, from a folder, a published depot or a server, with no store', async () => {
  const content = noise(100_000);
  const folder = writeTree({ in: content, out: { executable: 'old' }, link: { link: 'out' } });
  const { urn, size } = await depot.json('eris', 'encode', join(folder, 'in'), '--to', join(folder, 'blocks'));
  expect(size).toBe(content.length);
  const server = createServer(({ url }, response) =>
    fs.readFile(join(folder, url), (error, block) => response.writeHead(error ? 404 : 200).end(block)),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  for (const from of [join(folder, 'blocks'), folder, `http://127.0.0.1:${server.address().port}`]) {
    expect(same((await depot.ok('eris', 'decode', urn, '--from', from)).bytes, content)).toBe(true);
  }
  await depot.ok('eris', 'decode', urn, '--from', folder, '-o', join(folder, 'link'));
  expect(snapshot(folder)).toMatchObject(snapshot(writeTree({ out: { executable: content }, link: { link: 'out' } })));
  expect(await depot.fails('eris', 'decode', urn, '--from', folder, '-o', folder)).toContain('is a folder');
  expect(fs.existsSync(depot.store)).toBe(false);
});

test('a folder becomes an index, which --extract makes a folder again', async () => {
  const folder = writeTree({ 'a/b': 'text', run: { executable: 'x' }, link: { link: '/a' }, empty: null });
  const [blocks, copy] = [scratch(), scratch()];
  const urn = await encodeUrn(folder, '--to', blocks);
  expect(hex((await depot.ok('eris', 'decode', urn, '--from', blocks)).bytes)).toMatch(/^da657269748202/);
  await depot.ok('eris', 'decode', urn, '--from', blocks, '--extract', '-o', copy);
  expect(snapshot(copy)).toEqual(snapshot(folder));
  expect(await depot.fails('eris', 'decode', urn, '--from', blocks, '--extract', '-o', copy)).toContain('not an empty');
});

test('large content gives the same on threads and without WebAssembly', async () => {
  const content = noise(24 << 20);
  const file = join(writeTree({ file: content }), 'file');
  const blocks = scratch();
  const { capability } = await encode(content);
  expect(await encodeUrn(file, '--to', blocks)).toBe(formatUrn(capability));
  expect(same((await depot.ok('eris', 'decode', formatUrn(capability), '--from', blocks)).bytes, content)).toBe(true);
  const { stdout } = await depot.start(['eris', 'encode', file], { node: ['--no-expose-wasm'] }).done;
  expect(stdout.trim()).toBe(formatUrn(capability));
});

test('a petabyte in eleven blocks is refused at once', async () => {
  const bench = new Workbench();
  const capability = await bench.tower(10);
  const blocks = scratch();
  for (const references of await collect(blockReferences(capability, bench))) {
    fs.writeFileSync(join(blocks, formatReference(references[0])), (await bench.get(references))[0]);
  }
  const args = ['eris', 'decode', formatUrn(capability), '--from', blocks];
  expect(await depot.fails(...args)).toContain('raise --max-size');
  expect(await depot.fails(...args, '--max-size', '3K')).toContain('the limit of 3072');
  expect((await depot.run(...args, '--max-size', 'much')).stderr).toContain('takes a size such as');
  expect(await depot.fails(...args, '--max-size', '9000T', '-o', join(scratch(), 'out'))).toContain('are free');
  const { child, done } = depot.start([...args, '--max-size', '9000T']);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await done).toMatchObject({ status: 0, stderr: '' });
});

test('bad input gets a clear error', async () => {
  const folder = scratch();
  const urn = formatUrn((await encode(noise(1))).capability);
  expect(await depot.fails('eris', 'encode', join(folder, 'absent'))).toContain('absent: there is no such file');
  expect(await depot.fails('eris', 'decode', urn.slice(0, -1), '--from', folder)).toContain('not an ERIS URN');
  expect(await depot.fails('eris', 'decode', urn, '--from', join(folder, 'absent'))).toContain('neither a folder');
  for (const args of [
    ['encode', '-', '--secret', 'abc'],
    ['encode', '-', '--block-size', '4k'],
    ['encode', folder, '--spec', '0.2.0'],
    ['decode', urn, '--from', folder, '--extract'],
  ]) {
    expect((await depot.run('eris', ...args)).status, args.join(' ')).toBe(2);
  }
});
