// Serves a published depot, read-only: its files with ranges and cache headers, and blocks by URN (RFC 2169).
import { once } from 'node:events';
import { readdir, realpath, stat } from 'node:fs/promises';
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, relative, sep } from 'node:path';
import { formatReference, parseReference } from '@eris-depot/eris/node';
import send from 'send';
import { codeOf, DepotError } from '../errors/error.js';
import { fileHeaders } from './transport/file-headers.js';
import { urlPath } from './transport/mirror.js';
import { providerList } from './writer/page/providers.js';

export interface Served {
  readonly url: string;
  close(): Promise<void>;
}

const RESOLVER_PATH = '/uri-res/N2R';

const LISTEN_FAULTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'the port needs privileges',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is not known',
};

function sendStatus(response: ServerResponse, status: number, headers: Readonly<Record<string, string>> = {}): void {
  response.writeHead(status, { 'content-type': 'text/plain', 'cache-control': 'no-store', ...headers });
  response.end(`${STATUS_CODES[status]}\n`);
}

/** The names under which the file that a request asks for may lie. Nothing if the request is malformed. */
function namesFor(target: string): string[] | undefined {
  try {
    const { pathname, search } = new URL(target.startsWith('/') ? `http://depot${target}` : target);
    if (pathname !== RESOLVER_PATH) {
      const name = decodeURIComponent(pathname).slice(1);
      return [pathname.endsWith('/') ? `${name}index.html` : name];
    }
    const urn = decodeURIComponent(search.slice(1));
    if (!/^urn:blake2b:/i.test(urn)) return undefined;
    const block = formatReference(parseReference(urn));
    return [`blocks/${block}`, block];
  } catch {
    return undefined;
  }
}

/** What a name leads to, unless that is hidden, outside the folder, or a secret key that was left in it. */
async function lookUp(root: string, name: string): Promise<{ inner: string; isFolder: boolean } | undefined> {
  const path = await realpath(join(root, name)).catch(() => undefined);
  const status = path && (await stat(path).catch(() => undefined));
  if (!status || !(status.isFile() || status.isDirectory())) return undefined;
  const inner = relative(root, path).split(sep);
  if (inner.some((element) => element.startsWith('.') || element === 'secret.asc')) return undefined;
  return { inner: inner.join('/'), isFolder: status.isDirectory() };
}

/** The top of a depot has no page of its own, so it leads to that of its only provider, or lists them. */
async function answerAtTop(root: string, response: ServerResponse): Promise<void> {
  const users: string[] = [];
  for (const name of (await readdir(root)).sort()) if (await lookUp(root, `${name}/index.html`)) users.push(name);
  const [only, second] = users;
  if (only !== undefined && second === undefined) return sendStatus(response, 302, { location: `${urlPath(only)}/` });
  response.writeHead(200, fileHeaders('index.html')).end(providerList(users));
}

async function answer(root: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (request.method !== 'GET' && request.method !== 'HEAD') return sendStatus(response, 405, { allow: 'GET, HEAD' });
  const names = namesFor(request.url ?? '');
  if (!names) return sendStatus(response, 400);
  for (const name of names) {
    const found = await lookUp(root, name);
    if (!found) continue;
    if (found.isFolder) {
      const hasPage = await lookUp(root, `${found.inner}/index.html`);
      return hasPage
        ? sendStatus(response, 301, { location: `/${urlPath(`${found.inner}/`)}` })
        : sendStatus(response, 404);
    }
    const headers = { ...fileHeaders(names[0] ?? name), 'x-content-type-options': 'nosniff' };
    send(request, `/${urlPath(found.inner)}`, { root, index: false })
      .on('headers', () => response.setHeaders(new Map(Object.entries(headers))))
      .pipe(response);
    return;
  }
  return names[0] === 'index.html' ? answerAtTop(root, response) : sendStatus(response, 404);
}

export async function serve(folder: string, host: string, port: number): Promise<Served> {
  const root = await realpath(folder).catch(() => undefined);
  if (!root || !(await stat(root)).isDirectory())
    throw new DepotError('not-a-folder', `there is no folder ${folder}`, {
      hint: 'name the folder that you published to',
    });
  const server = createServer((request, response) => answer(root, request, response).catch(() => response.destroy()));
  await once(server.listen(port, host), 'listening').catch((cause: Error) => {
    const reason = LISTEN_FAULTS[codeOf(cause) ?? ''] ?? cause.message;
    const hint = 'choose another with --port or --host; --port 0 takes a free one';
    throw new DepotError('cannot-listen', `cannot serve on ${host}, port ${port}: ${reason}`, { hint, cause });
  });
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close(): Promise<void> {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
