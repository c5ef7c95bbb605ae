// Real servers on loopback, which a test file starts for itself.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll } from 'vitest';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import { scratch } from './folders.js';

const children = [];
afterAll(() => {
  for (const child of children.splice(0)) child.kill('SIGKILL');
});

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

async function start(program, args, port) {
  const child = spawn(findProgram(program), args, { stdio: ['ignore', 'ignore', 'pipe'] });
  children.push(child);
  let said = '';
  child.stderr.on('data', (chunk) => (said += chunk));
  while (child.exitCode === null) {
    const socket = connect(port, '127.0.0.1');
    const isUp = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (isUp) return;
    await sleep(20);
  }
  throw new Error(`${program} did not start: ${said}`);
}

/** Starts nginx with `http` as its http block, which listens on `port`. Gives the function that reads its log. */
export async function nginx(port, http) {
  const home = scratch();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${home}/${kind};`,
  );
  const format = '$server_port|$status|$request_uri|$http_authorization|$http_via|$sent_http_content_encoding';
  fs.writeFileSync(
    join(home, 'nginx.conf'),
    `daemon off; master_process off; pid ${home}/pid; error_log stderr crit; events {}
     http { ${temporary.join(' ')} log_format all '${format}'; access_log ${home}/log all; ${http} }`,
  );
  await start('nginx', ['-p', home, '-c', join(home, 'nginx.conf')], port);
  return () =>
    fs
      .readFileSync(join(home, 'log'), 'utf8')
      .split('\n')
      .filter(Boolean)
      .map((line) => line.split('|').map((field) => (field === '-' ? '' : field)))
      .map(([at, status, path, authorization, via, encoding]) => ({
        port: Number(at),
        status: Number(status),
        path,
        authorization,
        via,
        encoding,
      }));
}

/** Starts a forward proxy with these further lines of settings, and gives its host and port. */
export async function tinyproxy(settings = '') {
  const [port] = await freePorts(1);
  const file = join(scratch(), 'tinyproxy.conf');
  fs.writeFileSync(file, `Port ${port}\nListen 127.0.0.1\nLogLevel Critical\nMaxClients 50\nTimeout 30\n${settings}\n`);
  await start('tinyproxy', ['-d', '-c', file], port);
  return `127.0.0.1:${port}`;
}
