// A published depot on a web server.
import { unescape as unescaped } from 'node:querystring';
import type { Task } from '../../task/task.js';
import { forgetAbsence, noteAbsence } from './absence.js';
import { exchange, type HttpAnswer, statusFault } from './http.js';
import { type Mirror, type ReadOptions, TransferError, urlPath } from './mirror.js';
import { Pace } from './pace.js';

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
/** A public S3 bucket answers 403 for a file that it does not have. */
const ABSENT = [403, 404, 410];

/** What stands before a block's reference where a server resolves URNs (RFC 2169). */
export const RESOLVER = 'uri-res/N2R?urn:blake2b:';

function redirected(from: URL, { status, headers }: HttpAnswer): URL {
  const { location, 'x-amz-bucket-region': region } = headers;
  if (location === undefined) throw statusFault(status, region ? `: the bucket is in the region ${region}` : '');
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.protocol === 'https:' || (to?.protocol === 'http:' && from.protocol === 'http:')) return to;
  const shown = to ? `${to.protocol}//${to.host}${to.pathname}`.slice(0, 200) : 'a malformed address';
  throw new TransferError('refused', `it redirects to ${shown}, which is less secure or no web address`);
}

function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${unescaped(username)}:${unescaped(password)}`).toString('base64')}`;
}

function unauthorized(base: URL, url: URL): TransferError {
  if (url.origin !== base.origin)
    return statusFault(
      401,
      `: it redirects to ${url.origin}, which wants a password, and none is sent to another site`,
    );
  if (basicAuthorization(base)) return statusFault(401, ': it does not accept the user and the password');
  return statusFault(401, `: it wants a user and a password, as in ${base.protocol}//USER:PASSWORD@${base.host}`);
}

export function webMirror(base: URL, timeoutSeconds: number, task: Task = {}): Mirror {
  const location = base.origin + base.pathname.replace(/\/+$/, '');
  const authorization = basicAuthorization(base);
  const pace = new Pace(location, task);
  forgetAbsence(location);
  return {
    location,
    async read(name: string, options: ReadOptions): Promise<Uint8Array | undefined> {
      let url = new URL(`${location}/${name.startsWith(RESOLVER) ? name : urlPath(name)}`);
      let { prefix } = options;
      for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
        const headers = {
          ...(options.fresh && { 'cache-control': 'no-cache' }),
          ...(authorization && url.origin === base.origin && { authorization }),
        };
        const answer = await pace.run(() => exchange(url, { ...options, prefix, headers, timeoutSeconds }), options);
        const { status } = answer;
        if (status === 200 || status === 206) return answer.body;
        if (ABSENT.includes(status)) return void noteAbsence(location, status);
        if (status === 416 && prefix) prefix = undefined;
        else if (REDIRECTS.includes(status)) url = redirected(url, answer);
        else throw status === 401 ? unauthorized(base, url) : statusFault(status);
      }
      throw new TransferError('refused', `it redirects more than ${MOST_REDIRECTS} times`);
    },
  };
}
