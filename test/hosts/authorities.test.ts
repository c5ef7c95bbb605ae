// Which certificate authorities are trusted, against a server on loopback that has one of its own.
import * as fs from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { writeTree } from '../support/folders.js';
import { listen } from '../support/mirror.js';
import { secureServer } from '../support/tls.js';
import { lacks } from '../support/tools.js';

const TRANSPORT = '../../packages/depot-core/src/remote/transport';
const system = vi.hoisted(() => ({ bundle: undefined }));

// Only the path of the system's bundle is swapped, so that the test leaves this machine's authorities alone.
vi.mock('node:fs', async (original) => {
  const real = await original();
  const swapping =
    (call) =>
    (path, ...rest) =>
      call((path === '/etc/ssl/certs/ca-certificates.crt' && system.bundle) || path, ...rest);
  const names = ['existsSync', 'statSync', 'readFileSync'];
  return { ...real, ...Object.fromEntries(names.map((name) => [name, swapping(real[name])])) };
});

/** The module, as a process that has just started with these variables has it. */
function freshly(module, env) {
  vi.resetModules();
  for (const name of Object.keys(process.env).filter((each) => /_proxy$|^(AWS|SSL_CERT|CURL)_/i.test(each)))
    vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  return import(`${TRANSPORT}/${module}.ts`);
}

const get = async (url, env = {}) =>
  (await (await freshly('http', env)).exchange(new URL(url), { timeoutSeconds: 30, maxBytes: 100 })).status;

afterEach(() => {
  vi.unstubAllEnvs();
  system.bundle = undefined;
});

describe.skipIf(lacks('openssl'))("a server's own authority", () => {
  let [home, pem, url] = [];
  beforeAll(async () => {
    ({ home, pem, url } = await secureServer((_, response) => response.end()));
  });

  test('is refused until it is named, and the message says where', async () => {
    await expect(get(url)).rejects.toThrow(/self-signed certificate.*SSL_CERT_FILE/);
    await expect(get(url, { CURL_CA_BUNDLE: join(home, 'lost') })).rejects.toThrow(
      /CURL_CA_BUNDLE.*lost.*no such file/,
    );
    await expect(get(url, { SSL_CERT_FILE: join(home, 'key') })).rejects.toThrow(/SSL_CERT_FILE.*no PEM certificate/);
  });

  test.each(['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'AWS_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS', 'SSL_CERT_DIR'])(
    'is trusted through %s',
    async (name) => expect(await get(url, { [name]: name.endsWith('DIR') ? home : pem })).toBe(200),
  );

  test("is trusted in the system's bundle, also beside a variable that names nothing", async () => {
    system.bundle = pem;
    expect(await get(url, { AWS_CA_BUNDLE: join(home, 'lost') })).toBe(200);
  });

  test('is read from a file that Windows has saved', async () => {
    const text = `\ufeff# lab\n\n${fs.readFileSync(pem)}`.replaceAll('\n', '\r\n');
    const file = join(writeTree({ pem: Buffer.from(text, 'utf16le') }), 'pem');
    expect(await get(url, { SSL_CERT_FILE: file })).toBe(200);
  });

  test("is trusted for S3 through an AWS profile's ca_bundle", async () => {
    const config = `[default]\naws_access_key_id = a\naws_secret_access_key = b\nca_bundle = ${pem}\n`;
    const env = { HOME: writeTree({ '.aws/config': config }), AWS_ENDPOINT_URL: url };
    const { S3Client } = await freshly('s3-client', env);
    expect((await new S3Client('bucket', 30, {}).send('file', {})).status).toBe(200);
  });
});

test("Node's global agent, which NODE_USE_ENV_PROXY sends to a proxy, has no say against no_proxy", async () => {
  const url = `http://127.0.0.1:${await listen(http.createServer((_, response) => response.end()))}`;
  const proxy = `http://127.0.0.1:${await listen(http.createServer((_, response) => response.writeHead(502).end()))}`;
  const asked = vi.spyOn(http.globalAgent, 'addRequest');
  expect(await get(url, { NODE_USE_ENV_PROXY: '1', http_proxy: proxy, no_proxy: '127.0.0.0/8' })).toBe(200);
  expect(asked).not.toHaveBeenCalled();
});
