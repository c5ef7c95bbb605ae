// A published depot on a web server.
import type { Task } from '../../task/task.js';
import { forgetAbsence, noteAbsence } from './absence.js';
import { exchange, type HttpAnswer, statusFault } from './http.js';
import { type Mirror, type ReadOptions, TransferError, urlPath } from './mirror.js';
import { Pace } from './pace.js';
import { type Login, loginFor, mayUseNetrc, netrcFile, readNetrc } from './passwords.js';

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

const basic = ({ user, password }: Login): string => `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;

function unauthorized(base: URL, url: URL, login: Login | undefined): TransferError {
  if (login) return statusFault(401, ': it does not accept the user and the password');
  const inNetrc = `add "machine ${url.hostname} login USER password PASSWORD" to ${netrcFile()}`;
  if (url.origin !== base.origin)
    return statusFault(
      401,
      `: it redirects to ${url.origin}, which wants a password, and none is sent to another site`,
    );
  const inUrl = `give "depot provider add" a URL such as ${base.protocol}//USER:PASSWORD@${base.host}`;
  const ways = mayUseNetrc(url) ? `${inNetrc}, or ${inUrl}` : `${inUrl} (one in netrc is sent only over https)`;
  return statusFault(401, `: it wants a user and a password; ${ways}`);
}

export function webMirror(base: URL, timeoutSeconds: number, task: Task = {}): Mirror {
  const location = base.origin + base.pathname.replace(/\/+$/, '');
  let netrc: ReturnType<typeof readNetrc> | undefined;
  const pace = new Pace(location, task);
  forgetAbsence(location);
  const request = async (name: string, options: ReadOptions & { method?: string }): Promise<HttpAnswer | undefined> => {
    let url = new URL(`${location}/${name.startsWith(RESOLVER) ? name : urlPath(name)}`);
    let { prefix } = options;
    netrc ??= readNetrc(task);
    for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
      const login = loginFor(url, base, await netrc);
      const headers = {
        ...(options.fresh && { 'cache-control': 'no-cache' }),
        ...(login && { authorization: basic(login) }),
      };
      const answer = await pace.run(() => exchange(url, { ...options, prefix, headers, timeoutSeconds }), options);
      const { status } = answer;
      if (status === 200 || status === 206) return answer;
      // Most servers forbid the listing of a folder, which says nothing about its files.
      if (ABSENT.includes(status)) return name.endsWith('/') ? undefined : void noteAbsence(location, status);
      if (status === 416 && prefix) prefix = undefined;
      else if (REDIRECTS.includes(status)) url = redirected(url, answer);
      else throw status === 401 ? unauthorized(base, url, login) : statusFault(status);
    }
    throw new TransferError('refused', `it redirects more than ${MOST_REDIRECTS} times`);
  };
  return {
    location,
    read: async (name, options) => (await request(name, options))?.body,
    async sizeOf(name) {
      const length = (await request(name, { method: 'HEAD', maxBytes: 0, signal: task.signal }))?.headers[
        'content-length'
      ];
      return length === undefined ? undefined : Number(length);
    },
  };
}
