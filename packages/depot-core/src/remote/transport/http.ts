// One HTTP exchange, bounded in time and in size, through the proxy that the environment names.
import { setMaxListeners } from 'node:events';
import type { Agent, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import { codeOf } from '../../errors/error.js';
import { remembered } from '../../task/memo.js';
import { type ReadOptions, TransferError, tooLong } from './mirror.js';

export interface HttpRequest extends Omit<ReadOptions, 'fresh'> {
  readonly method?: string | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly body?: Uint8Array | undefined;
  /** How long the other side may take for each 8 KiB. */
  readonly timeoutSeconds: number;
}

export interface HttpAnswer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** With status 206 it starts with the request's prefix. Of a failure's page only the start is kept. */
  readonly body: Uint8Array;
}

/** A server that sends a byte now and then has stalled as surely as a silent one. */
const PROGRESS_BYTES = 8192;
const PAGE_BYTES = 16384;
const UPLOAD_STEP = 65536;

const UNREACHABLE: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ENOTFOUND: 'its host name is not known',
  EAI_AGAIN: 'its host name cannot be looked up',
  EHOSTUNREACH: 'there is no route to it',
  ENETUNREACH: 'there is no route to it',
};

const proxyAgents = new Map<string, Promise<Agent>>();

async function proxyAgentFor(url: URL): Promise<Agent | undefined> {
  if (!Object.keys(process.env).some((name) => /^(https?|all)_proxy$/i.test(name))) return undefined;
  const proxy = (await import('proxy-from-env')).getProxyForUrl(url.href);
  if (!proxy) return undefined;
  if (!/^https?:\/\//.test(proxy) || !URL.canParse(proxy))
    throw new TransferError('unreachable', 'the proxy that the environment names is not an http:// or https:// URL');
  const load = async (): Promise<Agent> =>
    url.protocol === 'https:'
      ? new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, { keepAlive: true })
      : new (await import('http-proxy-agent')).HttpProxyAgent(proxy, { keepAlive: true });
  return remembered(proxyAgents, url.protocol + proxy, load);
}

/** Through a tunnel to an IP address, the proxy agent would check the certificate against "localhost". */
async function identityCheck({ hostname }: URL): Promise<ConnectionOptions> {
  const { checkServerIdentity } = await import('node:tls');
  return {
    checkServerIdentity: (_, certificate) => checkServerIdentity(hostname.replace(/^\[|\]$/g, ''), certificate),
  };
}

async function readBody(response: IncomingMessage, request: HttpRequest, onProgress: () => void): Promise<Uint8Array> {
  const { statusCode, headers } = response;
  const isContent = statusCode === 200 || statusCode === 206;
  const chunks = statusCode === 206 && request.prefix ? [request.prefix] : [];
  let length = chunks[0]?.length ?? 0;
  if (statusCode === 206 && !headers['content-range']?.startsWith(`bytes ${length}-`))
    throw new TransferError('refused', 'it sent another range than the one asked for');
  if (isContent && request.method !== 'HEAD' && length + Number(headers['content-length']) > request.maxBytes)
    throw tooLong(request.maxBytes);
  let milestone = length + PROGRESS_BYTES;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if (!isContent && length > PAGE_BYTES) break;
    if (isContent && length + chunk.length > request.maxBytes) throw tooLong(request.maxBytes);
    if (isContent) request.onChunk?.(chunk, length);
    chunks.push(chunk);
    length += chunk.length;
    if (length >= milestone) {
      milestone = length + PROGRESS_BYTES;
      onProgress();
    }
  }
  return Buffer.concat(chunks);
}

function faultOf(error: unknown): unknown {
  if (error instanceof TransferError || !(error instanceof Error)) return error;
  const code = codeOf(error) ?? '';
  if (UNREACHABLE[code]) return new TransferError('unreachable', UNREACHABLE[code], error);
  if (/CERT|TLS|SSL|UNABLE_TO|EPROTO/.test(code))
    return new TransferError('unreachable', `no secure connection: ${error.message.trim()}`, error);
  const isCut = code === 'ECONNRESET' || code === 'EPIPE';
  return new TransferError('interrupted', isCut ? 'the connection broke off before the end' : error.message, error);
}

export async function exchange(url: URL, request: HttpRequest): Promise<HttpAnswer> {
  const { method, prefix, body, signal, timeoutSeconds } = request;
  const client = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const agent = await proxyAgentFor(url);
  const identity = agent && url.protocol === 'https:' ? await identityCheck(url) : undefined;
  signal?.throwIfAborted();
  const headers = {
    'user-agent': 'eris-depot',
    ...(prefix?.length ? { range: `bytes=${prefix.length}-` } : {}),
    ...(body ? { 'content-length': body.length } : {}),
    ...request.headers,
  };
  const outgoing = client.request(url, { method, headers, agent, ...identity });
  let stop = (): void => {};
  const stopped = new Promise<never>((_, reject) => {
    stop = (): void => reject(new TransferError('stalled', `it stalled for ${timeoutSeconds} s`));
  });
  const timer = setTimeout(stop, timeoutSeconds * 1000);
  if (signal) setMaxListeners(0, signal);
  signal?.addEventListener('abort', stop);
  const sendFrom = (offset: number): void => {
    if (!body || offset >= body.length) return void outgoing.end();
    timer.refresh();
    outgoing.write(body.subarray(offset, offset + UPLOAD_STEP), (error) => error || sendFrom(offset + UPLOAD_STEP));
  };
  const answer = async (): Promise<HttpAnswer> => {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      outgoing.on('response', resolve).on('error', reject);
      sendFrom(0);
    });
    const received = await readBody(response, request, () => timer.refresh());
    return { status: response.statusCode ?? 0, headers: response.headers, body: received };
  };
  try {
    return await Promise.race([answer(), stopped]);
  } catch (error) {
    outgoing.destroy();
    signal?.throwIfAborted();
    throw faultOf(error);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
  }
}

/** The failure that a status stands for. Those that may pass count as interruptions, which are tried again. */
export function statusFault(status: number, detail = ''): TransferError {
  const mayPass = status >= 500 || status === 408 || status === 429;
  return new TransferError(mayPass ? 'interrupted' : 'refused', `it answered with status ${status}${detail}`);
}
