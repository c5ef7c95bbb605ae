// Keeping a mirror that has had 300 releases, each beside the same work after few of them.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { DEPOT, inTurns, report, run, scratch } from './harness.js';

const core: typeof import('@eris-depot/core') = await import(pathToFileURL(resolve('dist/core.js')).href);
const work = scratch();
const [store, mirror, key] = [join(work, 'store'), join(work, 'public'), join(work, 'keys/secret.asc')];
const depot = (...args: string[]): string[] => [...DEPOT, '--quiet', '--store', store, ...args];
const after = (releases: number): string => join(work, `after-${releases}`);

function write(name: string, content: string): void {
  const path = join(work, 'depot', name);
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
}

run([...DEPOT, 'key', 'generate', 'ada', '--to', dirname(key)]);
const versions = Array.from({ length: 300 }, (_, index) => index + 1);
for (const version of versions) {
  write(`ada/pkg/app/${version}/archives`, `ada/src/app/${version}\n`);
  write(`ada/src/app/${version}/main.cc`, `int version = ${version};\n`);
  write(`ada/bin/x86_64/app/${version}/app.data`, `version ${version} `.repeat(100));
}
run(depot('add', join(work, 'depot')));
for (const version of versions) {
  await core.publishArchives(store, [`ada/pkg/x86_64/app/${version}`], {
    to: mirror,
    key,
    compact: true,
    effort: 'fast',
  });
  if ([2, 30, 300].includes(version)) run(['cp', '-a', mirror, after(version)]);
}

/** What a second copy from a web server asks for. */
async function idleCopy(folder: string): Promise<{ requests: number; bytes: number }> {
  let asked = { requests: 0, bytes: 0 };
  const server = createServer((request, response) => {
    const path = join(folder, decodeURIComponent(request.url ?? ''));
    const body = fs.existsSync(path) ? fs.readFileSync(path) : undefined;
    asked = { requests: asked.requests + 1, bytes: asked.bytes + (body?.length ?? 0) };
    response.writeHead(body ? 200 : 404).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const [program = '', ...args] = depot('mirror', 'copy', url, `${folder}-copy`);
  for (const _ of ['first', 'second']) {
    asked = { requests: 0, bytes: 0 };
    await promisify(execFile)(program, args);
  }
  server.close();
  return asked;
}

const [young, old] = [await idleCopy(after(2)), await idleCopy(after(300))];
report('mirror copy with nothing new, after 2 releases', young.requests, 'requests');
report('  after 300, against that', old.requests / young.requests, 'x', { atMost: 1 });
report('  bytes after 2', young.bytes / 1024, 'KiB');
report('  bytes after 300', old.bytes / 1024, 'KiB');

const WAYS = { '': [], ' --keep-latest 3 --grace 0': ['--keep-latest', '3', '--grace', '0', '--key', key] };
for (const [flags, args] of Object.entries(WAYS)) {
  const place = (releases: number): string => `${after(releases)}-pruned`;
  // A store of its own, which has signed nothing at that place.
  const pruner = join(work, 'pruner');
  const works = [30, 300].map(
    (releases) => () => run([...DEPOT, '--store', pruner, 'mirror', 'prune', place(releases), ...args]),
  );
  const [few = 0, many = 0] = await inTurns(works, 3, (next) => {
    const releases = next === works[0] ? 30 : 300;
    run(['rm', '-rf', pruner, place(releases)]);
    run(['cp', '-a', after(releases), place(releases)]);
  });
  report(`mirror prune${flags}, after 30 releases`, few, 's');
  report('  after 300, against that', many / few, 'x', { atMost: 10 });
}
