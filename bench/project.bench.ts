// An install with nothing to do, against Node doing nothing; and how install and outdated grow with the lock file.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEPOT, inTurns, referenceDepot, report, run, scratch } from './harness.js';

const cwd = scratch();
const env = { XDG_CONFIG_HOME: scratch() };
const provider = [...DEPOT, '--store', join(scratch(), 'store')];
const client = [...DEPOT, '--store', join(scratch(), 'store')];
const pkg = 'genodelabs/pkg/sculpt_distribution-pc';

run([...provider, 'add', referenceDepot('26.04')]);
const { key, pubkey } = JSON.parse(
  run([...provider, 'provider', 'init', 'genodelabs', '--to', 'public', '--json'], { cwd, env }).stdout,
);
run([...provider, 'publish', pkg, '--arch', 'x86_64', '--binary', '--force', '--to', 'public', '--key', key], {
  cwd,
  env,
});
run(['cp', pubkey, cwd]);
const providers = '[providers.genodelabs]\nurls = ["./public"]\npubkey = "pubkey"\n';
writeFileSync(join(cwd, 'depot.toml'), `arch = "x86_64"\npackages = ["${pkg}"]\n${providers}`);
const { archives } = JSON.parse(run([...client, 'install', '--json'], { cwd }).stdout);

const lines = [
  [process.execPath, '-e', '0'],
  [...client, 'install'],
  [...client, 'install', '--frozen'],
];
const [idle = 0, plain = 0, frozen = 0] = await inTurns(
  lines.map((line) => () => run(line, { cwd })),
  31,
);
report(`depot install with nothing to do, ${archives} archives`, plain / idle, 'x node', { atMost: 3 });
report('depot install --frozen with nothing to do', frozen / idle, 'x node', { atMost: 3 });

/** A project that has installed this many archives, each of them a package of its own. */
function projectOf(count: number): { clone: string; depot: string[] } {
  const folder = scratch();
  const source = join(folder, 'source');
  const names = Array.from({ length: count }, (_, index) => `genodelabs/raw/r${index}`);
  for (const name of names) {
    mkdirSync(join(source, name, '1'), { recursive: true });
    writeFileSync(join(source, name, '1/file'), name);
  }
  const [publisher, depot] = ['a', 'b'].map((name) => [...DEPOT, '--store', join(folder, name)]) as [
    string[],
    string[],
  ];
  run([...publisher, 'add', source]);
  const flags = ['--to', 'public', '--key', key, '--compact', '--effort', 'fast'];
  run([...publisher, 'publish', 'genodelabs/raw/*/1', ...flags], { cwd: folder, env });
  cpSync(pubkey, join(folder, 'pubkey'));
  writeFileSync(join(folder, 'depot.toml'), `arch = "x86_64"\npackages = ${JSON.stringify(names)}\n${providers}`);
  run([...depot, 'install'], { cwd: folder });
  return { clone: folder, depot };
}

const projects = [1000, 10_000].map(projectOf);
for (const words of [['install', '--frozen'], ['outdated']]) {
  const commands = projects.map(({ clone, depot }) => () => {
    // As in a new clone, the store has no record that would spare install its checks.
    run(['rm', '-rf', join(depot.at(-1) ?? '', 'projects')]);
    run([...depot, ...words], { cwd: clone });
  });
  const [small = 0, large = 0] = await inTurns(commands, 3);
  report(`depot ${words.join(' ')}, 10,000 archives`, large, 's');
  report(`depot ${words.join(' ')}, from 1,000 to 10,000 archives`, large / small, 'x', { atMost: 10 });
}
