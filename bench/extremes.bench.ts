// Archives at the two extremes: bytes that do not compress, and very many files.
import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEPOT, inTurns, peakMiB, report, run, scratch } from './harness.js';

const [RANDOM_MIB, FILES] = [64, 100_000];

const folder = scratch();
const at = (...names: string[]): string => join(folder, ...names);
const depot = (store: string, ...args: string[]): string[] => [...DEPOT, '--quiet', '--store', at(store), ...args];
const publish = (archive: string, ...options: string[]): string[] =>
  depot('store', 'publish', archive, '--to', at('mirror'), '--compact', ...options);
const clear = (): void => rmSync(at('mirror'), { recursive: true, force: true });

mkdirSync(at('random'));
writeFileSync(at('random/bytes'), randomBytes(RANDOM_MIB * 2 ** 20));
run(depot('store', 'add', at('random'), '--as', 'ada/raw/random/1'));
const efforts = [['--effort', 'fast'], []].map((options) => () => run(publish('ada/raw/random/1', ...options)));
const [fast = 0, usual = 0] = await inTurns(efforts, 5, clear);
report(`publish --effort fast of ${RANDOM_MIB} MiB of random bytes`, fast, 's');
report('the same at the default effort, against that', usual / fast, 'times', { atMost: 1.5 });

for (let index = 0; index < FILES; index++) {
  const part = at('many/drivers', `part${Math.floor(index / 100)}`);
  if (index % 100 === 0) mkdirSync(part, { recursive: true });
  writeFileSync(join(part, `source_file_${index}.c`), `int value_${index} = ${index ** 2};\n`.repeat(1 + (index % 60)));
}
run(depot('store', 'add', at('many'), '--as', 'ada/raw/many/1'));
for (const effort of ['fast', 'best']) {
  const [what, publishing] = [`${FILES} files, --effort ${effort}`, publish('ada/raw/many/1', '--effort', effort)];
  clear();
  report(`${what}: publish, peak memory`, peakMiB(publishing), 'MiB', { atMost: 300 });
  const fetching = depot(`store-${effort}`, 'fetch', run(publishing).stdout.trim(), '--from', at('mirror'));
  report(`${what}: fetch, peak memory`, peakMiB(fetching), 'MiB', { atMost: 300 });
}
