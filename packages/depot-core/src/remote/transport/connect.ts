// Choosing among a host's addresses, as RFC 8305 has it. Node gives an address up when it tries the next one after
// 250 ms, and so never reaches a distant host whose other address does not work (nodejs/node#54359).
import dns, { type LookupAddress } from 'node:dns';
import { connect, type LookupFunction, type Socket } from 'node:net';

const HEAD_START_MS = 250;
const REMEMBERED_MS = 60_000;

const winners = new Map<string, { address: LookupAddress; until: number }>();

/** In the resolver's order, but with the two families taking turns. */
function alternating(addresses: readonly LookupAddress[]): LookupAddress[] {
  const rank = (address: LookupAddress): number =>
    addresses.filter(({ family }) => family === address.family).indexOf(address);
  return addresses.toSorted((a, b) => rank(a) - rank(b));
}

/** The first address to accept a connection. Each has a head start on the next, and none is given up. */
function race(addresses: readonly LookupAddress[], port: number, signal: AbortSignal): Promise<LookupAddress> {
  const waiting = [...addresses];
  const sockets: Socket[] = [];
  const errors: NodeJS.ErrnoException[] = [];
  let timer: NodeJS.Timeout | undefined;
  return new Promise<LookupAddress>((resolve, reject) => {
    const tryNext = (): void => {
      clearTimeout(timer);
      const address = waiting.shift();
      if (!address) {
        // That a machine has no route for one family says least.
        if (errors.length === addresses.length) reject(errors.find(({ code }) => code === 'ECONNREFUSED') ?? errors[0]);
        return;
      }
      timer = setTimeout(tryNext, HEAD_START_MS);
      const socket = connect({ host: address.address, port }, () => resolve(address));
      sockets.push(socket);
      socket.on('error', (error) => {
        errors.push(error);
        tryNext();
      });
    };
    signal.addEventListener('abort', () => reject(signal.reason));
    tryNext();
  }).finally(() => {
    clearTimeout(timer);
    for (const socket of sockets) socket.destroy();
  });
}

/**
 * Options for a connection to the host of `url`. The winner of a race serves later connections too. `signal` ends a
 * race, which would else keep the process alive.
 */
export function quickestAddress(url: URL, signal: AbortSignal): { lookup: LookupFunction; autoSelectFamily: false } {
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const choose = async (host: string): Promise<LookupAddress> => {
    const key = `${host} ${port}`;
    const known = winners.get(key);
    if (known && known.until > Date.now()) return known.address;
    const addresses = await new Promise<LookupAddress[]>((resolve, reject) =>
      dns.lookup(host, { all: true }, (error, found) => (error ? reject(error) : resolve(found))),
    );
    signal.throwIfAborted();
    if (addresses.length === 1) return addresses[0] as LookupAddress;
    const address = await race(alternating(addresses), port, signal);
    winners.set(key, { address, until: Date.now() + REMEMBERED_MS });
    return address;
  };
  const lookup: LookupFunction = (host, { all }, done) =>
    void choose(host).then(
      (found) => done(null, all ? [found] : found.address, found.family),
      (error: Error) => done(error, ''),
    );
  return { lookup, autoSelectFamily: false };
}

/** After a failure the next connection looks again, since the address may have gone. */
export const forgetAddresses = (): void => winners.clear();
