// Images of 1 GiB, beside cp of the same files.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEPOT, inTurns, peakMiB, report, run, scratch, seconds } from './harness.js';

/** A few large files and many of the size of a component, in MiB. */
const SIZES = [256, 256, ...Array<number>(8).fill(32), ...Array<number>(256).fill(1)];

const folder = scratch();
const source = join(folder, 'depot');
const raw = join(source, 'ada/raw/bulk/1');
const out = join(folder, 'out');
const depot = (...args: string[]): string[] => [...DEPOT, '--store', join(folder, 'store'), '--quiet', ...args];

function clear(): void {
  rmSync(out, { recursive: true, force: true });
  // So that no round pays for the writes of the one before.
  run(['sync', '--file-system', folder]);
}

mkdirSync(raw, { recursive: true });
for (const [index, size] of SIZES.entries()) {
  run(['sh', '-c', `head -c ${size}M /dev/urandom > "$0"`, join(raw, `rom-${index}`)]);
}
mkdirSync(join(source, 'ada/pkg/bulk/1'), { recursive: true });
writeFileSync(join(source, 'ada/pkg/bulk/1/archives'), 'ada/raw/bulk/1\n');
run(depot('add', source));

const CHECKS = {
  dir: ['diff', '-r', '--exclude=.depot-image.json', raw, out],
  'depot-tar': ['sh', '-c', 'test "$(tar -xOf "$0" ada/raw | cksum)" = "$(cd "$1" && cat * | cksum)"', out, raw],
};
const image = (format: string): string[] =>
  depot('image', 'ada/pkg/bulk', '--arch', 'x86_64', '--format', format, '-o', out);

const commands = [['cp', '-r', '--reflink=never', raw, out], ...Object.keys(CHECKS).map(image)];
const [copying = 0, ...building] = await inTurns(
  commands.map((command) => () => run(command)),
  11,
  // Each follows a run of its own. In the memory that an image leaves behind, cp can take half as long again.
  (work) => {
    clear();
    work();
    clear();
  },
);
report('cp of 1 GiB in 266 files', copying, 's');
const verifying = await seconds(() => run(depot('verify')));
report('verify of the store that holds them: time as a multiple of cp', verifying / copying, 'x');

for (const [index, [format, check]] of Object.entries(CHECKS).entries()) {
  const time = building[index] as number;
  report(`image, ${format}`, time, 's');
  report(`image, ${format}: time as a multiple of cp`, time / copying, 'x', { atMost: 2.5 });
  clear();
  report(`image, ${format}: peak memory`, peakMiB(image(format)), 'MiB', { atMost: 300 });
  run(check, { env: { LC_ALL: 'C' } });
}
