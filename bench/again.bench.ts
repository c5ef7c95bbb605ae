// An image and an export of 1 GiB in 64 files, for the first time and over the earlier one, beside cp of the same files.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEPOT, inTurns, report, run, scratch, seconds } from './harness.js';

const [ROMS, ROM_MIB, ROUNDS] = [64, 16, 5];

const folder = scratch();
const at = (...names: string[]): string => join(folder, ...names);
const depot = (...args: string[]): unknown => run([...DEPOT, '--quiet', '--store', at('store'), ...args]);
const [raw, out] = [at('depot/ada/raw/bulk/1'), at('out')];
const sync = (): unknown => run(['sync', '--file-system', folder]);

function writeRandom(file: string): void {
  mkdirSync(join(file, '..'), { recursive: true });
  run(['sh', '-c', `head -c ${ROM_MIB}M /dev/urandom > "$0"`, file]);
}

function clear(): void {
  rmSync(out, { recursive: true, force: true });
  // So that no round pays for the writes of the one before.
  sync();
}

// The two versions of the pkg differ in one ROM.
for (let index = 1; index < ROMS; index++) writeRandom(join(raw, `rom-${index}`));
for (const version of [1, 2]) {
  writeRandom(at(`depot/ada/raw/one/${version}/rom-0`));
  mkdirSync(at(`depot/ada/pkg/bulk/${version}`), { recursive: true });
  writeFileSync(at(`depot/ada/pkg/bulk/${version}/archives`), `ada/raw/bulk/1\nada/raw/one/${version}\n`);
}
depot('add', at('depot'));

function copy(): void {
  run(['cp', '-r', '--reflink=never', `${raw}/.`, at('depot/ada/raw/one/1/rom-0'), `${out}/`]);
}
const image = (version: number): unknown => depot('image', `ada/pkg/bulk/${version}`, '--arch', 'x86_64', '-o', out);
const exportAll = (): unknown => depot('export', 'ada/pkg/bulk/1', '--arch', 'x86_64', '--to', out);
const empty = (): void => {
  clear();
  mkdirSync(out);
};

// Each follows a run of its own. In the memory that an image leaves behind, cp can take half as long again.
const [copying = 0, first = 0] = await inTurns([copy, () => image(1)], ROUNDS, (work) => {
  empty();
  work();
  empty();
});
report(`cp of 1 GiB in ${ROMS} files`, copying, 's');
report('the first image, against cp', first / copying, 'times', { atMost: 2.5 });

let version = 1;
const changed = await seconds(
  () => image(version),
  ROUNDS,
  () => {
    version = 3 - version;
    sync();
  },
);
report('an image over the earlier one, one ROM changed, against cp', changed / copying, 'times', { atMost: 0.5 });
run(['cmp', at(`depot/ada/raw/one/${version}/rom-0`), join(out, 'rom-0')]);
run(['diff', '--recursive', '--exclude=.depot-image.json', '--exclude=rom-0', raw, out]);

clear();
exportAll();
report('an export over the earlier one, against cp', (await seconds(exportAll, ROUNDS, sync)) / copying, 'times');
