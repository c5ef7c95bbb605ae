import { type Served, serve } from '../remote/serve.js';
import { requireWholeNumber } from '../request/options.js';

export interface ServeDepotOptions {
  /** By default 8080. With 0 a free port is taken. */
  readonly port?: number | undefined;
  /** By default 127.0.0.1. */
  readonly host?: string | undefined;
}

/**
 * Serves a published depot over HTTP, until `close` is called.
 * @example
 * const { url, close } = await serveDepot('depot', { port: 0 });
 * await close();
 */
export async function serveDepot(folder: string, options: ServeDepotOptions = {}): Promise<Served> {
  const { port = 8080, host = '127.0.0.1' } = options;
  requireWholeNumber('port', port, 0, 65535);
  return serve(folder, host, port);
}
