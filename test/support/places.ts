// The two kinds of place that are published to, behind one interface, and a provider and clients that use the library.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { AwsClient } from 'aws4fetch';
import { expect } from 'vitest';
import * as core from '../../dist/core.js';
import { openStorage } from '../../packages/depot-core/src/remote/transport/locations.js';
import { scratch, writeTree } from './folders.js';
import { noise } from './noise.js';

const { DEPOT_TEST_S3, AWS_ENDPOINT_URL = '', AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION } = process.env;
const hasS3 = DEPOT_TEST_S3 === '1' && /^http:\/\/127\.0\.0\.1:\d+\/?$/.test(AWS_ENDPOINT_URL);
if (!hasS3) {
  const message = 'the tests of mirrors in S3 (set DEPOT_TEST_S3=1 and the AWS_* variables)';
  if (process.env.CI === 'true') throw new Error(`cannot run ${message}`);
  console.warn(`skipped: ${message}`);
}

export const KINDS = hasS3 ? ['a folder', 'S3'] : ['a folder'];
export const S3_ENV = hasS3 ? { AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION } : {};

let bucket;
async function newBucket() {
  const name = `test-${randomUUID()}`;
  const account = { accessKeyId: AWS_ACCESS_KEY_ID, secretAccessKey: AWS_SECRET_ACCESS_KEY };
  const client = new AwsClient({ ...account, region: AWS_REGION, service: 's3' });
  expect((await client.fetch(new URL(`/${name}`, AWS_ENDPOINT_URL), { method: 'PUT' })).status).toBe(200);
  return name;
}

export async function newPlace(kind) {
  if (kind === 'S3') bucket ??= newBucket();
  const at = kind === 'S3' ? `s3://${await bucket}/${randomUUID()}` : join(scratch(), 'public');
  const target = await openStorage(at, {});
  const listing = async (pattern = /^/) =>
    (await target.list('')).filter(({ name }) => name[0] !== '.' && pattern.test(name));
  const names = async (pattern) => (await listing(pattern)).map(({ name }) => name).sort();
  const read = async (name) =>
    [await target.read(name, { maxBytes: 2 ** 26 })].map((bytes) => bytes && Buffer.from(bytes))[0];
  const place = {
    at,
    names,
    read,
    write: (name, bytes) => target.write(name, Buffer.from(bytes)),
    remove: async (pattern) => target.remove(await names(pattern)),
    bytes: async (pattern) => (await listing(pattern)).reduce((sum, { size }) => sum + size, 0),
    largest: async (pattern) => (await listing(pattern)).sort((a, b) => b.size - a.size)[0].name,
    /** All files with their content. */
    backup: async (pattern) =>
      new Map(await Promise.all((await names(pattern)).map(async (name) => [name, await read(name)]))),
    add: (files) => Promise.all([...files].map(([name, bytes]) => target.write(name, bytes))),
    restore: (files) => place.remove(/^/).then(() => place.add(files)),
    flip: async (name) =>
      target.write(
        name,
        (await read(name)).map((byte, offset) => (offset === 20 ? byte ^ 1 : byte)),
      ),
  };
  return place;
}

/** A pkg with its src and its bin. Each version's binary is the one before with a little more. */
export function appFiles(version, binary = Buffer.concat([noise(20_000, 'app'), noise(100 * version, 'more')])) {
  return {
    [`ada/pkg/app/${version}/README`]: 'An app\n',
    [`ada/pkg/app/${version}/archives`]: `ada/src/app/${version}\n`,
    [`ada/pkg/app/${version}/runtime`]:
      '<runtime ram="1M" caps="50" binary="app"><content><rom label="app"/></content></runtime>',
    [`ada/src/app/${version}/main.cc`]: `int main() { return ${version}; }\n`,
    [`ada/bin/x86_64/app/${version}/app`]: binary,
  };
}

export const appPaths = (version) => ['bin/x86_64', 'pkg', 'src'].map((type) => `ada/${type}/app/${version}`);

const locationOf = (place) => (typeof place === 'string' ? place : place.at);

/** A store and a task, whose `said` collects notes, warnings and problems. */
function user(store = join(scratch(), 'store')) {
  const said = [];
  const hear = ({ message }) => said.push(message);
  return { store, said, task: { onNote: (note) => said.push(note), onWarning: hear, onProblem: hear } };
}

/** The provider ada with a store of her own. Options are those of the library; `key` is hers unless they give another. */
export function providerAt(place, key) {
  const { store, said, task } = user();
  const signed = (options) => ({ ...task, to: place.at, key: key.secret, ...options });
  const publish = (words, options) => core.publishArchives(store, words, signed(options));
  const add = (files) => core.addArchives(store, writeTree(files));
  return {
    store,
    said,
    add,
    publish,
    release: (version, options = {}) =>
      add(appFiles(version, options.binary)).then(() =>
        publish([`ada/pkg/x86_64/app/${version}`], { ...options, binary: undefined }),
      ),
    withdraw: (words, options) => core.withdrawArchives(store, words, signed(options)),
    prune: (options) => core.pruneMirror(store, place.at, signed({ grace: 0, ...options })),
    renew: (options) => core.renewMirror(store, place.at, signed(options)),
    rotate: (next, options) => core.rotateKey(store, 'ada', signed({ newKey: next.secret, ...options })),
  };
}

/** A client that trusts `key` at these places or addresses. A last argument `{ store }` gives it a store that exists. */
export async function clientAt(key, ...places) {
  const { store, said, task } = user(places.at(-1).store && places.pop().store);
  const trust = (...others) =>
    core.addProvider(store, 'ada', { pubkey: key.pubkey, url: others.map((place) => locationOf(place)) });
  await trust(...places);
  const fetch = (words, options) => core.fetchArchives(store, words, { ...task, ...options });
  return {
    store,
    said,
    trust,
    fetch,
    app: (version, options) => fetch([`ada/pkg/x86_64/app${version ? `/${version}` : ''}`], options),
    names: async () => (await core.listArchives(store)).map(({ path }) => path),
    offered: async () => (await core.listArchives(store, { ...task, remote: 'ada' })).map(({ path }) => path),
    copy: (from, to) => core.copyMirror(store, locationOf(from), to.at, task),
    verify: (place) => core.verifyMirror(store, locationOf(place), task),
  };
}

export const refusal = (promise, code) => expect(promise).rejects.toMatchObject({ code });
