// A published depot on the web: serve, redirects, TLS, proxies, and the provider's page.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer, request } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import { folderStorage } from '../../packages/depot-core/src/remote/transport/folder.js';
import { writePage } from '../../packages/depot-core/src/remote/writer/page/page.js';
import { depotWith, newDepot, startDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { listen, mirror, quickKey } from '../support/mirror.js';
import { lacks } from '../support/tools.js';

const README = `An editor </pre><script>document.title = 'run'</script> <img src=x> &amp;`;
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
    'ada/pkg/editor/1.10/README': README,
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

describe.skipIf(lacks('chromium'))("a provider's page", () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: findProgram('chromium'),
      args: ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    });
  });
  afterAll(() => browser.close());

  async function visit(address) {
    const settings = { permissions: ['clipboard-read', 'clipboard-write'], viewport: { width: 390, height: 800 } };
    const page = await (await browser.newContext(settings)).newPage();
    const [loaded, complaints] = [[], []];
    page.on('request', (sent) => loaded.push(sent.url()));
    page.on('console', (message) => complaints.push(message.text())).on('pageerror', (error) => complaints.push(error));
    await page.goto(address);
    await page.getByText(/shown|The first/).waitFor();
    const shown = () => page.locator('details:visible').evaluateAll((all) => all.map(({ id }) => id));
    return { page, loaded, complaints, shown };
  }

  it('shows, finds and copies on a phone, keeps text as text, and loads only its own parts', async () => {
    const { page, loaded, complaints, shown } = await visit(url);
    const copied = async (within) => {
      await within.getByRole('button').first().click();
      return page.evaluate(() => navigator.clipboard.readText());
    };

    const client = newDepot();
    const { fingerprints } = await client.json('provider', 'add', join(folder, 'ada'));
    expect(await copied(page.locator('header'))).toBe(fingerprints[0]);
    expect(await shown()).toHaveLength(4);
    await page.getByRole('searchbox').fill('EDITOR 1.9');
    await expect.poll(shown).toEqual(['ada/pkg/editor']);

    const editor = page.locator('details:visible');
    await editor.locator('summary').click();
    expect(await editor.locator('pre').textContent()).toBe(README);
    expect(await editor.locator('td:first-child').allTextContents()).toEqual(['1.10', '1.9']);
    expect(await copied(editor.locator('table'))).toBe((await publisher.json('ls', 'pkg/editor/1.10'))[0].urn);
    expect(await copied(editor)).toBe('depot fetch ada/pkg/editor/1.10 --arch x86_64 --binary');
    expect(await editor.locator('.services').innerText()).toMatch(/Requires\s+Gui\s+Provides\s+Terminal/);
    expect(await editor.locator('.sizes').innerText()).toMatch(/^\d+ KiB to download, \d+ KiB on disk/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
    const boxes = ['pkg/editor', 'src/editor', 'bob/raw/fonts', ODD.slice(4, -2)];
    expect(await editor.locator('svg text').allTextContents()).toEqual(boxes);

    await editor.locator('svg a').last().click();
    const odd = page.locator('details[open]').last();
    await expect.poll(() => odd.getAttribute('id')).toBe(ODD.slice(0, -2));
    const words = execFileSync('sh', ['-c', `printf '%s\\n' ${await copied(odd)}`], { encoding: 'utf8' });
    expect(words).toBe(`depot\nfetch\n${ODD}\n`);
    expect(await page.title()).toBe('ada: a Genode depot');
    expect([loaded.filter((address) => !address.startsWith(`${url}/ada/`)), complaints]).toEqual([[`${url}/`], []]);
  });

  it('is read and rewritten in parts, also from a folder, and is mended after a loss', async () => {
    const site = scratch();
    const entries = Array.from({ length: 1500 }, (_, index) => ({
      path: `ada/raw/r${index}/1`,
      urn,
      size: 1,
      needs: [],
    }));
    const catalog = {
      versionsOf: async (family) => entries.filter(({ path }) => path.startsWith(`${family}/`)),
      families: async () => entries.map(({ path }) => path.slice(0, -2)),
    };
    const write = (sequence, touched) => {
      const change = { user: 'ada', fingerprints: [], urls: [], sequence, previousSequence: sequence - 1, touched };
      return writePage(folderStorage(site, {}), change, catalog);
    };
    await write(1, []);
    const before = snapshot(site);
    entries[700] = { ...entries[700], path: 'ada/raw/r700-new/1' };
    await write(2, ['ada/raw/r700/1', 'ada/raw/r700-new/1']);
    expect(Object.entries(snapshot(site)).filter(([name, hash]) => before[name] !== hash)).toHaveLength(2);
    const files = fs.readdirSync(join(site, 'ada/page'));
    entries.push({ ...entries[0], path: 'ada/raw/r700-missed/1' });
    await write(4, []);

    const { page, loaded, shown } = await visit(`file://${site}/ada/index.html`);
    expect(loaded.length).toBeLessThan(files.length / 3);
    await page.getByRole('searchbox').fill('r700');
    await expect.poll(shown, { timeout: 20_000 }).toEqual(['ada/raw/r700-missed', 'ada/raw/r700-new']);
  });
});
