// How many requests of a first install wait for one another. The server holds every answer until the client has gone
// quiet, and then sends them all, so the count does not depend on the speed of this machine.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { DEPOT, report, run, scratch } from './harness.js';

const QUIET_MS = Number(process.env.QUIET_MS ?? 600);
const VERSIONS = ['2026-02-26', '2026-04-16'];

/** A pkg of 4 pkgs of 4 pkgs each, with 59 programs among them, and a base system and init: 82 archives to install. */
function writeRelease(depot: string, version: string): void {
  const write = (name: string, content: string | Uint8Array): void => {
    fs.mkdirSync(dirname(join(depot, 'ada', name)), { recursive: true });
    fs.writeFileSync(join(depot, 'ada', name), content);
  };
  const program = (name: string, files = [name]): string => {
    write(`src/${name}/${version}/used_apis`, `base/${version}\n`);
    const noise = createHash('shake256', { outputLength: 20_000 }).update(name + version);
    for (const file of files)
      write(`bin/x86_64/${name}/${version}/${file}`, noise.copy({ outputLength: 20_000 }).digest());
    return `ada/src/${name}/${version}`;
  };
  const pkg = (name: string, listed: readonly string[]): string => {
    write(`pkg/${name}/${version}/archives`, `${listed.join('\n')}\n`);
    return `ada/pkg/${name}/${version}`;
  };
  const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
  const leaves = range(16).map((leaf) =>
    pkg(
      `leaf${leaf}`,
      range(59)
        .filter((at) => at % 16 === leaf)
        .map((at) => program(`program${at}`)),
    ),
  );
  pkg(
    'top',
    range(4).map((middle) => pkg(`middle${middle}`, leaves.slice(4 * middle, 4 * middle + 4))),
  );
  program('base-linux', ['core-linux', 'ld.lib.so', 'timer']);
  program('init');
  write(`api/base/${version}/base.h`, version);
  write('index/26.04', `index\n+ pkg | path: ada/pkg/top/${version}\n-\n`);
}

let [served, rounds, requests] = ['', 0, 0];
let held: (() => void)[] = [];
const quiet = setTimeout(() => {
  if (held.length > 0) rounds++;
  if (process.env.SHOW) console.log('--');
  const answers = held;
  held = [];
  for (const answer of answers) answer();
}, QUIET_MS).unref();
const server = createServer((request, response) => {
  const path = join(served, decodeURIComponent(request.url ?? ''));
  const status = fs.statSync(path, { throwIfNoEntry: false });
  const listing = (): string =>
    fs
      .readdirSync(path)
      .map((name) => `<a href="${name}">${name}</a>`)
      .join('\n');
  const body = status && (status.isFile() ? fs.readFileSync(path) : listing());
  requests++;
  if (process.env.SHOW) console.log(request.url);
  held.push(() => response.writeHead(body === undefined ? 404 : 200).end(body));
  quiet.refresh();
});
await once(server.listen(0, '127.0.0.1').unref(), 'listening');

const [cwd, source] = [scratch(), scratch()];
const provider = [...DEPOT, '--store', join(scratch(), 'store')];
run([...provider, 'key', 'generate', 'ada', '--to', 'key'], { cwd });
for (const version of VERSIONS) {
  writeRelease(source, version);
  run([...provider, 'add', source]);
  const signed = ['--to', 'catalog', '--key', 'key/secret.asc', '--classic', '--force'];
  run([...provider, 'publish', 'ada/pkg/top', 'ada/index/26.04', '--board', 'linux', ...signed], { cwd });
}
const isClassic = (path: string): boolean =>
  /\.(xz|sig)$/.test(path) || (fs.statSync(path).isDirectory() && !path.endsWith('page'));
fs.cpSync(join(cwd, 'catalog/ada'), join(cwd, 'classic/ada'), { recursive: true, filter: isClassic });
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
const table = `[providers.ada]\nurls = ["${url}"]\npubkey = "key/pubkey"\nrelease = "26.04"\n`;
fs.writeFileSync(join(cwd, 'depot.toml'), `board = "linux"\npackages = ["ada/pkg/top"]\n${table}`);

async function install(folder: string, ...flags: string[]): Promise<number> {
  [served, rounds, requests] = [join(cwd, folder), 0, 0];
  if (flags.length === 0) fs.rmSync(join(cwd, 'depot.lock'), { force: true });
  const [node = '', ...args] = [
    ...DEPOT,
    '--store',
    join(scratch(), 'store'),
    'install',
    '-q',
    '--timeout',
    '60',
    ...flags,
  ];
  const [status] = await once(spawn(node, args, { cwd, stdio: ['ignore', 'ignore', 'inherit'] }), 'close');
  const archives = fs.readFileSync(join(cwd, 'depot.lock'), 'utf8').match(/^ada\//gm)?.length;
  if (status !== 0 || archives !== 82) throw new Error(`install ended with ${status}, and locked ${archives} archives`);
  return rounds;
}

const show = (what: string, count: number, atMost?: number): void =>
  report(`${what}, ${requests} requests`, count, 'in a row', atMost ? { atMost } : undefined);
show('first install of 82 archives', await install('catalog'), 8);
show('the same from its lock file', await install('catalog', '--frozen'), 8);
show('first install from a classic mirror', await install('classic'));
show('the same from its lock file', await install('classic', '--frozen'));
