// A published depot on the web: serve, redirects, TLS and proxies.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer, request } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { depotWith, newDepot, startDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { listen, mirror, quickKey } from '../support/mirror.js';
import { lacks } from '../support/tools.js';

const ODD = `ada/raw/<b>"it's";$(x)/1`;

const folder = scratch();
let publisher;
let key;
let urn;
let server;
let url;

beforeAll(async () => {
  key = await quickKey('ada');
  publisher = await depotWith({
    'ada/pkg/editor/1.9/README': 'The old one\n',
    'ada/pkg/editor/1.10/README': 'An editor\n',
    'ada/pkg/editor/1.10/runtime': 'runtime\n+ requires | + gui\n+ provides | + terminal\n-\n',
    'ada/pkg/editor/1.10/archives': `ada/src/editor/1\nbob/raw/fonts/1\n${ODD}\n`,
    'ada/src/editor/1/main.cc': 'x'.repeat(3000),
    'ada/bin/x86_64/editor/1/editor': 'program',
    'bob/raw/fonts/1/font': 'font',
    [`${ODD}/file`]: 'odd',
  });
  const names = ['ada/pkg/editor/1.9', 'ada/pkg/editor/1.10', '--arch', 'x86_64'];
  ({ urn } = await publisher.json('publish', ...names, '--to', folder, '--key', key.secret));
  server = startDepot(['serve', folder, '--port', '0']);
  url = String(await once(server.child.stdout, 'data')).trim();
});
afterAll(() => server.child.kill());

/** Sends the path as it is written, which `fetch` would tidy. */
async function statusOf(path, method = 'GET') {
  const [response] = await once(request(url, { path, method }).end(), 'response');
  return response.resume().statusCode;
}

describe('serve', () => {
  it('serves files with ranges and cache headers, and blocks by URN', async () => {
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    const [name] = fs.readdirSync(join(folder, 'blocks'));
    const block = fs.readFileSync(join(folder, 'blocks', name));
    const resolved = await fetch(`${url}/uri-res/N2R?urn:blake2b:${name}`);
    expect(Buffer.from(await resolved.arrayBuffer())).toEqual(block);
    expect(resolved.headers.get('content-type')).toBe('application/octet-stream');
    expect(resolved.headers.get('cache-control')).toContain('immutable');
    const part = await fetch(`${url}/blocks/${name}`, { headers: { range: 'bytes=10-19' } });
    expect([part.status, Buffer.from(await part.arrayBuffer())]).toEqual([206, block.subarray(10, 20)]);
    const head = await fetch(`${url}/ada/catalog`, { method: 'HEAD' });
    expect(head.headers.get('cache-control')).toBe('no-cache');
    const unchanged = { 'if-none-match': head.headers.get('etag'), 'cache-control': 'max-age=0' };
    expect((await fetch(`${url}/ada/catalog`, { headers: unchanged })).status).toBe(304);
    await newDepot().ok('fetch', urn, '--from', url);
  });

  it('is read-only, and shows nothing outside the folder, nothing hidden and no secret key', async () => {
    const outside = writeTree({ private: 'private' });
    writeTree({ out: { link: outside }, 'ada/secret.asc': 'secret' }, folder);
    const upwards = `/../${outside.split('/').at(-1)}/private`;
    const hidden = [upwards, upwards.replaceAll('/', '%2f').replace('%2f', '/'), '/out/private', '/ada/secret.asc'];
    for (const path of [
      ...hidden,
      '/.publishing/locks/names',
      '/blocks/',
      '/a%00',
      `/uri-res/N2R?urn:blake2b:${'A'.repeat(52)}`,
    ])
      expect(await statusOf(path), path).toBe(404);
    for (const path of ['/%zz', '/uri-res/N2R?urn:blake2b:short', '/uri-res/N2R'])
      expect(await statusOf(path), path).toBe(400);
    expect(await statusOf('/ada/catalog', 'PUT')).toBe(405);
    expect(await publisher.fails('serve', folder, '--port', new URL(url).port)).toContain('the port is in use');
  });
});

describe.skipIf(lacks('openssl')).concurrent('fetch over the web', () => {
  const [pem, keyFile] = ['cert.pem', 'key.pem'].map((name) => join(scratch(), name));
  const trusting = { NODE_EXTRA_CA_CERTS: pem };
  const secure = async (handle) =>
    `https://127.0.0.1:${await listen(createTlsServer({ cert: fs.readFileSync(pem), key: fs.readFileSync(keyFile) }, handle))}`;
  const redirectTo = (base) => (incoming, response) => response.writeHead(302, { location: base + incoming.url }).end();

  beforeAll(() => {
    const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
    const ec = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];
    execFileSync('openssl', ['req', '-x509', ...ec, ...subject, '-keyout', keyFile, '-out', pem], { stdio: 'ignore' });
  });

  it('follows redirects to HTTPS but not back nor in circles, and checks certificates', async () => {
    const tls = await secure((await mirror(folder)).handle);
    const fetchFrom = (from) => ['fetch', urn, '--from', from];
    const plain = async (handle) => `http://127.0.0.1:${await listen(createServer(handle))}`;
    await newDepot({ env: trusting }).ok(...fetchFrom(await plain(redirectTo(tls))));
    expect(await newDepot().fails(...fetchFrom(tls))).toContain('no secure connection');
    expect(await newDepot({ env: trusting }).fails(...fetchFrom(await secure(redirectTo(url))))).toContain(
      'less secure',
    );
    expect(await newDepot().fails(...fetchFrom(await plain(redirectTo(''))))).toContain('redirects more than');
  });

  it('goes through the proxy that the environment names, except for no_proxy', async () => {
    const tls = await secure((await mirror(folder)).handle);
    const seen = new Set();
    const proxy = createServer((incoming, response) => {
      seen.add(new URL(incoming.url).origin);
      const onward = request(url + new URL(incoming.url).pathname, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode)),
      );
      onward.end();
    }).on('connect', (incoming, socket) => {
      seen.add(`https://${incoming.url}`);
      socket.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(connect(Number(new URL(tls).port), '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    const address = `http://127.0.0.1:${await listen(proxy)}`;
    await newDepot({ env: { http_proxy: address, no_proxy: '127.0.0.1' } }).ok('fetch', urn, '--from', url);
    expect([...seen]).toEqual([]);
    await newDepot({ env: { http_proxy: address } }).ok('fetch', urn, '--from', url);
    await newDepot({ env: { ...trusting, HTTPS_PROXY: address } }).ok('fetch', urn, '--from', tls);
    expect([...seen]).toEqual([url, tls]);
  });
});
