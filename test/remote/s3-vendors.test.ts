// Buckets whose conditional writes are not Amazon's, as loopback servers that behave as their vendors document.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { afterEach, beforeAll, expect, it, vi } from 'vitest';
import { signAsGoogle } from '../../packages/depot-core/src/remote/transport/google-signature.js';
import { listen, quickKey } from '../support/mirror.js';
import { appPaths, clientAt, providerAt, refusal } from '../support/places.js';

let key;
beforeAll(async () => {
  key = await quickKey('ada');
});
afterEach(() => vi.unstubAllEnvs().useRealTimers());

const etagOf = ({ body }) => `"${createHash('md5').update(body).digest('hex')}"`;

function byGeneration(headers, old) {
  const wanted = headers['x-goog-if-generation-match'];
  return wanted === undefined || Number(wanted) === (old?.generation ?? 0) ? 200 : 412;
}

/** The status of a write, from its headers and the object that it would replace. */
const VENDORS = {
  backblaze: (headers) => (headers['if-match'] || headers['if-none-match'] ? 501 : 200),
  careless: () => 200,
  google(headers, old) {
    const has = (prefix) => Object.keys(headers).some((name) => name.startsWith(prefix));
    if (has('x-goog-') && has('x-amz-')) return 400;
    return has('x-goog-') && !headers.authorization.startsWith('GOOG4-') ? 403 : byGeneration(headers, old);
  },
  'lenient google': byGeneration,
  'quoted ETags'({ 'if-match': match, 'if-none-match': none }, old) {
    return (none && old) || (match && match !== (old && etagOf(old))) ? 412 : 200;
  },
};

function listing(objects, prefix, delimiter) {
  const rows = [...objects.keys()]
    .filter((name) => name.startsWith(prefix))
    .sort()
    .map((name) => {
      const end = delimiter ? name.indexOf('/', prefix.length) : -1;
      if (end >= 0) return `<CommonPrefixes><Prefix>${name.slice(0, end + 1)}</Prefix></CommonPrefixes>`;
      const { body, time } = objects.get(name);
      return `<Contents><Key>${name}</Key><Size>${body.length}</Size><LastModified>${time}</LastModified></Contents>`;
    });
  return `<ListBucketResult><IsTruncated>false</IsTruncated>${[...new Set(rows)].join('')}</ListBucketResult>`;
}

/** `writes` has the name and the status of each PUT. `beforeWrite` is called when one arrives. */
async function bucketOf(vendor) {
  let generation = 1700_000_000_000_000;
  const objects = new Map();
  const bucket = {
    at: 's3://bucket',
    objects,
    writes: [],
    beforeWrite: undefined,
    put: (name, body) => objects.set(name, { body, generation: ++generation, time: new Date().toISOString() }),
  };
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://server');
    const [name, body] = [decodeURIComponent(pathname.slice('/bucket/'.length)), await buffer(request)];
    if (!name) return response.end(listing(objects, searchParams.get('prefix'), searchParams.get('delimiter')));
    if (request.method === 'DELETE') return response.writeHead(objects.delete(name) ? 204 : 404).end();
    if (request.method === 'PUT') {
      bucket.beforeWrite?.(name);
      const status = VENDORS[vendor](request.headers, objects.get(name));
      bucket.writes.push({ name, status });
      if (status === 200) bucket.put(name, body);
      return response.writeHead(status).end(status === 501 ? '<Error><Code>NotImplemented</Code></Error>' : '');
    }
    const object = objects.get(name);
    if (!object) return response.writeHead(404).end();
    const own = vendor.includes('google') && { 'x-goog-generation': object.generation };
    response.writeHead(200, { etag: etagOf(object), 'content-length': object.body.length, ...own }).end(object.body);
  });
  const env = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'secret', AWS_REGION: 'auto', AWS_PROFILE: undefined };
  const endpoint = `http://127.0.0.1:${await listen(server)}`;
  for (const [name, value] of Object.entries({ ...env, AWS_ENDPOINT_URL: endpoint, AWS_ENDPOINT_URL_S3: endpoint }))
    vi.stubEnv(name, value);
  return bucket;
}

it.each([
  ['backblaze', 'only a lease protects the head'],
  ['careless', 'only a lease protects the head'],
  ['google', 'x-goog-if-generation-match'],
])('%s is found out before anything is uploaded, and publishers take turns there', async (vendor, protection) => {
  const bucket = await bucketOf(vendor);
  const [ada, laptop] = [providerAt(bucket, key), providerAt(bucket, key)];
  await Promise.all([ada.release(1, { compact: true }), laptop.release(2, { compact: true })]);
  expect(ada.said.join('\n')).toContain(protection);
  expect(bucket.writes.filter(({ name, status }) => status !== 200 && !name.startsWith('.publishing/'))).toEqual([]);
  expect([...bucket.objects.keys()].filter((name) => name.includes('leases'))).toEqual([]);
  expect(await (await clientAt(key, bucket)).offered()).toEqual([1, 2].flatMap(appPaths).sort());
});

it.each(['google', 'lenient google', 'quoted ETags'])(
  'with %s, a head that another program writes at the last moment is not overwritten',
  async (vendor) => {
    const bucket = await bucketOf(vendor);
    const ada = providerAt(bucket, key);
    await ada.release(1, { compact: true });
    bucket.beforeWrite = (name) => name === 'ada/catalog' && bucket.put(name, Buffer.from('of another program'));
    await refusal(ada.release(2), 'head-changed');
    expect(String(bucket.objects.get('ada/catalog').body)).toBe('of another program');
  },
);

it("Google's signature is the one that curl makes", async () => {
  let sent;
  const server = createServer((request, response) => {
    sent = request.headers;
    response.end();
  });
  const url = new URL(`http://127.0.0.1:${await listen(server)}/bucket/ada/catalog`);
  const digest = createHash('sha256').update('').digest('hex');
  const given = { 'x-goog-if-generation-match': '7' };
  const headers = Object.entries({ ...given, 'x-goog-content-sha256': digest }).flatMap((pair) => [
    '-H',
    pair.join(': '),
  ]);
  const signing = ['--aws-sigv4', 'goog:goog:auto:storage', '--user', 'id:secret'];
  await promisify(execFile)('curl', ['-q', '-s', '--noproxy', '*', '-X', 'PUT', ...signing, ...headers, url.href]);
  vi.setSystemTime(sent['x-goog-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
  const own = signAsGoogle({ accessKeyId: 'id', secretAccessKey: 'secret' }, 'PUT', url, given, digest);
  expect(own.authorization).toBe(sent.authorization);
});
