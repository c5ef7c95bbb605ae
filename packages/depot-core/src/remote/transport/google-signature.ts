// Google's form of signature version 4. It is Amazon's with other names, which the library for that cannot be told.
import { createHash, createHmac } from 'node:crypto';

const ALGORITHM = 'GOOG4-HMAC-SHA256';

/** The headers of a request without a query, with its signature. `digest` is the SHA-256 of its body. */
export function signAsGoogle(
  { accessKeyId, secretAccessKey }: { accessKeyId: string; secretAccessKey: string },
  method: string,
  url: URL,
  given: Readonly<Record<string, string>>,
  digest: string,
): Record<string, string> {
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  const scope = [time.slice(0, 8), 'auto', 'storage', 'goog4_request'];
  const headers: Record<string, string> = {
    ...given,
    host: url.host,
    'x-goog-content-sha256': digest,
    'x-goog-date': time,
  };
  const names = Object.keys(headers).sort();
  const path = url.pathname.replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
  const request = [method, path, '', ...names.map((name) => `${name}:${headers[name]}`), '', names.join(';'), digest];
  const text = [ALGORITHM, time, scope.join('/'), createHash('sha256').update(request.join('\n')).digest('hex')];
  const signature = [...scope, text.join('\n')].reduce(
    (key, line) => createHmac('sha256', key).update(line).digest(),
    Buffer.from(`GOOG4${secretAccessKey}`),
  );
  const credential = [accessKeyId, ...scope].join('/');
  const authorization = `${ALGORITHM} Credential=${credential}, SignedHeaders=${names.join(';')}, Signature=${signature.toString('hex')}`;
  return { ...headers, authorization };
}
