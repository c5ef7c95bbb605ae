// A published depot on a web server.
import { exchange, statusFault } from './http.js';
import { type Mirror, type ReadOptions, TransferError, urlPath } from './mirror.js';

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
/** A public S3 bucket answers 403 for a file that it does not have. */
const ABSENT = [403, 404, 410];

/** What stands before a block's reference where a server resolves URNs (RFC 2169). */
export const RESOLVER = 'uri-res/N2R?urn:blake2b:';

function redirected(from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.protocol === 'https:' || (to?.protocol === 'http:' && from.protocol === 'http:')) return to;
  throw new TransferError(
    'refused',
    `it redirects to ${location.slice(0, 200)}, which is less secure or no web address`,
  );
}

export function webMirror(base: URL, timeoutSeconds: number): Mirror {
  const location = base.origin + base.pathname.replace(/\/+$/, '');
  const root = new URL(base);
  root.pathname = base.pathname.replace(/\/*$/, '/');
  return {
    location,
    async read(name: string, options: ReadOptions): Promise<Uint8Array | undefined> {
      const headers = options.fresh ? { 'cache-control': 'no-cache' } : undefined;
      let url = new URL(`./${name.startsWith(RESOLVER) ? name : urlPath(name)}`, root);
      let { prefix } = options;
      for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
        const answer = await exchange(url, { ...options, prefix, headers, timeoutSeconds });
        if (answer.status === 200 || answer.status === 206) return answer.body;
        if (ABSENT.includes(answer.status)) return undefined;
        if (answer.status === 416 && prefix) prefix = undefined;
        else if (REDIRECTS.includes(answer.status)) url = redirected(url, answer.headers.location ?? '');
        else throw statusFault(answer.status);
      }
      throw new TransferError('refused', `it redirects more than ${MOST_REDIRECTS} times`);
    },
  };
}
