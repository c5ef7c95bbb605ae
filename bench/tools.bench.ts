// The stand-ins against Genode's own tool/depot, with the same command lines.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { copyCheckout, portFreeRecipes } from '../test/support/genode-recipes.js';
import { DEPOT, input, inTurns, referenceDepot, report, run, scratch } from './harness.js';

// Each scratch folder is removed by a listener of its own.
process.setMaxListeners(50);

const JOBS = `-j${availableParallelism()}`;
const LARGE_PKG = 'genodelabs/pkg/x86_64/sculpt_distribution-pc/2026-04-16';

/** Times one command line with Genode's tool and with the stand-in. `prepare` runs before each and is not timed. */
type Compare = (
  what: string,
  line: readonly [tool: string, ...args: string[]],
  how: { readonly rounds: number; readonly atLeast?: number; readonly prepare?: () => unknown },
) => Promise<void>;

function comparer(genode: string): Compare {
  const ours = scratch();
  run([...DEPOT, 'tools', '--to', ours, '--genode', genode]);
  const env = { GENODE_DIR: genode, DEPOT_STORE: '', GNUPGHOME: scratch() };
  return async (what, [tool, ...args], { rounds, atLeast, prepare }) => {
    const works = [join(genode, 'tool/depot'), ours].map((folder) => () => run([join(folder, tool), ...args], { env }));
    const [theirs = 0, mine = 0] = await inTurns(works, rounds, prepare);
    report(`Genode's ${tool}, ${what}`, theirs, 's');
    report(`the stand-in for ${tool}`, mine, 's');
    report(`${tool}, times as fast`, theirs / mine, 'x', atLeast === undefined ? undefined : { atLeast });
  };
}

/** The tools run in a checkout of their own, whose only provider is on this machine. */
async function compareDownloads(
  checkout: string,
  what: string,
  source: string,
  goals: readonly string[],
): Promise<void> {
  const [genode, store, published] = [scratch(), join(scratch(), 'store'), scratch()];
  const provider = join(genode, 'repos/local/sculpt/depot/genodelabs');
  fs.cpSync(join(checkout, 'tool/depot'), join(genode, 'tool/depot'), { recursive: true });
  const depot = (...args: string[]): unknown => run([...DEPOT, ...args, '--store', store]);
  depot('key', 'generate', 'genodelabs', '--to', provider);
  depot('add', source, '--force');
  depot('publish', ...goals, '--to', published, '--key', join(provider, 'secret.asc'), '--classic', '--force');

  const [node = '', ...command] = DEPOT;
  const server = spawn(node, [...command, 'serve', published, '--port', '0', '--json'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  try {
    const { port } = new URL(JSON.parse(String((await once(server.stdout, 'data'))[0])).url);
    fs.writeFileSync(join(provider, 'download'), `http://127.0.0.1:${port}\n`);
    let hasRun = false;
    const checkAndEmpty = (): void => {
      // Genode's download exits 0 whatever has happened.
      if (hasRun) run([join(genode, 'tool/depot/dependencies'), ...goals.slice(0, 1)]);
      for (const name of ['depot', 'public']) fs.rmSync(join(genode, name), { recursive: true, force: true });
      hasRun = true;
    };
    // Without -j, as Goa calls it. With it, the jobs of Genode's tool remove each other's copy of the key, and fail.
    await comparer(genode)(what, ['download', ...goals], { rounds: 1, atLeast: 4, prepare: checkAndEmpty });
    // As a provider that has only ever used Genode's tools.
    for (const name of fs.readdirSync(join(published, 'genodelabs'), { withFileTypes: true }))
      if (name.isFile()) fs.rmSync(join(published, 'genodelabs', name.name));
    await comparer(genode)('the same from tarballs alone', ['download', ...goals], {
      rounds: 1,
      prepare: checkAndEmpty,
    });
    checkAndEmpty();
  } finally {
    server.kill();
  }
}

const checkout = input('GENODE_DIR', 'the stand-ins for tool/depot');
const only = process.env.DEPOT_BENCH_TOOL;
if (checkout && (only ?? 'dependencies') === 'dependencies') {
  const [compare, folder] = [comparer(checkout), `DEPOT_DIR=${referenceDepot('26.04')}`];
  await compare('Sculpt for the PC, 276 archives', ['dependencies', LARGE_PKG, folder], { rounds: 7, atLeast: 4 });
  await compare('one small pkg', ['dependencies', 'genodelabs/pkg/x86_64/wm/2026-04-16', folder], { rounds: 7 });
}
if (checkout && (only ?? 'download') === 'download') {
  await compareDownloads(checkout, 'Sculpt for the PC, small files', referenceDepot('26.04'), [LARGE_PKG]);
  const real = input('GENODE_DEPOT', 'download of real archives');
  if (real) {
    const families = [
      'pkg/x86_64/drivers_interactive-linux',
      'pkg/x86_64/nano3d',
      'bin/x86_64/base-linux',
      'bin/x86_64/init',
    ];
    const versionOf = (family: string): string | undefined =>
      fs.readdirSync(join(real, 'genodelabs', family.replace('pkg/x86_64', 'pkg'))).sort()[0];
    const goals = families.map((family) => `genodelabs/${family}/${versionOf(family)}`);
    await compareDownloads(checkout, 'a graphical system, real files', real, goals);
  }
}
if (checkout && (only ?? 'extract') === 'extract') {
  const genode = copyCheckout(checkout, scratch());
  const free = portFreeRecipes(genode).whole;
  const system = free.filter((id) => /^pkg\/(drivers_interactive-linux|nano3d|wm)$|^src\/(base-linux|init)$/.test(id));
  const tests = free.filter((id) => id.startsWith('pkg/test-'));
  const compare = comparer(genode);
  for (const [what, ids, rounds] of [
    ['a graphical system', system, 5],
    [`${tests.length} test packages`, tests, 1],
  ] as const) {
    const args = [JOBS, ...ids.map((id) => `genodelabs/${id}`)];
    // Genode's tool fills the folder, so both find it as that one leaves it.
    run([join(genode, 'tool/depot/extract'), ...args, 'UPDATE_VERSIONS=1']);
    await compare(`${what}, nothing changed`, ['extract', ...args], { rounds: 5, atLeast: 2.5 });
    const forced = ['extract', ...args, 'FORCE=1', 'UPDATE_VERSIONS=1'] as const;
    await compare('the same with FORCE=1, as the run tool calls it', forced, { rounds, atLeast: 2.5 });
  }
}
