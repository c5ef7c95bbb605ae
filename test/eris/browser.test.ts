// The library's main entry, bundled as a web application would bundle it, in real Chromium.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { rolldown } from 'rolldown';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import * as eris from '../../packages/eris/src/index.js';
import { PROJECT } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  const content = noise(1_500_000);
  const store = new eris.MemoryBlockStore();
  const expected = { urns: [], roundTrips: [true, true], range: [...content.subarray(70_000, 70_004)], paths: ['a/é'] };
  let scripts: Map<string, string>;
  let browser: Awaited<ReturnType<typeof chromium.launch>>;

  const server = createServer(async ({ url }, response) => {
    if (url.startsWith('/uri-res/N2R?'))
      return response.end((await store.get([eris.parseReference(url.slice(13))]))[0]);
    if (url === '/content') return response.end(content);
    if (scripts.has(url)) return response.setHeader('content-type', 'text/javascript').end(scripts.get(url));
    const policy = url === '/strict' ? "script-src 'self'" : "script-src 'self' 'wasm-unsafe-eval'";
    response.writeHead(200, { 'content-type': 'text/html', 'content-security-policy': policy }).end('<!doctype html>');
  });

  beforeAll(async () => {
    for (const blockSize of [1024, 32768]) {
      expected.urns.push(eris.formatUrn((await eris.encode(content, store, { blockSize })).capability));
    }
    const bundle = await rolldown({ input: join(PROJECT, 'dist/eris.js'), platform: 'browser' });
    const { output } = await bundle.generate({ format: 'esm' });
    scripts = new Map(output.map(({ fileName, code }) => [`/${fileName}`, code]));
    expect([...scripts.values()].join()).not.toMatch(/["']node:/);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    browser = await chromium.launch({
      executablePath: findProgram('chromium'),
      args: ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    });
  });

  afterAll(async () => {
    await browser?.close();
    server.close().closeAllConnections();
  });

  // As text, because the test runner would rewrite the import in a function.
  const SCENE = `(async () => {
    const eris = await import('/eris.js');
    const original = new Uint8Array(await (await fetch('/content')).arrayBuffer());
    const store = new eris.MemoryBlockStore();
    const result = { urns: [], roundTrips: [] };
    let file;
    for (const blockSize of [1024, 32768]) {
      file = await eris.encode((await fetch('/content')).body, store, { blockSize });
      const back = new Uint8Array(await new Response(eris.decodeStream(file.capability, store)).arrayBuffer());
      result.urns.push(eris.formatUrn(file.capability));
      result.roundTrips.push(back.length === original.length && back.every((byte, i) => byte === original[i]));
    }
    const remote = new eris.HttpBlockSource(location.origin, { layout: 'n2r' });
    result.range = [...(await eris.decodeBytes(eris.parseUrn(result.urns[0]), remote, { start: 70000, end: 70004 }))];
    const index = await eris.writeIndex(new Map([['a/é', { type: 'file', executable: false, ...file }]]), store);
    result.paths = [...(await eris.readTree(index, store)).keys()];
    return result;
  })()`;

  test.each([
    ['WebAssembly', '/', false],
    ['the reference code where WebAssembly is forbidden', '/strict', true],
  ])('content is encoded and decoded by %s', async (_, path, fallsBack) => {
    const page = await browser.newPage();
    const requests = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(`http://127.0.0.1:${server.address().port}${path}`);
    expect(await page.evaluate(SCENE)).toEqual(expected);
    expect(requests.some((url) => url.includes('/noble'))).toBe(fallsBack);
  });
});
