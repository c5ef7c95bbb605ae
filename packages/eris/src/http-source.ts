// Blocks from a web server.
import { onAbort } from './abort.js';
import type { BlockSource } from './blocks.js';
import { concatBytes } from './bytes.js';
import { formatReference } from './capability.js';
import { ErisError, quote } from './errors.js';
import { mapLimited } from './pipeline.js';

/** What stands between the base URL and a block's reference. */
const LAYOUTS = { blocks: 'blocks/', n2r: 'uri-res/N2R?urn:blake2b:', flat: '' } as const;
export type HttpLayout = keyof typeof LAYOUTS;

export interface HttpOptions {
  /** By default each is tried until one gives a block. */
  readonly layout?: HttpLayout | undefined;
  /** Requests under way at once, among all readers. By default 8. */
  readonly concurrency?: number | undefined;
  /** Milliseconds that one request may take. By default 30,000. */
  readonly timeout?: number | undefined;
  /** For credentials, proxies or retries. */
  readonly fetch?: ((url: string, init: { signal: AbortSignal }) => Promise<Response>) | undefined;
}

export class HttpBlockSource implements BlockSource {
  readonly #base: string;
  readonly #options: HttpOptions;
  readonly #concurrency: number;
  readonly #queue: (() => void)[] = [];
  #running = 0;
  #layout: HttpLayout | undefined;

  constructor(url: string | URL, options: HttpOptions = {}) {
    const base = URL.canParse(url) ? new URL(url) : undefined;
    if (!base || !/^https?:$/.test(base.protocol)) {
      throw new ErisError('bad-argument', `${quote(String(url))} is not an HTTP or HTTPS URL`);
    }
    if (base.username || base.password || base.search) {
      throw new ErisError('bad-argument', `the URL for blocks at ${base.host} must have no user, password or query`);
    }
    this.#base = base.origin + base.pathname.replace(/\/?$/, '/');
    this.#options = options;
    this.#concurrency = Math.max(options.concurrency ?? 8, 1);
    this.#layout = options.layout;
  }

  get(references: readonly Uint8Array[], signal?: AbortSignal): Promise<(Uint8Array | undefined)[]> {
    return mapLimited(references, this.#concurrency, async (reference) => {
      if (this.#running < this.#concurrency) this.#running++;
      else await new Promise<void>((resolve) => this.#queue.push(resolve));
      try {
        return await this.#find(formatReference(reference), signal);
      } finally {
        const next = this.#queue.shift();
        if (next) next();
        else this.#running--;
      }
    });
  }

  async #find(name: string, signal: AbortSignal | undefined): Promise<Uint8Array | undefined> {
    const known = this.#layout;
    const answers: (Uint8Array | number)[] = [];
    for (const layout of known ? [known] : (Object.keys(LAYOUTS) as HttpLayout[])) {
      const answer = await this.#request(this.#base + LAYOUTS[layout] + name, signal);
      // Some servers answer every path with a page, which must not settle the layout.
      if (typeof answer !== 'number' && (answer.length === 1024 || answer.length === 32768)) {
        this.#layout = layout;
        return answer;
      }
      answers.push(answer);
    }
    const body = answers.find((answer) => typeof answer !== 'number');
    if (body) return body;
    const isAbsent = answers.some((status) => status === 404 || status === 410);
    const failure = answers.find((status) => (status as number) >= 500) ?? (isAbsent ? undefined : answers[0]);
    if (failure === undefined) return undefined;
    throw new ErisError('http-failed', `${this.#base} answered with status ${failure} for block urn:blake2b:${name}`, {
      hint: 'check the URL, or try again later',
    });
  }

  /** The body, or else the status. */
  async #request(url: string, signal: AbortSignal | undefined): Promise<Uint8Array | number> {
    signal?.throwIfAborted();
    const { timeout = 30_000, fetch: send = fetch } = this.#options;
    const request = new AbortController();
    const abort = (): void => request.abort(new Error(`no answer within ${timeout / 1000} s`));
    const timer = setTimeout(abort, timeout);
    const stopListening = onAbort(signal, abort);
    try {
      const response = await send(url, { signal: request.signal });
      const body = await readBlock(response);
      return response.status === 200 ? body : response.status;
    } catch (cause) {
      signal?.throwIfAborted();
      const { message } = ((cause as Error).cause ?? cause) as Error;
      throw new ErisError('http-failed', `cannot get ${url}: ${message || (cause as Error).message}`, {
        hint: 'check the URL and the connection',
        cause,
      });
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }
}

/** Stops once the body is too long for a block, so that a server cannot fill the memory. */
async function readBlock(response: Response): Promise<Uint8Array> {
  const reader = response.body?.getReader();
  const chunks: Uint8Array[] = [];
  for (let length = 0; reader && length <= 32768; ) {
    const { done, value } = await reader.read();
    if (done) return concatBytes(chunks);
    chunks.push(value);
    length += value.length;
  }
  await reader?.cancel();
  return concatBytes(chunks);
}
