import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import * as openpgp from 'openpgp';
import { afterAll } from 'vitest';
import { newDepot } from './depot.js';
import { scratch, snapshot, writeTree } from './folders.js';

const servers = [];
afterAll(() => {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

export async function listen(server) {
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Serves a folder. `fault(name, body, response)` may answer in its place, or return true to say nothing yet. */
export async function mirror(folder, fault = undefined) {
  const site = { folder, fault, url: '', bytes: 0, names: [], handle: undefined };
  site.handle = (request, response) => {
    const name = decodeURIComponent(request.url).slice(1);
    const path = join(site.folder, name);
    const body = fs.statSync(path, { throwIfNoEntry: false })?.isFile() ? fs.readFileSync(path) : undefined;
    site.names.push(name);
    if (site.fault?.(name, body, response) || response.headersSent) return;
    if (!body) return response.writeHead(404).end('not here');
    const from = Number(/^bytes=(\d+)-$/.exec(request.headers.range)?.[1] ?? 0);
    const range = { 'content-range': `bytes ${from}-${body.length - 1}/${body.length}` };
    site.bytes += body.length - from;
    response.writeHead(from ? 206 : 200, from ? range : {}).end(body.subarray(from));
  };
  site.url = `http://127.0.0.1:${await listen(createServer(site.handle))}`;
  return site;
}

/** Ways to answer wrongly with a file's bytes. */
export const FAULTS = {
  'cuts the connection': (body, response) => {
    response.writeHead(200, { 'content-length': body.length });
    response.write(body.subarray(0, body.length >> 1), () => response.destroy());
  },
  truncates: (body, response) => response.end(body.subarray(0, body.length >> 1)),
  'sends a web page': (_, response) => response.end('<!doctype html><h1>Please log in</h1>'),
  'flips a bit': (body, response) => response.end(body.map((byte, at) => (at === 100 ? byte ^ 1 : byte))),
  'claims a terabyte': (body, response) => response.writeHead(200, { 'content-length': 2 ** 40 }).write(body),
  'sends without end': (_, response) => {
    const more = () => response.destroyed || response.write(Buffer.alloc(65536), more);
    more();
  },
  stalls: (body, response) => response.write(body.subarray(0, 10)),
  drips: (_, response) => {
    const timer = setInterval(() => response.write('.'), 50);
    return response.on('close', () => clearInterval(timer));
  },
};

export async function quickKey(user, options = {}) {
  const userIDs = [{ name: user, comment: 'Genode depot' }];
  const { privateKey, publicKey } = await openpgp.generateKey({ userIDs, subkeys: [], ...options });
  const folder = writeTree({ 'secret.asc': privateKey, pubkey: publicKey });
  return { user, secret: join(folder, 'secret.asc'), pubkey: join(folder, 'pubkey'), privateKey };
}

/** A new store that trusts `key` at the given URLs. */
export async function clientOf(key, ...urls) {
  const depot = newDepot();
  await depot.ok('provider', 'add', key.user, '--pubkey', key.pubkey, ...urls.flatMap((url) => ['--url', url]));
  return depot;
}

export function copyOf(folder) {
  const copy = join(scratch(), 'copy');
  fs.cpSync(folder, copy, { recursive: true });
  return copy;
}

/** A store's blocks and names, and whatever a fetch has left lying in it. */
export const contentOf = ({ store }) =>
  Object.entries(snapshot(store)).filter(([name]) => /^(packs\/|incoming\/|downloads|names$)/.test(name));

/** The names of the files in a folder, with `/` between their components. */
export const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(folder.length + 1))
    .filter((name) => !name.startsWith('.'))
    .sort();

export const bundlesIn = (folder) => filesIn(folder).filter((name) => /^bundles\/[0-9a-f]{2}\/[0-9a-f]+$/.test(name));
