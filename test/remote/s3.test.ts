// Against a real S3 server on this machine, which DEPOT_TEST_S3=1 and the AWS_* variables name.

import { randomUUID } from 'node:crypto';
import { AwsClient } from 'aws4fetch';
import { beforeAll, describe, expect, it } from 'vitest';
import { s3Storage } from '../../packages/depot-core/src/remote/transport/s3.js';
import { mapConcurrently } from '../../packages/depot-core/src/task/task.js';
import { depotWith, newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';

const { DEPOT_TEST_S3, AWS_ENDPOINT_URL = '', AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION } = process.env;
const hasServer = DEPOT_TEST_S3 === '1' && /^http:\/\/127\.0\.0\.1:\d+\/?$/.test(AWS_ENDPOINT_URL);
if (!hasServer) {
  const message = 'the tests that need an S3 server on 127.0.0.1 (set DEPOT_TEST_S3=1 and the AWS_* variables)';
  if (process.env.CI === 'true') throw new Error(`cannot run ${message}`);
  console.warn(`skipped: ${message}`);
}

describe.skipIf(!hasServer)('S3', () => {
  const env = { AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION };
  const bucket = `test-${randomUUID()}`;
  const paths = ['a', 'b+c', 'ü', 'd&e'].map((name) => `ada/raw/${name}/1`);
  const s3 = (path, init = {}) =>
    new AwsClient({
      accessKeyId: AWS_ACCESS_KEY_ID,
      secretAccessKey: AWS_SECRET_ACCESS_KEY,
      region: AWS_REGION,
      service: 's3',
    }).fetch(new URL(`/${bucket}${path}`, AWS_ENDPOINT_URL), init);
  let publisher;

  beforeAll(async () => {
    expect((await s3('', { method: 'PUT' })).status).toBe(200);
    publisher = await depotWith(Object.fromEntries(paths.map((path) => [`${path}/file`, noise(40_000, path)])), {
      env,
    });
  });

  it('takes a closure, once, and gives it back', async () => {
    const to = `s3://${bucket}/plain`;
    const listing = async () => (await s3('?prefix=plain/')).text();
    const { urn } = await publisher.json('publish', ...paths, '--to', to);
    const before = await listing();
    expect(before).toContain('<Key>plain/blocks/');
    await publisher.ok('publish', ...paths, '--to', to);
    expect(await listing()).toBe(before);
    for (const from of [to, `${to}/blocks`]) {
      const client = newDepot({ env });
      await client.ok('fetch', urn, '--from', from);
      await client.ok('add', urn);
      expect((await client.ok('cat', 'ada/raw/a/1/file')).bytes).toEqual(noise(40_000, 'ada/raw/a/1'));
    }
  });

  it('loses nothing of publishers at once, and can be read as a web site', async () => {
    const key = await quickKey('ada');
    const to = ['--to', `s3://${bucket}/my+depot`, '--key', key.secret, '--classic'];
    await Promise.all(paths.map((path) => publisher.ok('publish', path, ...to)));
    const Statement = [
      { Effect: 'Allow', Principal: '*', Action: 's3:GetObject', Resource: `arn:aws:s3:::${bucket}/*` },
    ];
    expect(
      (await s3('?policy', { method: 'PUT', body: JSON.stringify({ Version: '2012-10-17', Statement }) })).ok,
    ).toBe(true);
    const url = (await (await s3('/my%2Bdepot/ada/download')).text()).trim();
    const client = newDepot();
    await client.ok('provider', 'add', 'ada', '--url', url, '--pubkey', key.pubkey);
    await client.ok('fetch', ...paths);
    expect(await client.json('ls')).toEqual(await publisher.json('ls'));
    const page = await fetch(`${url}/ada/index.html`);
    expect(page.headers.get('content-type')).toContain('text/html');
    expect(await page.text()).toContain('depot fetch ada/raw/a/1');
    expect((await fetch(`${url}/ada/raw/b%2Bc/1.tar.xz.sig`)).status).toBe(200);
  });

  it('is found through a profile, and lists and removes more files than one answer holds', async () => {
    const config = `[profile own]\nregion = ${AWS_REGION}\nendpoint_url = ${AWS_ENDPOINT_URL}\n`;
    const credentials = `[own]\naws_access_key_id = ${AWS_ACCESS_KEY_ID}\naws_secret_access_key = ${AWS_SECRET_ACCESS_KEY}\n`;
    const HOME = writeTree({ '.aws/config': config, '.aws/credentials': credentials });
    const user = newDepot({ store: publisher.store, env: { HOME, AWS_PROFILE: 'own' } });
    await user.ok('publish', paths[0], '--to', `s3://${bucket}/profile`);

    const target = s3Storage(`s3://${bucket}/list`, 60, {});
    const names = Array.from({ length: 1002 }, (_, number) => `ada/a&b <ü+>/${1000 + number}`);
    await mapConcurrently([...names, 'ada/.hidden', 'ada/pubkey'], 16, (name) => target.write(name, Buffer.from('x')));
    expect((await target.list('ada/')).map(({ name }) => name)).toEqual([...names, 'ada/pubkey']);
    expect((await target.namesIn('ada/')).sort()).toEqual(['a&b <ü+>', 'pubkey']);
    await target.remove(['ada/pubkey', 'ada/absent']);
    expect(await target.namesIn('ada/')).toEqual(['a&b <ü+>']);
  });

  it('says what is wrong with the credentials or the bucket', async () => {
    const publishWith = (changes, name = bucket) =>
      newDepot({ store: publisher.store, env: { ...env, ...changes } }).fails(
        'publish',
        paths[0],
        '--to',
        `s3://${name}`,
      );
    expect(await publishWith({ AWS_SECRET_ACCESS_KEY: '' })).toContain('needs AWS_ACCESS_KEY_ID');
    expect(await publishWith({ AWS_SECRET_ACCESS_KEY: 'wrong' })).toMatch(/cannot publish to s3:.*status 403/);
    expect(await publishWith({}, 'no-such-bucket')).toContain('NoSuchBucket');
  });
});
