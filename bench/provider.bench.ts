// A provider with much to publish: a depot of 240 MB beside casync, ten thousand archives, and one archive of 1 GiB.
// DEPOT_BENCH_PART=depot, catalog or archive runs one of the three.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { DEPOT, inTurns, peakMiB, REFERENCE_DATA, report, run, scratch, seconds } from './harness.js';

const work = scratch();
let made = 0;
const fresh = (name: string): string => join(work, `${name}-${made++}`);
const depot = (store: string, ...args: string[]): string[] => [...DEPOT, '--quiet', '--store', store, ...args];
const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

const keys = fresh('keys');
run([...DEPOT, 'key', 'generate', 'ada', '--to', keys]);
const publish = (store: string, to: string, ...args: string[]): string[] =>
  depot(store, 'publish', ...args, '--to', to, '--key', join(keys, 'secret.asc'));

function clientOf(mirror: string): string {
  const store = fresh('client');
  run(depot(store, 'provider', 'add', 'ada', '--pubkey', join(keys, 'pubkey'), '--url', `file://${mirror}`));
  return store;
}

const movedBy = (client: string, ...words: string[]): number =>
  JSON.parse(run(depot(client, 'fetch', ...words, '--json')).stdout).moved;

/** The size of each file below a folder, by its path and the time of its last change. */
function filesBelow(folder: string): Map<string, number> {
  const lines = run(['find', folder, '-type', 'f', '-printf', '%s %T@ %p\\n']).stdout.trim().split('\n');
  return new Map(lines.map((line) => [line, Number.parseInt(line, 10)]));
}

function write(path: string, content: string | Uint8Array): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
}

async function largeDepot(): Promise<void> {
  const [source, store] = [fresh('depot'), fresh('store')];
  const all = ['ada/pkg/all/1', '--arch', 'x86_64'];
  run([join(REFERENCE_DATA, 'bin/large-depot'), source]);
  run(depot(store, 'add', source));
  let [chunks, compact] = ['', ''];
  const make = (): void => {
    chunks = fresh('casync');
    run(['casync', 'make', `--store=${chunks}`, `${chunks}.caidx`, source]);
  };
  const publishFast = (): void => {
    compact = fresh('compact');
    run(publish(store, compact, ...all, '--compact', '--effort', 'fast'));
  };
  const [making = 0, fast = 0] = await inTurns([make, publishFast], 3);
  const [theirs, ours] = [filesBelow(chunks), filesBelow(compact)];
  report('casync make', making, 's');
  report('publish --compact --effort fast, time against that', fast / making, 'x', { atMost: 3 });
  report('  bytes against its chunks', sum([...ours.values()]) / sum([...theirs.values()]), 'x', { atMost: 1 });
  report('  files', ours.size, '', { atMost: 1000 });

  const usual = fresh('public');
  const best = await seconds(() => run(publish(store, usual, ...all)), 1);
  report('publish without options, time against casync make', best / making, 'x', { atMost: 15 });
  report('  a first fetch', movedBy(clientOf(usual), ...all) / 2 ** 20, 'MiB', { atMost: 49 });
}

/** Adds small pkgs of three archives each, and returns their names. */
function addPkgs(store: string, first: number, count: number): string[] {
  const source = fresh('depot');
  const names = Array.from({ length: count }, (_, index) => `app${first + index}`);
  for (const name of names) {
    write(join(source, `ada/pkg/${name}/1/README`), `The program ${name}\n`);
    write(join(source, `ada/pkg/${name}/1/archives`), `ada/src/${name}/1\n`);
    write(join(source, `ada/src/${name}/1/main.cc`), `int ${name}();\n`);
    write(join(source, `ada/bin/x86_64/${name}/1/${name}.data`), name.repeat(100));
  }
  run(depot(store, 'add', source));
  return names.map((name) => `ada/pkg/x86_64/${name}/1`);
}

async function longCatalog(): Promise<void> {
  const sites = [334, 3334].map((count) => {
    const [store, mirror] = [fresh('store'), fresh('compact')];
    const pkgs = addPkgs(store, 0, count);
    run(publish(store, mirror, ...pkgs, '--compact'));
    return { store, mirror, pkgs };
  });
  const ROUNDS = 5;
  const source = fresh('depot');
  for (let round = 0; round < ROUNDS; round++) write(join(source, `ada/raw/more${round}/1/data`), `more ${round}`);
  for (const { store } of sites) run(depot(store, 'add', source));
  const written = sites.map((): number[] => []);
  const times = sites.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, { store, mirror }] of sites.entries()) {
      const before = filesBelow(mirror);
      times[index]?.push(await seconds(() => run(publish(store, mirror, `ada/raw/more${round}/1`)), 1));
      written[index]?.push(sum([...filesBelow(mirror)].map(([file, size]) => (before.has(file) ? 0 : size))));
    }
  }
  const median = (values: readonly number[] = []): number => values.toSorted((a, b) => a - b)[ROUNDS >> 1] ?? 0;
  report('publishing one more archive to 1,000', median(times[0]), 's');
  report('  to 10,000, against that', median(times[1]) / median(times[0]), 'x', { atMost: 1.5 });
  report('bytes that it writes at 1,000', median(written[0]) / 1024, 'KiB');
  report('  at 10,000, against those', median(written[1]) / median(written[0]), 'x', { atMost: 1.5 });

  const { store = '', mirror = '', pkgs = [] } = sites[1] ?? {};
  const usual = fresh('public');
  run(publish(store, usual, ...pkgs));
  for (const [kind, target] of Object.entries({ compact: mirror, usual })) {
    const moved = movedBy(clientOf(target), 'ada/pkg/x86_64/app1700');
    report(`one small pkg of 10,000 archives, for a new client: ${kind}`, moved / 1024, 'KiB', { atMost: 16 });
  }
}

/** This machine's own programs and libraries, up to 1 GiB. */
function realBinaries(): string[] {
  const found = run([
    'find',
    '/usr/bin',
    '/usr/lib',
    '-type',
    'f',
    '-size',
    '+15k',
    '-size',
    '-60M',
    '-printf',
    '%p\\n',
  ]);
  const files: string[] = [];
  let room = 2 ** 30;
  for (const file of found.stdout.trim().split('\n').sort()) {
    if (room <= 0) break;
    if (!/^\/usr\/bin\/|\.(so|a)(\.|$)/.test(file)) continue;
    files.push(file);
    room -= fs.statSync(file).size;
  }
  return files;
}

/** As a rebuild does: something is inserted, and addresses change all through the file. */
function rebuilt(content: Buffer): Buffer {
  const changed = Buffer.concat([content.subarray(0, 5000), Buffer.alloc(300, 'new code'), content.subarray(5000)]);
  for (let at = 0; at < changed.length; at += 200) changed[at] = (changed[at] ?? 0) + 44;
  return changed;
}

function largeArchive(): void {
  const [source, store, mirror] = [fresh('archive'), fresh('store'), fresh('compact')];
  const files = realBinaries();
  for (const [index, file] of files.entries()) write(join(source, String(index)), fs.readFileSync(file));
  report(`one archive of ${files.length} real binaries`, sum([...filesBelow(source).values()]) / 2 ** 20, 'MiB');
  const client = clientOf(mirror);
  const release = (version: number): number => {
    const path = `ada/raw/large/${version}`;
    run(depot(store, 'add', source, '--as', path));
    const memory = peakMiB(publish(store, mirror, path, '--compact', '--effort', 'fast'));
    report(`publish of version ${version}: peak memory`, memory, 'MiB', { atMost: 300 });
    const result = fresh('result');
    const fetching = ['sh', '-c', `"$@" > ${result}`, 'sh', ...depot(client, 'fetch', path, '--json')];
    report(`fetch of version ${version}: peak memory`, peakMiB(fetching), 'MiB', { atMost: 300 });
    return JSON.parse(fs.readFileSync(result, 'utf8')).moved;
  };
  const first = release(1);
  for (let index = 50; index < files.length; index += 100) {
    const file = join(source, String(index));
    write(file, rebuilt(fs.readFileSync(file)));
  }
  report('first fetch', first / 2 ** 20, 'MiB');
  report('update after a change to 1% of the files, against that', (100 * release(2)) / first, '%', { atMost: 3 });
}

const PARTS = { depot: largeDepot, catalog: longCatalog, archive: largeArchive };
for (const [name, part] of Object.entries(PARTS)) if ((process.env.DEPOT_BENCH_PART ?? name) === name) await part();
