// The HTTP client against servers that behave in ways which nginx cannot be told to.
import { execFile, spawn } from 'node:child_process';
import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:http';
import * as net from 'node:net';
import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../../../test/support/mirror.js';
import { noise } from '../../../../test/support/noise.js';
import { lacks } from '../../../../test/support/tools.js';
import { Downloads } from '../../src/remote/transport/downloads.js';
import { exchange } from '../../src/remote/transport/http.js';
import { publicLocation } from '../../src/remote/transport/locations.js';
import { retryAfter } from '../../src/remote/transport/pace.js';
import { proxyFor } from '../../src/remote/transport/proxy.js';
import { watchUpload } from '../../src/remote/transport/upload.js';
import { webMirror } from '../../src/remote/transport/web.js';

const serve = async (handler) => new URL(`http://127.0.0.1:${await listen(createServer(handler))}`);
const mirrorWith = async (handler) => webMirror(await serve(handler), 20);
const LIMITS = { maxBytes: 2 ** 20, timeoutSeconds: 20 };

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

describe('an encoded answer', () => {
  const content = Buffer.from('depot '.repeat(20_000));
  const sending = (encoding, body) =>
    mirrorWith((_, response) => response.writeHead(200, { 'content-encoding': encoding }).end(body));

  it.each([
    ['GZIP', zlib.gzipSync],
    ['x-gzip', zlib.gzipSync],
    ['deflate', zlib.deflateSync],
    ['deflate', zlib.deflateRawSync],
    ['br', zlib.brotliCompressSync],
    ['deflate, gzip', (bytes) => zlib.gzipSync(zlib.deflateSync(bytes))],
    ['identity', (bytes) => bytes],
  ])('in %s is unpacked, up to the limit', async (encoding, pack) => {
    const mirror = await sending(encoding, pack(content));
    expect(content.equals(await mirror.read('file', { maxBytes: content.length }))).toBe(true);
    await expect(mirror.read('file', { maxBytes: content.length - 1 })).rejects.toMatchObject({ kind: 'too-long' });
  });

  it('may be longer than the file', async () => {
    const block = noise(1024, 'block');
    expect(await (await sending('gzip', zlib.gzipSync(block))).read('file', { maxBytes: 1024 })).toEqual(block);
  });

  it.each([
    ['is cut short', zlib.gzipSync(content).subarray(0, 20), /not sound gzip/],
    ['is no gzip', content, /not sound gzip/],
    ['goes on and yields nothing', Buffer.concat(Array(9000).fill(zlib.gzipSync(''))), /longer than/],
  ])('is refused if it %s', async (_, body, message) => {
    await expect((await sending('gzip', body)).read('file', { maxBytes: 20_000 })).rejects.toThrow(message);
  });

  it('is not resumed in the middle', async () => {
    const packed = zlib.gzipSync(content);
    const mirror = await mirrorWith(({ headers }, response) => {
      const range = headers.range && { 'content-range': `bytes 10-${packed.length - 1}/${packed.length}` };
      response
        .writeHead(range ? 206 : 200, { 'content-encoding': 'gzip', ...range })
        .end(packed.subarray(range ? 10 : 0));
    });
    expect(content.equals(await mirror.read('file', { ...LIMITS, prefix: content.subarray(0, 10) }))).toBe(true);
  });
});

describe('a busy server', () => {
  it.each([
    ['120', 120_000],
    ['Sun, 06 Nov 1994 08:49:37 GMT', 7000],
    ['Sunday, 06-Nov-94 08:49:37 GMT', 7000],
    ['Sun Nov  6 08:49:37 1994', 7000],
    ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
    ['-5', undefined],
    ['soon', undefined],
  ])('means by Retry-After "%s" %s ms of its own clock', (text, wait) => {
    vi.stubEnv('TZ', 'Asia/Tokyo');
    expect(retryAfter({ 'retry-after': text, date: 'Sun, 06 Nov 1994 08:49:30 GMT' })).toBe(wait);
  });

  it('is asked nothing while it rests, and then for less at once', async () => {
    const times = [];
    let [running, most] = [0, 0];
    const mirror = await mirrorWith((_, response) => {
      times.push(Date.now());
      if (times.length <= 8) return response.writeHead(503, { 'retry-after': 1 }).end('<Code>SlowDown</Code>');
      most = Math.max(most, ++running);
      setTimeout(() => response.end(`${running--}`), 30);
    });
    await Promise.all(Array.from({ length: 8 }, () => mirror.read('file', LIMITS)));
    expect(times).toHaveLength(16);
    expect(times[8] - times[0]).toBeGreaterThanOrEqual(1000);
    expect(most).toBeLessThanOrEqual(4);
  });

  it('is given up if it stays so', async () => {
    let requests = 0;
    const mirror = await mirrorWith((_, response) => response.writeHead(503).end(`${++requests}`));
    await expect(mirror.read('file', LIMITS)).rejects.toThrow('status 503');
    expect(requests).toBe(5);
  });
});

describe('a slow link', () => {
  it('is waited for where the other address of the host refuses', async () => {
    // A listener that accepts nothing for a while: once its queue is full, a connection takes a second or more.
    const script = `const server = require('http').createServer((_, response) => response.end('here'));
      server.listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
        require('fs').writeSync(1, String(server.address().port));
        require('fs').readSync(0, Buffer.alloc(1));
      });`;
    const child = spawn(process.execPath, ['-e', script]);
    const port = Number(await once(child.stdout, 'data'));
    const fillers = [1, 2].map(() => net.connect(port, '127.0.0.1').on('error', () => {}));
    onTestFinished(() => void child.kill());
    await Promise.all(fillers.map((socket) => once(socket, 'connect')));
    const addresses = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
    vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => done(null, addresses));
    setTimeout(() => child.stdin.end('go'), 700);
    const { body } = await exchange(new URL(`http://depot.localhost:${port}`), LIMITS);
    expect(body.toString()).toBe('here');
  });

  const upload = (url, length) =>
    exchange(url, { ...LIMITS, method: 'PUT', body: new Uint8Array(length), timeoutSeconds: 0.5 });

  it('has not stalled while an upload drains from the buffers', async () => {
    const url = await serve((request, response) => {
      request.on('data', () => {
        request.pause();
        setTimeout(() => request.resume(), 60);
      });
      request.on('end', () => response.end());
    });
    expect((await upload(url, 3 * 2 ** 20)).status).toBe(200);
  });

  it.runIf(process.platform === 'linux')(
    'notices a dead server much sooner than the size of an upload tells',
    async () => {
      const server = net.createServer((accepted) => accepted.on('error', () => {}).unref()).listen(0, '127.0.0.1');
      await once(server.unref(), 'listening');
      const socket = net.connect(server.address().port, '127.0.0.1');
      onTestFinished(() => void socket.destroy());
      await once(socket, 'connect');
      socket.write(new Uint8Array(8 * 2 ** 20));
      const periodsWaited = (seen) => {
        const mayBeMoving = watchUpload(8 * 2 ** 20);
        let periods = 1;
        while (mayBeMoving(seen)) periods++;
        return periods;
      };
      expect(periodsWaited({})).toBe(33);
      expect(periodsWaited(socket)).toBeLessThan(12);
    },
  );

  it('has stalled if an upload is not taken', async () => {
    await expect(upload(await serve(() => {}), 300_000)).rejects.toMatchObject({ kind: 'stalled' });
  });
});

it('large files are asked for once each', async () => {
  const [body, asked] = [Buffer.alloc(18 * 2 ** 20), []];
  const mirror = await mirrorWith(({ url }, response) => asked.push(url) && response.end(body));
  const downloads = new Downloads({});
  const get = (name) => downloads.get([mirror], { name, maxBytes: 2 ** 28, accept: ({ length }) => length });
  expect(await Promise.all(['a', 'b'].map(get))).toEqual([body.length, body.length]);
  expect([asked.sort(), downloads.moved]).toEqual([['/a', '/b'], 2 * body.length]);
});

describe('the proxy variables', () => {
  it.each([
    [{ http_proxy: 'proxy:3128' }, 'http://a', 'http://proxy:3128/'],
    [{ https_proxy: 'proxy:3128' }, 'https://a', 'http://proxy:3128/'],
    [{ https_proxy: 'proxy' }, 'https://a', 'http://proxy:1080/'],
    [{ https_proxy: 'http://proxy:80/' }, 'https://a', 'http://proxy/'],
    [{ https_proxy: 'https://proxy' }, 'https://a', 'https://proxy/'],
    [{ http_proxy: 'proxy:1' }, 'https://a', undefined],
    [{ HTTP_PROXY: 'upper:1' }, 'http://a', 'http://upper:1/'],
    [{ HTTP_PROXY: 'upper:1', http_proxy: 'lower:1' }, 'http://a', 'http://lower:1/'],
    [{ http_proxy: '', ALL_PROXY: 'socks5h://all' }, 'http://a', 'socks5h://all:1080'],
    [{ http_proxy: 'me:5%@proxy:1' }, 'http://a', 'http://me:5%25@proxy:1/'],
    [{ npm_config_proxy: 'npm:1' }, 'http://a', undefined],
    [{ http_proxy: 'proxy:1', no_proxy: '::1' }, 'http://[::1]', undefined],
    [{ http_proxy: 'proxy:1', no_proxy: 'fd00::/8' }, 'http://[fd00::7]', undefined],
  ])('%j give for %s the proxy %s', (env, url, proxy) => {
    expect(proxyFor(new URL(url), env)?.href).toBe(proxy);
  });

  it.skipIf(lacks('curl'))('exempt the hosts that curl exempts', async () => {
    const [site, proxy] = await Promise.all(
      ['site', 'proxy'].map((name) => serve((_, response) => response.end(name))),
    );
    const lists = ['*', 'a,*', 'b.localhost', '.b.localhost', 'B.LOCALHOST.', '*.b.localhost', 'x , b.localhost'];
    lists.push(`b.localhost:${site.port}`, '127.0.0.1', '127.0.0.0/8', '127.0.1.0/24', '0.1', 'localhost');
    for (const no_proxy of lists) {
      const urls = ['b.localhost', 'a.b.localhost', 'ab.localhost', '127.0.0.1'].map(
        (host) => `http://${host}:${site.port}`,
      );
      const env = { PATH: process.env.PATH, http_proxy: proxy.host, no_proxy };
      const { stdout } = await promisify(execFile)('curl', ['-q4s', '-w', ' ', ...urls], { env });
      expect(urls.map((url) => (proxyFor(new URL(url), env) ? 'proxy ' : 'site ')).join(''), no_proxy).toBe(stdout);
    }
  });

  it('may name a SOCKS proxy, which then looks the host up', async () => {
    const site = await serve((_, response) => response.end('here'));
    let asked;
    const socks = net.createServer(async (client) => {
      await once(client, 'data');
      client.write(Buffer.of(5, 0));
      const [request] = await once(client, 'data');
      asked = request.subarray(5, -2).toString();
      client.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
      client.pipe(net.connect(Number(site.port), '127.0.0.1')).pipe(client);
    });
    await once(socks.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void socks.close());
    for (const name of ['http_proxy', 'HTTP_PROXY', 'no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
    vi.stubEnv('all_proxy', `socks5h://127.0.0.1:${socks.address().port}`);
    const { body } = await exchange(new URL(`http://depot.localhost:${site.port}`), LIMITS);
    expect([asked, body.toString()]).toEqual(['depot.localhost', 'here']);
  });
});

it.each([
  ['https://bob:se@cret@example.org/a@b', 'https://example.org/a@b'],
  ['https://token@example.org', 'https://example.org'],
  ['https://bob:se/cret@example.org/a', 'https://example.org/a'],
  ['file:///srv/a@b', 'file:///srv/a@b'],
  ['srv//a@b', 'srv//a@b'],
])('%s is shown as %s', (location, shown) => {
  expect(publicLocation(location)).toBe(shown);
});
