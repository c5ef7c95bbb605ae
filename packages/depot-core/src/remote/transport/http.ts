// One HTTP exchange, bounded in time and in size, through the proxy that the environment names. Every request of
// `depot` goes through here.
import { setMaxListeners } from 'node:events';
import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { RequestOptions } from 'node:https';
import { codeOf } from '../../errors/error.js';
import { debug } from '../../task/debug.js';
import { adviceOnAuthorities, secureContext } from './authorities.js';
import { type BodyOptions, encodingsOf, readContent, readPage } from './body.js';
import { forgetAddresses, quickestAddress } from './connect.js';
import { TransferError } from './mirror.js';
import { agentFor, hostOf, proxyFor } from './proxy.js';
import { watchUpload } from './upload.js';

export interface HttpRequest extends BodyOptions {
  readonly method?: string | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly body?: Uint8Array | undefined;
  readonly signal?: AbortSignal | undefined;
  /** How long the other side may take for each 8 KiB. */
  readonly timeoutSeconds: number;
  /** A file of further certificate authorities. */
  readonly caBundle?: string | undefined;
}

export interface HttpAnswer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** With status 206 it starts with the request's prefix. Of a failure's page only the start is kept. */
  readonly body: Uint8Array;
}

const UPLOAD_STEP = 65536;

const UNREACHABLE: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ENOTFOUND: 'its host name is not known',
  EAI_AGAIN: 'its host name cannot be looked up',
  EHOSTUNREACH: 'there is no route to it',
  ENETUNREACH: 'there is no route to it',
  EADDRNOTAVAIL: 'there is no route to it',
};

const UNKNOWN_AUTHORITY = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/;

async function connectionOptions(
  url: URL,
  proxy: URL | undefined,
  { caBundle }: HttpRequest,
  signal: AbortSignal,
): Promise<RequestOptions> {
  const trust = url.protocol === 'https:' && { secureContext: await secureContext(caBundle) };
  const options = { agent: await agentFor(proxy, url), ...trust };
  if (!proxy) return { ...options, ...quickestAddress(url, signal) };
  if (!trust) return options;
  // Through a tunnel to an IP address, the agent would check the certificate against "localhost".
  const { checkServerIdentity } = await import('node:tls');
  return { ...options, checkServerIdentity: (_, certificate) => checkServerIdentity(hostOf(url), certificate) };
}

function faultOf(thrown: unknown, proxy: URL | undefined, { caBundle }: HttpRequest): unknown {
  if (thrown instanceof TransferError || !(thrown instanceof Error)) return thrown;
  // Node gives the failures of several addresses as one error without a message.
  const error: Error = thrown instanceof AggregateError ? (thrown.errors[0] ?? thrown) : thrown;
  const code = codeOf(error) ?? '';
  const via = proxy ? ` (through the proxy ${proxy.host})` : '';
  if (UNREACHABLE[code]) return new TransferError('unreachable', UNREACHABLE[code] + via, error);
  if (/CERT|TLS|SSL|UNABLE_TO|EPROTO/.test(code)) {
    const clock = code === 'CERT_NOT_YET_VALID' ? "; this machine's clock may be behind" : '';
    const advice = UNKNOWN_AUTHORITY.test(code) ? `; ${adviceOnAuthorities(caBundle)}` : clock;
    return new TransferError('unreachable', `no secure connection${via}: ${error.message.trim()}${advice}`, error);
  }
  const isCut = code === 'ECONNRESET' || code === 'EPIPE';
  const message = isCut ? 'the connection broke off before the end' : error.message || code;
  return new TransferError('interrupted', message + via, error);
}

/** The proxy's own refusal, which must not pass for the server's word that a file is absent. */
function proxyFault({ host, username }: URL, status: number): TransferError {
  if (status !== 407)
    return new TransferError(
      status >= 500 ? 'interrupted' : 'unreachable',
      `the proxy ${host} answered with status ${status}`,
    );
  const fault = username ? 'does not accept the user and the password' : 'wants a user and a password';
  return new TransferError('unreachable', `the proxy ${host} ${fault} (status 407)`);
}

function send(outgoing: ClientRequest, body: Uint8Array | undefined, onProgress: () => void, offset = 0): void {
  if (!body || offset >= body.length) return void outgoing.end();
  onProgress();
  const end = offset + UPLOAD_STEP;
  outgoing.write(body.subarray(offset, end), (error) => error || send(outgoing, body, onProgress, end));
}

async function answerOf(response: IncomingMessage, request: HttpRequest, onProgress: () => void): Promise<HttpAnswer> {
  const { statusCode: status = 0, headers } = response;
  const prefix = status === 206 ? request.prefix : undefined;
  if (request.method === 'HEAD' || (status !== 200 && status !== 206))
    return { status, headers, body: await readPage(response) };
  if (status === 206 && !headers['content-range']?.startsWith(`bytes ${prefix?.length ?? 0}-`))
    throw new TransferError('refused', 'it sent another range than the one asked for');
  if (prefix?.length && encodingsOf(response).length > 0) {
    // That is a range of the encoded bytes, which does not go on from the prefix.
    response.destroy();
    return { status: 416, headers, body: new Uint8Array() };
  }
  return { status, headers, body: await readContent(response, { ...request, prefix }, onProgress) };
}

async function exchangeThrough(proxy: URL | undefined, url: URL, request: HttpRequest): Promise<HttpAnswer> {
  const { method, prefix, body, signal, timeoutSeconds } = request;
  const client = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const over = new AbortController();
  const connection = await connectionOptions(url, proxy, request, over.signal);
  signal?.throwIfAborted();
  const headers = {
    'user-agent': 'eris-depot',
    'accept-encoding': 'identity',
    ...(prefix?.length ? { range: `bytes=${prefix.length}-` } : {}),
    ...(body ? { 'content-length': body.length } : {}),
    ...request.headers,
  };
  const outgoing = client.request(url, { method, headers, ...connection });

  let fail: (fault: unknown) => void = () => {};
  const failed = new Promise<never>((_, reject) => {
    fail = reject;
  });
  let isHeldUp = false;
  const isUploading = body && watchUpload(body.length);
  const timer = setTimeout(() => {
    if (isHeldUp || (outgoing.socket?.remotePort && isUploading?.(outgoing.socket))) timer.refresh();
    else fail(new TransferError('stalled', `it stalled for ${timeoutSeconds} s`));
  }, timeoutSeconds * 1000);
  const onProgress = (): void => void (over.signal.aborted || timer.refresh());
  const onChunk = async (chunk: Uint8Array, offset: number): Promise<void> => {
    const waiting = request.onChunk?.(chunk, offset);
    isHeldUp = waiting instanceof Promise;
    if (isHeldUp) await (waiting as Promise<unknown>).then(onProgress);
    isHeldUp = false;
  };
  if (signal) setMaxListeners(0, signal);
  signal?.addEventListener('abort', fail);
  const answer = async (): Promise<HttpAnswer> => {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      outgoing.on('response', resolve).on('error', reject);
      outgoing.on(
        'proxyConnect',
        ({ statusCode }) => statusCode === 200 || reject(proxyFault(proxy ?? url, statusCode)),
      );
      send(outgoing, body, onProgress);
    });
    if (proxy && response.statusCode === 407) throw proxyFault(proxy, 407);
    onProgress();
    return answerOf(response, { ...request, onChunk }, onProgress);
  };
  try {
    const answered = await Promise.race([answer(), failed]);
    // A server may refuse an upload before it has taken all of it.
    if (body && !outgoing.writableEnded) outgoing.destroy();
    return answered;
  } catch (error) {
    outgoing.destroy();
    signal?.throwIfAborted();
    forgetAddresses();
    throw faultOf(error, proxy, request);
  } finally {
    over.abort();
    clearTimeout(timer);
    signal?.removeEventListener('abort', fail);
  }
}

export async function exchange(url: URL, request: HttpRequest): Promise<HttpAnswer> {
  const proxy = proxyFor(url);
  const start = performance.now();
  const log = (outcome: string): void => {
    const how = `${request.prefix?.length ? ` from byte ${request.prefix.length}` : ''}${proxy ? ` through ${proxy.host}` : ''}`;
    debug(
      'request',
      `${request.method ?? 'GET'} ${url.href}${how} -> ${outcome}, ${Math.round(performance.now() - start)} ms`,
    );
  };
  try {
    const answer = await exchangeThrough(proxy, url, request);
    log(`${answer.status}, ${(request.body ?? answer.body).length} bytes`);
    return answer;
  } catch (error) {
    log(error instanceof TransferError ? error.message : 'given up');
    throw error;
  }
}

/** The failure that a status stands for. Those that may pass count as interruptions, which are tried again. */
export function statusFault(status: number, detail = ''): TransferError {
  const mayPass = status >= 500 || status === 408;
  return new TransferError(mayPass ? 'interrupted' : 'refused', `it answered with status ${status}${detail}`);
}
