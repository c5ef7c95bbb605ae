// Conditional writes, which S3 servers spell in different ways or lack. Backblaze B2 answers If-Match with 501, and
// Google's storage ignores it on writes, so an attempt that succeeds proves nothing: a wrong condition has to fail.

import type { IncomingHttpHeaders } from 'node:http';
import type { HttpAnswer } from './http.js';
import type { S3Client, S3Request } from './s3-client.js';

/** One way to make a write depend on what it replaces. */
export interface Condition {
  /** The header, for messages. */
  readonly name: string;
  /** The version of a file, from the headers that came with it. */
  versionIn(headers: IncomingHttpHeaders): string | undefined;
  /** For a write that replaces this version, or with none for a write that makes the file. */
  request(version: string | undefined): Pick<S3Request, 'headers' | 'signsAsGoogle'>;
  /** A version that no file has. */
  readonly wrong: string;
}

const byEtag = (quote: string): Condition => ({
  name: 'If-Match',
  versionIn: ({ etag }) => etag?.replaceAll('"', ''),
  request: (etag) => ({
    headers: { [etag === undefined ? 'if-none-match' : 'if-match']: etag === undefined ? '*' : quote + etag + quote },
  }),
  wrong: '0'.repeat(32),
});

const byGeneration = (signsAsGoogle: boolean): Condition => ({
  name: 'x-goog-if-generation-match',
  versionIn: (headers) => headers['x-goog-generation']?.toString(),
  request: (generation = '0') => ({ headers: { 'x-goog-if-generation-match': generation }, signsAsGoogle }),
  wrong: String(2 ** 52),
});

/** Ceph wants the ETag without its quotes, and Amazon takes either. */
export const USUAL_CONDITION: Condition = byEtag('');

/** Google refuses a request that has headers of both vendors, so there the signature may have to be its own. */
const CONDITIONS = [byGeneration(false), byGeneration(true), USUAL_CONDITION, byEtag('"')];

/** What the loser of a conditional write is told. */
export const LOST: readonly number[] = [409, 412];
const NOT_UNDERSTOOD = [400, 403, 405, 501];

/** The first condition that the server honours, tried on a file that exists and that nobody else writes. */
export async function findCondition(client: S3Client, path: string): Promise<Condition | undefined> {
  let file: HttpAnswer | undefined;
  for (const condition of CONDITIONS) {
    file ??= await client.send(path, {});
    const { body, headers } = file;
    const version = condition.versionIn(headers);
    if (version === undefined) continue;
    // A write that should have failed may change the version.
    file = undefined;
    const statusFor = async (expected: string | undefined): Promise<number> =>
      (await client.send(path, { method: 'PUT', body, ...condition.request(expected) }, [...LOST, ...NOT_UNDERSTOOD]))
        .status;
    const isRefused = async (expected: string | undefined): Promise<boolean> =>
      LOST.includes(await statusFor(expected));
    if (!(await isRefused(undefined)) || !(await isRefused(condition.wrong))) continue;
    if ((await statusFor(version)) < 300) return condition;
  }
  return undefined;
}
