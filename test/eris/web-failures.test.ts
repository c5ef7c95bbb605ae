// The codes with which `eris decode` reports a web server's failures are those of the first release.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';

const depot = newDepot();
const answering = (status, body) => (_, response) => response.writeHead(status).end(body);

test.each([
  ['status 500', 'http-failed', answering(500)],
  ['status 401', 'http-failed', answering(401)],
  ['status 403', 'http-failed', answering(403)],
  ['a broken connection', 'http-failed', (request) => request.socket.destroy()],
  ['status 404', 'missing-block', answering(404)],
  ['a long page', 'wrong-block-size', answering(200, 'x'.repeat(40_000))],
  ['a query in the URL', 'bad-argument', answering(404), '/?a=b'],
])('%s is %s', async (_, code, listener, path = '') => {
  const folder = writeTree({ in: 'text' });
  const { urn } = await depot.json('eris', 'encode', join(folder, 'in'), '--to', join(folder, 'blocks'));
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const from = `http://127.0.0.1:${server.address().port}${path}`;
  const args = [urn, '--from', from, '-o', join(folder, 'out'), '--json'];
  const { status, stdout, stderr } = await depot.run('eris', 'decode', ...args);
  expect(status).toBe(1);
  expect(/"code": ?"([^"]+)"/.exec(stdout + stderr)?.[1]).toBe(code);
});
