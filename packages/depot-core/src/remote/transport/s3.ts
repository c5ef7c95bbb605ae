// A published depot in an S3 bucket. Credentials come from the AWS_* variables and from nowhere else.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatReference } from '@eris-depot/eris/node';
import { AwsV4Signer } from 'aws4fetch';
import { DepotError } from '../../errors/error.js';
import { mapConcurrently, type Task } from '../../task/task.js';
import { fileHeaders } from './file-headers.js';
import { exchange, type HttpAnswer, type HttpRequest, statusFault } from './http.js';
import { type ReadOptions, TransferError, urlPath, type WritableMirror } from './mirror.js';

const ATTEMPTS = 4;
const RACES = 30;
const BLOCKS_AT_ONCE = 16;
const ANSWER_BYTES = 4 * 2 ** 20;
/** What the loser of a conditional write is told. */
const LOST = [409, 412];

type Request = Partial<Omit<HttpRequest, 'timeoutSeconds'>>;
type Send = (path: string, request: Request, expected: readonly number[]) => Promise<HttpAnswer>;

const textIn = (xml: string, tag: string): string | undefined => new RegExp(`<${tag}>([^<]*)</${tag}>`).exec(xml)?.[1];

const region = (): string => process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || 'us-east-1';

function bucketUrl(bucket: string): string {
  const endpoint = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;
  if (!/^[a-z0-9][a-z0-9._-]*$/i.test(bucket) || !/^[a-z0-9-]+$/i.test(region()))
    throw new DepotError('bad-url', `there can be no bucket "${bucket}" in the region "${region()}"`);
  if (endpoint && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint)))
    throw new DepotError('bad-url', 'AWS_ENDPOINT_URL is not an http:// or https:// URL');
  if (endpoint) return `${endpoint.replace(/\/+$/, '')}/${bucket}`;
  // Amazon's certificate does not cover a bucket with a dot as a host name.
  const host = `s3.${region()}.amazonaws.com`;
  return bucket.includes('.') ? `https://${host}/${bucket}` : `https://${bucket}.${host}`;
}

/** Signs and sends, and tries again what may pass. */
function sender(base: string, timeoutSeconds: number, { signal }: Task): Send {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN } = process.env;
  if (!accessKeyId || !secretAccessKey) {
    throw new DepotError('no-credentials', 'S3 needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY', {
      hint: 'set them, and AWS_REGION, or AWS_ENDPOINT_URL for a server that is not at Amazon',
    });
  }
  const account = { accessKeyId, secretAccessKey, sessionToken: AWS_SESSION_TOKEN || undefined, cache: new Map() };
  const once: Send = async (path, request, expected) => {
    const digest = createHash('sha256').update(request.body ?? '');
    const signed = await new AwsV4Signer({
      ...account,
      service: 's3',
      region: region(),
      url: `${base}/${path}`,
      method: request.method ?? 'GET',
      headers: { ...request.headers, 'x-amz-content-sha256': digest.digest('hex') },
    }).sign();
    const headers = Object.fromEntries(signed.headers);
    const answer = await exchange(signed.url, { maxBytes: ANSWER_BYTES, signal, ...request, headers, timeoutSeconds });
    if (answer.status === 200) return answer;
    const code = textIn(Buffer.from(answer.body).toString(), 'Code');
    if (expected.includes(answer.status) && code !== 'NoSuchBucket') return answer;
    throw statusFault(answer.status, code ? ` (${code})` : '');
  };
  return async (path, request, expected) => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await once(path, request, expected);
      } catch (fault) {
        const mayPass = fault instanceof TransferError && ['interrupted', 'stalled'].includes(fault.kind);
        if (!mayPass || attempt === ATTEMPTS) throw fault;
        await sleep(100 * attempt ** 2, undefined, { signal });
      }
    }
  };
}

/** The sizes of the blocks below a prefix. A thousand come with each request, where asking for each takes one. */
async function listBlocks(send: Send, prefix: string): Promise<Map<string, number>> {
  const sizes = new Map<string, number>();
  for (let after = ''; ; ) {
    const query = `prefix=${encodeURIComponent(prefix)}&marker=${encodeURIComponent(prefix + after)}`;
    const xml = Buffer.from((await send(`?${query}`, {}, [])).body).toString();
    const before = after;
    for (const entry of xml.split('<Contents>').slice(1)) {
      after = textIn(entry, 'Key')?.split('/').at(-1) ?? after;
      sizes.set(after, Number(textIn(entry, 'Size')));
    }
    if (textIn(xml, 'IsTruncated') !== 'true' || after <= before) return sizes;
  }
}

export function s3Target(location: string, timeoutSeconds: number, task: Task): WritableMirror {
  const [bucket = '', ...folders] = location.slice('s3://'.length).split('/');
  const prefix = folders.map((folder) => folder && `${folder}/`).join('');
  const base = bucketUrl(bucket);
  const send = sender(base, timeoutSeconds, task);
  const pathOf = (name: string): string => urlPath(prefix + name);
  const put = (name: string, body: Uint8Array, condition?: Record<string, string>): Promise<HttpAnswer> =>
    send(pathOf(name), { method: 'PUT', body, headers: { ...fileHeaders(name), ...condition } }, condition ? LOST : []);
  const sizeOf = async (name: string): Promise<number | undefined> => {
    const { status, headers } = await send(pathOf(name), { method: 'HEAD' }, [404]);
    return status === 200 ? Number(headers['content-length']) : undefined;
  };
  /** Repeats a conditional write until it gives a result. */
  const race = async <T>(attempt: () => Promise<T | undefined>): Promise<T> => {
    for (let round = 1; round <= RACES; round++) {
      const result = await attempt();
      if (result !== undefined) return result;
      await sleep(Math.random() * 50 * round, undefined, { signal: task.signal });
    }
    throw new TransferError('refused', `other publishers came first ${RACES} times in a row`);
  };
  let listed: Promise<Map<string, number>> | undefined;
  return {
    location,
    url: `${base}/${urlPath(prefix)}`.replace(/\/$/, ''),
    sizeOf,
    async read(name: string, { maxBytes, signal, onChunk }: ReadOptions): Promise<Uint8Array | undefined> {
      const { status, body } = await send(pathOf(name), { maxBytes, signal: signal ?? task.signal, onChunk }, [404]);
      return status === 200 ? body : undefined;
    },
    write: async (name, bytes) => void (await put(name, bytes)),
    create: (name, bytes) =>
      race(async () =>
        (await put(name, bytes, { 'if-none-match': '*' })).status === 200 ? bytes.length : sizeOf(name),
      ),
    async writeBlocks(references: readonly Uint8Array[], blocks: readonly Uint8Array[]): Promise<void> {
      listed ??= listBlocks(send, `${prefix}blocks/`);
      const sizes = await listed;
      await mapConcurrently(blocks, BLOCKS_AT_ONCE, async (block, index) => {
        const name = formatReference(references[index] as Uint8Array);
        if (sizes.get(name) !== block.length) await put(`blocks/${name}`, block);
        sizes.set(name, block.length);
      });
    },
    syncBlocks: async () => {},
    async update(name: string, change: Parameters<WritableMirror['update']>[1]): Promise<void> {
      await race(async () => {
        const old = await send(pathOf(name), {}, [404]);
        const exists = old.status === 200;
        const changed = await change(exists ? old.body : undefined);
        // Ceph wants the ETag without its quotes, and Amazon takes either.
        const etag = old.headers.etag?.replaceAll('"', '') ?? '';
        const answer = changed && (await put(name, changed, exists ? { 'if-match': etag } : { 'if-none-match': '*' }));
        return !answer || answer.status === 200 || undefined;
      });
    },
  };
}
