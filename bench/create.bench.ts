// create against Genode's tool/depot/extract, and a build with nothing to do against deps.
import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { copyCheckout, portFreeRecipes } from '../test/support/genode-recipes.js';
import { DEPOT, input, report, run, scratch, seconds } from './harness.js';

const checkout = input('GENODE_DIR', 'create and build');
if (checkout) {
  const genode = copyCheckout(checkout, scratch());
  const archives = portFreeRecipes(genode).whole.map((id) => `genodelabs/${id}`);
  const jobs = `-j${availableParallelism()}`;
  const store = join(scratch(), 'store');
  const depot = (...args: string[]): unknown => run([...DEPOT, ...args, '--store', store]);

  // Also warms the page cache for both.
  depot('create', ...archives, '--genode', genode, '--update-versions');
  const extract = [join(genode, 'tool/depot/extract'), jobs, `DEPOT_DIR=${scratch()}`, ...archives];
  const theirs = await seconds(() => run(extract), 1);
  const ours = await seconds(
    () => depot('create', ...archives, '--genode', genode, jobs),
    3,
    () => rmSync(store, { recursive: true }),
  );
  report(`tool/depot/extract ${jobs}, ${archives.length} recipes`, theirs, 's');
  report(`depot create ${jobs}, into an empty store`, ours, 's');
  report('create, times as fast as extract', theirs / ours, 'x', { atLeast: 2.5 });

  // No compiler is needed to fill the cache: each bin gets a program of a usual size, and all of them differ.
  const builder = 'fill() { mkdir -p "$DEPOT_DIR/$1" && head -c 400000 /dev/urandom > "$DEPOT_DIR/$1/program"; }; fill';
  const sources = archives.filter((archive) => archive.includes('/src/'));
  const selection = [...sources, '--arch', 'x86_64'];
  const build = (): unknown => depot('build', ...selection, '--with', builder);
  build();
  const idle = await seconds(build, 9);
  const deps = await seconds(() => depot('deps', ...selection), 9);
  report(`depot deps, ${sources.length} src archives`, deps, 's');
  report('depot build with nothing to do', idle, 's');
  report('build with nothing to do, times as long as deps', idle / deps, 'x', { atMost: 2 });
}
