import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { noise } from '../../../test/support/noise.js';
import * as eris from '../src/index.js';
import { same } from './support.js';

const store = new eris.MemoryBlockStore();
const content = noise(40_000);
const { capability } = await eris.encode(content, store, { blockSize: 1024 });

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const blocksAt =
  (prefix, otherwise = (response) => response.writeHead(404).end()) =>
  async ({ url }, response) => {
    const name = url.startsWith(prefix) ? url.slice(prefix.length) : '';
    const [block] = name.length === 52 ? await store.get([eris.parseReference(name)]) : [];
    if (block) response.end(block);
    else otherwise(response);
  };

const read = (url, options, signal) => eris.decodeBytes(capability, new eris.HttpBlockSource(url, options), { signal });

test.each([
  ['/depot/blocks/', 0],
  ['/depot/uri-res/N2R?urn:blake2b:', 1],
  ['/depot/', 2],
])('blocks at %s are found after %i misses, with bounded requests', async (prefix, misses) => {
  const seen = { requests: 0, running: 0, most: 0 };
  const url = await serve((request, response) => {
    seen.requests++;
    seen.most = Math.max(seen.most, ++seen.running);
    setTimeout(() => {
      seen.running--;
      blocksAt(prefix)(request, response);
    }, 5);
  });
  expect(same(await read(`${url}/depot`, { concurrency: 2 }), content)).toBe(true);
  expect(seen).toEqual({ requests: store.size + misses, running: 0, most: 2 });
});

test('a page for every unknown path does not hide the blocks', async () => {
  const url = await serve(blocksAt('/', (response) => response.end('<html>')));
  expect(same(await read(url), content)).toBe(true);
});

function endless(_, response) {
  const timer = setInterval(() => response.write(Buffer.alloc(20_000)), 1);
  response.on('close', () => clearInterval(timer));
}

test.each([
  ['missing-block', /is missing/, (_, response) => response.writeHead(404).end()],
  ['http-failed', /status 503/, (_, response) => response.writeHead(503).end()],
  ['http-failed', /status 403/, (_, response) => response.writeHead(403).end()],
  ['http-failed', /cannot get/, (request) => request.socket.destroy()],
  ['altered-block', /damaged/, (_, response) => response.end(noise(1024))],
  ['wrong-block-size', /over 32768 bytes/, endless],
])('a server can cause %s with %s', async (code, message, handler) => {
  await expect(read(await serve(handler))).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test('a silent server is left after the timeout, or at the signal', async () => {
  const url = await serve(() => {});
  await expect(read(url, { timeout: 50 })).rejects.toThrow('no answer within 0.05 s');
  await expect(read(url, {}, AbortSignal.timeout(20))).rejects.toMatchObject({ name: 'TimeoutError' });
});

test.each(['blocks', 'file:///blocks', 'http://ada:secret@127.0.0.1/'])('%s is refused as a URL', (url) => {
  expect(() => new eris.HttpBlockSource(url)).toThrow(expect.objectContaining({ code: 'bad-argument' }));
});
