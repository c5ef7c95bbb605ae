// Signed requests to one S3 bucket, in whichever region it turns out to be.

import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { AwsV4Signer } from 'aws4fetch';
import { DepotError } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import { type AwsSettings, awsSettings } from './aws-settings.js';
import { signAsGoogle } from './google-signature.js';
import { exchange, type HttpAnswer, type HttpRequest, statusFault } from './http.js';
import { TransferError } from './mirror.js';
import { Pace, type Patience } from './pace.js';

export type S3Request = Partial<Omit<HttpRequest, 'timeoutSeconds'>> & Patience & { readonly signsAsGoogle?: boolean };

const ATTEMPTS = 4;
const ANSWER_BYTES = 4 * 2 ** 20;
const REGION = /^[a-z0-9-]{1,40}$/i;

/** By the code of an error. The answer to HEAD has none. */
const EXPLANATIONS: Readonly<Record<string, string>> = {
  AccessDenied: 'the account may not do that; without the right to list, an absent file gets this answer too',
  InvalidAccessKeyId: 'the server does not know the access key',
  SignatureDoesNotMatch: 'the secret key is wrong',
  ExpiredToken: 'the session has expired',
  RequestTimeTooSkewed: "this machine's clock is wrong",
  NoSuchBucket: 'there is no such bucket',
};

export const textIn = (xml: string, tag: string): string | undefined =>
  new RegExp(`<${tag}>([^<]*)</${tag}>`).exec(xml)?.[1];

/** The region that a refusal names as the bucket's. */
function regionIn({ status, headers, body }: HttpAnswer): string | undefined {
  const region = headers['x-amz-bucket-region'] ?? textIn(Buffer.from(body).toString(), 'Region');
  return [301, 302, 307, 400].includes(status) && REGION.test(String(region ?? '')) ? String(region) : undefined;
}

export class S3Client {
  readonly #bucket: string;
  readonly #settings: AwsSettings;
  readonly #timeoutSeconds: number;
  readonly #task: Task;
  readonly #pace: Pace;
  readonly #signingKeys = new Map();
  #region: string;

  constructor(bucket: string, timeoutSeconds: number, task: Task) {
    this.#settings = awsSettings();
    const { region, endpoint } = this.#settings;
    if (!/^[a-z0-9][a-z0-9._-]*$/i.test(bucket) || !REGION.test(region))
      throw new DepotError('bad-url', `there can be no bucket "${bucket}" in the region "${region}"`);
    if (endpoint && !(/^https?:\/\/[^@]+$/.test(endpoint) && URL.canParse(endpoint))) {
      throw new DepotError('bad-url', 'the S3 server is not named by an http:// or https:// URL without a password', {
        hint: "check AWS_ENDPOINT_URL, and endpoint_url in AWS's profile",
      });
    }
    this.#bucket = bucket;
    this.#region = region;
    this.#timeoutSeconds = timeoutSeconds;
    this.#task = task;
    this.#pace = new Pace(`s3://${bucket}`, task);
  }

  /** The bucket's web address. */
  get url(): string {
    const [bucket, { endpoint }] = [this.#bucket, this.#settings];
    if (endpoint) return `${endpoint.replace(/\/+$/, '')}/${bucket}`;
    const host = `s3.${this.#region}.amazonaws.com${this.#region.startsWith('cn-') ? '.cn' : ''}`;
    // Amazon's certificate does not cover a bucket with a dot as a host name.
    return bucket.includes('.') ? `https://${host}/${bucket}` : `https://${bucket}.${host}`;
  }

  /** Gives an answer that is a success or has one of the `expected` statuses, and tries again what may pass. */
  async send(path: string, request: S3Request, expected: readonly number[] = []): Promise<HttpAnswer> {
    const signal = request.signal ?? this.#task.signal;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#attempt(path, { ...request, signal }, expected);
      } catch (fault) {
        const mayPass = fault instanceof TransferError && ['interrupted', 'stalled'].includes(fault.kind);
        if (!mayPass || attempt === ATTEMPTS || request.impatient) throw fault;
        await sleep(100 * attempt ** 2, undefined, { signal });
      }
    }
  }

  async #attempt(path: string, request: S3Request, expected: readonly number[], mayMove = true): Promise<HttpAnswer> {
    const region = this.#region;
    const answer = await this.#pace.run(() => this.#exchange(path, request), request);
    const { status, body } = answer;
    if (status >= 200 && status < 300) return answer;
    const right = regionIn(answer);
    if (right && right !== region && mayMove) {
      if (right !== this.#region)
        this.#task.onNote?.(`the bucket ${this.#bucket} is in the region ${right}, not ${region}`);
      this.#region = right;
      return this.#attempt(path, request, expected, false);
    }
    const code = textIn(Buffer.from(body).toString(), 'Code')?.slice(0, 100);
    if (expected.includes(status) && code !== 'NoSuchBucket') return answer;
    if (code === 'RequestTimeout') throw new TransferError('interrupted', 'it did not wait for the end of an upload');
    const why = right
      ? `the bucket is in the region ${right}; set AWS_REGION to that, and check AWS_ENDPOINT_URL`
      : EXPLANATIONS[code ?? (status === 403 ? 'AccessDenied' : '')];
    throw statusFault(status, `${code ? ` (${code})` : ''}${typeof why === 'string' ? `: ${why}` : ''}`);
  }

  async #exchange(path: string, request: S3Request): Promise<HttpAnswer> {
    const digest = createHash('sha256')
      .update(request.body ?? '')
      .digest('hex');
    const [url, method] = [new URL(`${this.url}/${path}`), request.method ?? 'GET'];
    const headers = request.signsAsGoogle
      ? signAsGoogle(this.#settings, method, url, request.headers ?? {}, digest)
      : await this.#sign(method, url, { ...request.headers, 'x-amz-content-sha256': digest });
    const connection = { timeoutSeconds: this.#timeoutSeconds, caBundle: this.#settings.caBundle };
    return exchange(url, { maxBytes: ANSWER_BYTES, ...request, headers, ...connection });
  }

  async #sign(method: string, url: URL, headers: Record<string, string>): Promise<Record<string, string>> {
    const signed = await new AwsV4Signer({
      ...this.#settings,
      cache: this.#signingKeys,
      service: 's3',
      region: this.#region,
      url: url.href,
      method,
      headers,
    })
      .sign()
      .catch(() => {
        // The library's message would quote the value.
        throw new DepotError('no-credentials', 'the credentials for S3 hold characters that none can have');
      });
    return Object.fromEntries(signed.headers);
  }
}
