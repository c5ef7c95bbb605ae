// Finding the S3 account and the bucket's region. test/remote/s3.test.ts has the real server.
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { writeTree } from '../../../../test/support/folders.js';
import { listen } from '../../../../test/support/mirror.js';
import { awsSettings } from '../../src/remote/transport/aws-settings.js';
import { s3Storage } from '../../src/remote/transport/s3.js';

const CREDENTIALS = `# comment
[default]
aws_access_key_id = default-id
aws_secret_access_key = a=b#c

[ work ]  ; comment
AWS_Access_Key_Id=work-id
aws_secret_access_key: work-secret
aws_session_token = token
[half]
aws_access_key_id = id
`;
const CONFIG = `[default]
region = eu-west-1
[profile work]
aws_access_key_id = loses
aws_secret_access_key = loses
s3 =
  region = nested
endpoint_url = http://general
services = own
[services own]
s3 =
  endpoint_url = http://own
[profile "only config"]
  aws_access_key_id = config-id
  aws_secret_access_key = config-secret
[unprefixed]
region = none
[profile role]
role_arn = arn
[profile program]
credential_process = /bin/false
`;
const homeWith = (save = (text) => text) =>
  writeTree({ '.aws/credentials': save(CREDENTIALS), '.aws/config': save(CONFIG) });

afterEach(() => vi.unstubAllEnvs());

describe('the settings', () => {
  const HOME = homeWith();
  const KEYS = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'secret' };

  it.each([
    [{}, { accessKeyId: 'default-id', secretAccessKey: 'a=b#c', region: 'eu-west-1', endpoint: undefined }],
    [
      { AWS_PROFILE: 'work' },
      { accessKeyId: 'work-id', sessionToken: 'token', region: 'us-east-1', endpoint: 'http://own' },
    ],
    [{ AWS_DEFAULT_PROFILE: 'only config' }, { accessKeyId: 'config-id' }],
    [
      { AWS_PROFILE: 'work', ...KEYS },
      { accessKeyId: 'id', sessionToken: undefined, endpoint: 'http://own' },
    ],
    [{ AWS_PROFILE: 'role', ...KEYS }, { accessKeyId: 'id' }],
    [{ AWS_PROFILE: 'work', AWS_ENDPOINT_URL: 'http://env' }, { endpoint: 'http://env' }],
    [{ AWS_PROFILE: 'work', AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'true' }, { endpoint: undefined }],
    [{ AWS_DEFAULT_REGION: 'b', AWS_REGION: 'a' }, { region: 'a' }],
    [{ AWS_CONFIG_FILE: '~/absent' }, { accessKeyId: 'default-id', region: 'us-east-1' }],
  ])('with %j are %j', (env, expected) => {
    expect(awsSettings({ HOME, ...env })).toMatchObject(expected);
  });

  it.each([
    [{ AWS_PROFILE: 'unprefixed' }, /no AWS profile "unprefixed"/],
    [{ AWS_PROFILE: 'half' }, /"half".*has only one/],
    [{ AWS_ACCESS_KEY_ID: 'id' }, /the environment has only one/],
    [{ AWS_PROFILE: 'role' }, /through role_arn/],
    [{ AWS_PROFILE: 'program' }, /through credential_process/],
    [{ AWS_SHARED_CREDENTIALS_FILE: '/absent' }, /needs AWS_ACCESS_KEY_ID/],
  ])('with %j are refused', (env, message) => {
    expect(() => awsSettings({ HOME, ...env })).toThrow(message);
  });

  it('are the same however an editor has saved the files', () => {
    const windows = (text) => `\uFEFF${text.replaceAll('\n', ' \r\n')}`;
    for (const save of [windows, (text) => Buffer.from(windows(text), 'utf16le')])
      expect(awsSettings({ HOME: homeWith(save), AWS_PROFILE: 'work' })).toEqual(
        awsSettings({ HOME, AWS_PROFILE: 'work' }),
      );
  });

  it('name a malformed line, and do not show it', () => {
    const home = writeTree({ '.aws/credentials': '[default]\nhunter2\n' });
    const place = { file: join(home, '.aws/credentials'), line: 2 };
    expect(() => awsSettings({ HOME: home })).toThrow(
      expect.objectContaining({ place, message: expect.not.stringContaining('hunter2') }),
    );
  });
});

describe('a bucket', () => {
  async function bucketWith(handler) {
    const port = await listen(
      createServer((request, response) => request.resume().on('end', () => handler(request, response))),
    );
    for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, '');
    vi.stubEnv('HOME', homeWith());
    vi.stubEnv('AWS_ENDPOINT_URL', `http://127.0.0.1:${port}`);
    return s3Storage('s3://bucket/depot', 20, {});
  }

  it.each([
    [301, { 'x-amz-bucket-region': 'eu-north-1' }, ''],
    [400, {}, '<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-north-1</Region></Error>'],
  ])('is followed to the region that a %i names', async (status, headers, body) => {
    const regions = [];
    const bucket = await bucketWith(({ headers: { authorization } }, response) => {
      regions.push(authorization.split('/')[2]);
      if (regions.at(-1) === 'eu-north-1') response.end();
      else response.writeHead(status, headers).end(body);
    });
    await bucket.write('a', Buffer.from('a'));
    await bucket.write('b', Buffer.from('b'));
    expect(regions).toEqual(['eu-west-1', 'eu-north-1', 'eu-north-1']);
  });

  it('has its region named if following it does not help', async () => {
    const bucket = await bucketWith((_, response) =>
      response.writeHead(301, { 'x-amz-bucket-region': 'eu-north-1' }).end(),
    );
    await expect(bucket.sizeOf('a')).rejects.toThrow('is in the region eu-north-1');
  });

  it('is written to again after SlowDown', async () => {
    let requests = 0;
    const bucket = await bucketWith((_, response) =>
      ++requests <= 2 ? response.writeHead(503).end('<Error><Code>SlowDown</Code></Error>') : response.end(),
    );
    await bucket.write('a', Buffer.from('a'));
    expect(requests).toBe(3);
  });

  it('says that its 403 may stand for an absent file', async () => {
    const bucket = await bucketWith((_, response) => response.writeHead(403).end('<Code>AccessDenied</Code>'));
    await expect(bucket.read('a', { maxBytes: 9 })).rejects.toThrow(/403 \(AccessDenied\).*an absent file/);
  });
});
