// Fetching from a real nginx, directly and through a real forward proxy.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { clientOf, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { freePorts, nginx, tinyproxy } from '../support/servers.js';
import { lacks } from '../support/tools.js';

const DATA = 'ada/raw/data/1';
const PASSWORD = 'p@ss/w%rd';
const LOGIN = `bob:${encodeURIComponent(PASSWORD)}@`;
const SECRET = /p@ss|p%40ss|Ym9iOn/;

describe.skipIf(lacks('nginx', 'tinyproxy', 'openssl'))('nginx', () => {
  const folder = scratch();
  const content = noise(400_000, 'content');
  let [port, otherPort, tlsPort, log, key, publisher, urn, contentUrn, certificate] = [];
  const at = (path, login = '') => `http://${login}127.0.0.1:${port}/${path}`;
  const requestsTo = (path) => log().filter((request) => request.path.startsWith(`/${path}/`));

  beforeAll(async () => {
    key = await quickKey('ada');
    publisher = await depotWith({ [`${DATA}/file`]: content });
    ({ urn } = await publisher.json('publish', DATA, '--to', folder, '--key', key.secret));
    contentUrn = (
      await publisher.json('eris', 'encode', join(publisher.source, DATA, 'file'), '--to', join(folder, 'blocks'))
    ).urn;
    const home = writeTree({ users: `bob:{PLAIN}${PASSWORD}\n` });
    certificate = join(home, 'certificate');
    const subject = ['-subj', '/CN=depot', '-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', join(home, 'key')];
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes'.split(' ');
    execFileSync('openssl', [...request, ...subject, '-out', certificate], { stdio: 'ignore' });
    [port, otherPort, tlsPort] = await freePorts(3);
    const files = `alias ${folder}/;`;
    const locked = `auth_basic depot; auth_basic_user_file ${home}/users;`;
    log = await nginx(
      port,
      `limit_req_zone $server_port zone=bare:1m rate=20r/s; limit_req_zone $server_port zone=polite:1m rate=20r/s;
       server { listen 127.0.0.1:${port};
         location /plain/ { ${files} }
         location /proxied/ { ${files} }
         location /gzip/ { proxy_set_header Accept-Encoding gzip; proxy_http_version 1.1; proxy_pass http://127.0.0.1:${otherPort}; }
         location /private/ { ${files} ${locked} }
         location /moved/ { rewrite ^/moved/(.*) /private/$1 permanent; }
         location /away/ { rewrite ^/away/(.*) http://127.0.0.1:${otherPort}/cdn/$1 redirect; }
         location /astray/ { rewrite ^/astray/(.*) http://127.0.0.1:${otherPort}/private/$1 redirect; }
         location /forbidden/ { deny all; }
         location /bare/ { ${files} limit_req zone=bare burst=3 nodelay; }
         location /polite/ { ${files} limit_req zone=polite burst=3 nodelay; limit_req_status 429; add_header Retry-After 1 always; }
         location /closed/ { add_header Retry-After 86400 always; return 503; }
       }
       server { listen 127.0.0.1:${otherPort};
         location /gzip/ { ${files} gzip on; gzip_types *; gzip_min_length 0; }
         location /cdn/ { ${files} }
         location /private/ { ${files} ${locked} }
       }
       server { listen 127.0.0.1:${tlsPort} ssl; ssl_certificate ${certificate}; ssl_certificate_key ${home}/key;
         root ${folder};
         location /down/ { return 302 http://127.0.0.1:${port}/plain/; }
       }`,
    );
  });

  it('may compress what nobody asked it to', async () => {
    const client = await clientOf(key, at('gzip'));
    await client.ok('fetch', DATA);
    expect((await client.ok('cat', `${DATA}/file`)).bytes).toEqual(content);
    const found = requestsTo('gzip').filter(({ status }) => status === 200);
    expect(new Set(found.map(({ encoding }) => encoding))).toEqual(new Set(['gzip']));
  });

  it('gets the password after a redirect to itself, and no other site does', async () => {
    const client = newDepot({ env: { DEPOT_DEBUG: '1' } });
    const said = [
      await client.ok('provider', 'add', 'ada', '--url', at('moved', LOGIN), '--pubkey', key.pubkey, '--json'),
      await client.ok('fetch', DATA),
      await client.ok('provider', 'ls'),
      await client.ok('provider', 'ls', '--json'),
      await client.run('fetch', 'ada/raw/absent/1', '--json'),
      await client.run('fetch', urn, '--from', at('moved?query', LOGIN)),
      await client.run('fetch', urn, '--from', at('moved', `bob:${PASSWORD}@`)),
      await newDepot().ok('fetch', urn, '--from', at('away', LOGIN)),
      await newDepot().run('fetch', urn, '--from', at('astray', LOGIN)),
    ];
    expect(said[1].stderr).toMatch(/debug: request: GET http:\S+\/moved\/ada\/catalog -> 301/);
    expect(said.at(-1).stderr).toMatch(/status 401.*none is sent to another site/);
    expect(said.map(({ stdout, stderr }) => stdout + stderr).join('')).not.toMatch(SECRET);
    expect(requestsTo('cdn').length).toBeGreaterThan(0);
    expect(log().filter((request) => request.port === otherPort && request.authorization)).toEqual([]);
    expect(fs.statSync(join(client.store, 'providers/ada.json')).mode & 0o007).toBe(0);
  });

  it.each([
    ['private', '', /status 401: it wants a user and a password/],
    ['private', 'bob:wrong@', /status 401: it does not accept/],
    ['forbidden', '', /status 403: access is forbidden/],
    ['nothing', '', /status 404/],
  ])('is told apart at /%s with "%s", by URN and by name', async (path, login, message) => {
    const client = await clientOf(key, at(path, login));
    for (const word of [urn, DATA, 'ada/raw/data']) expect(await client.fails('fetch', word)).toMatch(message);
  });

  it.each([
    ['bare', 503],
    ['polite', 429],
  ])('gives all in the end under the rate limit at /%s', async (path, status) => {
    const { bytes } = await newDepot().ok('eris', 'decode', contentUrn, '--from', at(`${path}/blocks`));
    expect(bytes).toEqual(content);
    expect(requestsTo(path).map((request) => request.status)).toContain(status);
  });

  it('is left alone if it asks for a day of rest, and another mirror is used', async () => {
    expect(await newDepot().fails('fetch', urn, '--from', at('closed'))).toMatch(
      /status 503.*left alone for 86\d{3} s/,
    );
    expect(requestsTo('closed')).toHaveLength(1);
    await newDepot().ok('fetch', urn, '--from', at('closed'), '--from', at('plain'));
  });

  it('is not followed from HTTPS to HTTP', async () => {
    const client = newDepot({ env: { NODE_EXTRA_CA_CERTS: certificate } });
    expect(await client.fails('fetch', urn, '--from', `https://127.0.0.1:${tlsPort}/down`)).toContain('less secure');
  });

  describe('behind tinyproxy', () => {
    let proxy;
    const fetchWith = (env, from) =>
      newDepot({ env: { NODE_EXTRA_CA_CERTS: certificate, ...env } }).run('fetch', urn, '--from', from);
    beforeAll(async () => {
      proxy = await tinyproxy(`BasicAuth eve s3cret\nConnectPort ${tlsPort}`);
    });

    it('is reached by fetch and by eris decode, unless no_proxy says otherwise', async () => {
      const env = { http_proxy: `eve:s3cret@${proxy}` };
      expect((await fetchWith(env, at('proxied'))).status).toBe(0);
      expect((await newDepot({ env }).ok('eris', 'decode', contentUrn, '--from', at('proxied'))).bytes).toEqual(
        content,
      );
      const through = requestsTo('proxied');
      expect(through.filter(({ via }) => !via.includes('tinyproxy'))).toEqual([]);
      expect((await fetchWith({ ...env, NO_PROXY: 'example.org, 127.0.0.0/8' }, at('proxied'))).status).toBe(0);
      expect(
        new Set(
          requestsTo('proxied')
            .slice(through.length)
            .map(({ via }) => via),
        ),
      ).toEqual(new Set(['']));
    });

    it("is reached through a tunnel, and the proxy's refusals are the proxy's", async () => {
      const secure = `https://127.0.0.1:${tlsPort}`;
      expect((await fetchWith({ ALL_PROXY: `http://eve:s3cret@${proxy}` }, secure)).status).toBe(0);
      expect((await fetchWith({ https_proxy: proxy }, secure)).stderr).toContain(
        `${proxy} wants a user and a password`,
      );
      expect((await fetchWith({ http_proxy: proxy }, at('plain'))).stderr).toContain('(status 407)');
      const { stderr } = await fetchWith({ https_proxy: `eve:s3cret@${proxy}` }, `https://127.0.0.1:${port}`);
      expect(stderr).toContain(`the proxy ${proxy} answered with status 403`);
      expect(stderr).not.toContain('s3cret');
    });
  });
});
