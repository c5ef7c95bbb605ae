// The store's memory with a huge file, and its times with ten times the archives.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEPOT, peakMiB, referenceDepot, report, run, scratch, seconds, sideBySide } from './harness.js';

const folder = scratch();
const depot = (store: string, ...args: string[]): string[] => [...DEPOT, '--store', store, ...args];

function hugeFile(): void {
  const [store, source, out] = ['huge-store', 'huge', 'huge-out'].map((name) => join(folder, name)) as [
    string,
    string,
    string,
  ];
  mkdirSync(source);
  run(['sh', '-c', 'head -c 4G /dev/urandom > "$0"', join(source, 'file')]);
  const limit = { atMost: 300 };
  report('add a 4 GiB file: peak memory', peakMiB(depot(store, 'add', source, '--as', 'ada/raw/huge/1')), 'MiB', limit);
  report('export it: peak memory', peakMiB(depot(store, 'export', 'ada/raw/huge/1', '--to', out)), 'MiB', limit);
  run(['cmp', join(source, 'file'), join(out, 'ada/raw/huge/1/file')]);
  rmSync(out, { recursive: true });
  const piped = ['bash', '-o', 'pipefail', '-c', '"$@" | cmp - "$0"', join(source, 'file')];
  report(
    'cat it into a pipe: peak memory',
    peakMiB([...piped, ...depot(store, 'cat', 'ada/raw/huge/1/file')]),
    'MiB',
    limit,
  );
  for (const path of [store, source]) rmSync(path, { recursive: true });
}

/** Ten users' depots. Every file differs between them, so that sharing does not make the large store cheap. */
function tenfold(original: string): string {
  const large = join(folder, 'tenfold');
  cpSync(original, large, { recursive: true });
  for (let copy = 1; copy < 10; copy++) {
    const user = join(large, `user${copy}`);
    cpSync(join(original, 'genodelabs'), user, { recursive: true });
    for (const entry of readdirSync(user, { recursive: true, withFileTypes: true })) {
      if (!entry.isFile()) continue;
      const path = join(entry.parentPath, entry.name);
      writeFileSync(
        path,
        `${readFileSync(path, 'utf8').replaceAll('genodelabs/', `user${copy}/`)}\n${' '.repeat(copy)}\n`,
      );
    }
  }
  return large;
}

async function scale(): Promise<void> {
  const original = referenceDepot('26.04');
  const small = { source: original, store: join(folder, 'small') };
  const large = { source: tenfold(original), store: join(folder, 'large') };
  type Size = typeof small;
  const compare = (what: string, [smallTime = 0, largeTime = 0]: number[], atMost: number): void => {
    report(`${what}, 26.04`, smallTime * 1000, 'ms');
    report(`${what}, ten times the archives`, largeTime / smallTime, 'x', { atMost });
  };
  const add = ({ source, store }: Size): unknown => run(depot(store, 'add', source));
  const both = async (time: (size: Size) => Promise<number>): Promise<number[]> => [
    await time(small),
    await time(large),
  ];

  compare(
    'add everything',
    await both((size) =>
      seconds(
        () => add(size),
        3,
        () => rmSync(size.store, { recursive: true, force: true }),
      ),
    ),
    12,
  );
  for (const command of ['deps', 'resolve']) {
    const lines = [small, large].map(({ store }) => depot(store, command, 'genodelabs/pkg/wm', '--arch', 'x86_64'));
    compare(`${command} of one pkg`, await sideBySide(lines, 21), 1.3);
  }
  compare('gc with everything kept', await both(({ store }) => seconds(() => run(depot(store, 'gc')))), 12);
  const fillAndRemove = (size: Size): void => {
    add(size);
    run(depot(size.store, 'rm', ...run(depot(size.store, 'ls')).stdout.trim().split('\n')));
  };
  compare(
    'gc with everything removed',
    await both((size) =>
      seconds(
        () => run(depot(size.store, 'gc')),
        3,
        () => fillAndRemove(size),
      ),
    ),
    12,
  );
}

await scale();
hugeFile();
