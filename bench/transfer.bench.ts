// Publishing and fetching beside Genode's tool/depot/publish and download, on real archives of two releases. A
// loopback server counts the requests and the bytes of their answers' bodies.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { DEPOT, input, report, run, scratch, seconds } from './harness.js';

const ARCH = 'x86_64';

interface Traffic {
  bytes: number;
  requests: number;
}

const work = scratch();
let made = 0;
const fresh = (name: string): string => join(work, `${name}-${made++}`);
const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

let served = '';
let traffic: Traffic = { bytes: 0, requests: 0 };
const server = createServer((request, response) => {
  const path = join(served, decodeURIComponent(request.url ?? ''));
  const body = fs.statSync(path, { throwIfNoEntry: false })?.isFile() ? fs.readFileSync(path) : undefined;
  traffic.requests++;
  traffic.bytes += body?.length ?? 0;
  response.writeHead(body ? 200 : 404, { 'content-length': body?.length ?? 0 }).end(body);
});
await once(server.listen(0, '127.0.0.1').unref(), 'listening');
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

// Genode's tools find a provider in <repository>/sculpt/depot. This repository has only the loopback one.
const repository = fresh('repository');
const env = { GNUPGHOME: fresh('gnupg'), REPOSITORIES: repository, SQ: 'false', no_proxy: '*', NO_PROXY: '*' };

/** Not `run`, which would keep the server from answering. */
async function start([program = '', ...args]: readonly string[], more: Record<string, string> = {}): Promise<string> {
  // No input: on the socket that Node would give it, each shell of Genode's makefiles would read ~/.bashrc.
  const child = spawn(program, args, { env: { ...process.env, ...env, ...more }, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  if (status !== 0) throw new Error(`${program} failed: ${stderr}`);
  return stdout;
}

const depot = (store: string, ...args: string[]): Promise<string> => start([...DEPOT, '--store', store, '-q', ...args]);

async function counting(folder: string, action: () => Promise<unknown>): Promise<Traffic> {
  served = folder;
  traffic = { bytes: 0, requests: 0 };
  await action();
  return traffic;
}

function copyOf(folder: string): string {
  const copy = fresh('copy');
  run(['cp', '-a', folder, copy]);
  return copy;
}

interface Release {
  readonly folder: string;
  /** Every pkg and every bin, as both tools name them. */
  readonly names: string[];
  readonly paths: string[];
}

async function release(folder: string, store: string): Promise<Release> {
  const own = fresh('store');
  await depot(own, 'add', folder);
  await depot(store, 'add', folder);
  const all = (await depot(own, 'ls')).split('\n');
  const pkgs = all.filter((path) => path.includes('/pkg/')).map((path) => path.replace('/pkg/', `/pkg/${ARCH}/`));
  const names = [...pkgs, ...all.filter((path) => path.includes(`/bin/${ARCH}/`))];
  return { folder, names, paths: (await depot(own, 'deps', ...names)).trim().split('\n') };
}

async function compare(genode: string, previousFolder: string, currentFolder: string): Promise<void> {
  const publisher = fresh('store');
  const previous = await release(previousFolder, publisher);
  const current = await release(currentFolder, publisher);
  const user = current.names[0]?.split('/')[0] ?? '';
  const provider = join(repository, 'sculpt/depot', user);
  const secret = join(provider, 'secret.asc');
  await depot(publisher, 'key', 'generate', user, '--to', provider);
  fs.writeFileSync(join(provider, 'download'), `${url}\n`);
  fs.mkdirSync(env.GNUPGHOME, { mode: 0o700 });
  await start(['gpg', '--batch', '--import', secret]);
  const newClient = async (): Promise<string> => {
    const store = fresh('client');
    await depot(store, 'provider', 'add', provider);
    return store;
  };

  const [classic, ours, both] = [fresh('classic'), fresh('public'), fresh('public')];
  const publish = (what: Release, to: string, ...more: string[]): Promise<string> =>
    depot(publisher, 'publish', ...what.names, '--to', to, '--key', secret, '--url', url, ...more);
  const tool = (name: string, DEPOT_DIR: string, PUBLIC_DIR: string): Promise<string> =>
    start([join(genode, 'tool/depot', name), ...current.names], { DEPOT_DIR, PUBLIC_DIR });
  const theirPublish = await seconds(() => tool('publish', current.folder, classic), 1);
  const ourPublish = await seconds(() => publish(current, fresh('public')), 1);
  const ourClassic = await seconds(() => publish(current, both, '--classic'), 1);
  await publish(previous, ours);
  const holder = await newClient();
  await counting(ours, () => depot(holder, 'fetch', ...previous.names));
  const ourUpdate = await seconds(() => publish(current, ours), 1);
  report(`tool/depot/publish, ${current.paths.length} archives`, theirPublish, 's');
  report('publish, time against that', ourPublish / theirPublish, 'x', { atMost: 1 });
  report('publish after the previous release, with patches', ourUpdate / theirPublish, 'x', { atMost: 1 });
  report('publish --classic, which writes both kinds of file', ourClassic / theirPublish, 'x');

  const classicBytes = (paths: readonly string[]): number =>
    sum(paths.flatMap((path) => ['.tar.xz', '.tar.xz.sig'].map((end) => fs.statSync(join(classic, path + end)).size)));
  const fetchInto = (store: string, ...words: string[]): Promise<Traffic> =>
    counting(ours, () => depot(store, 'fetch', ...words));
  const first = await fetchInto(await newClient(), ...current.names);
  report('classic files of the selection', classicBytes(current.paths) / 1024, 'KiB');
  report('first fetch, bytes against those', first.bytes / classicBytes(current.paths), 'x', { atMost: 0.66 });
  report('first fetch, requests', first.requests / (2 * current.paths.length), 'x', { atMost: 0.5 });

  for (const [what, flag, atMost] of [
    ['binaries', '--binary', 0.143],
    ['sources', '--source', 0.019],
  ] as const) {
    const paths = (await depot(publisher, 'deps', ...current.names, flag)).trim().split('\n');
    const alone = await fetchInto(await newClient(), ...current.names, flag);
    report(`first fetch of ${what}, bytes`, alone.bytes / classicBytes(paths), 'x', { atMost: 1 });
    const update = await fetchInto(copyOf(holder), ...current.names, flag);
    const changed = paths.filter((path) => !previous.paths.includes(path));
    report(
      `update of ${what}, bytes against the ${changed.length} new classic archives`,
      update.bytes / classicBytes(changed),
      'x',
      { atMost },
    );
  }

  const ratios: number[] = [];
  for (const pkg of current.names.filter((name) => name.includes('/pkg/'))) {
    const paths = (await depot(publisher, 'deps', pkg)).trim().split('\n');
    ratios.push((await fetchInto(await newClient(), pkg)).bytes / classicBytes(paths));
  }
  ratios.sort((a, b) => a - b);
  report('first fetch of one pkg from the whole catalog, bytes: median', ratios[ratios.length >> 1] ?? Number.NaN, 'x');
  report('first fetch of one pkg from the whole catalog, bytes: worst', ratios.at(-1) ?? Number.NaN, 'x');

  const download = async (from: string): Promise<string> => {
    const to = fresh('depot');
    await counting(from, () => tool('download', to, fresh('downloaded')));
    return to;
  };
  const theirFetch = await seconds(() => download(classic));
  let client = '';
  const fetchAndExport = async (): Promise<void> => {
    await fetchInto(client, ...current.names);
    await depot(client, 'export', ...current.names, '--to', fresh('export'));
  };
  const ourFetch = await seconds(fetchAndExport, 3, async () => {
    client = await newClient();
  });
  report('tool/depot/download', theirFetch, 's');
  report('fetch and export, speed against that', theirFetch / ourFetch, 'x', { atLeast: 5 });

  // The download tool exits with 0 whatever happens, so what it unpacked is compared.
  const unpacked = await download(both);
  for (const path of current.paths)
    run(['diff', '-r', '--no-dereference', join(current.folder, path), join(unpacked, path)]);
  report('tool/depot/download from publish --classic: equal to the originals', current.paths.length, 'archives');
}

const genode = input('GENODE_DIR', "the comparison with Genode's tools");
const previous = input('GENODE_DEPOT_PREVIOUS', 'the update from a previous release');
const current = input('GENODE_DEPOT', 'transfers of real archives');
if (genode && previous && current) {
  try {
    await compare(genode, previous, current);
  } finally {
    run(['gpgconf', '--homedir', env.GNUPGHOME, '--kill', 'gpg-agent']);
  }
}
