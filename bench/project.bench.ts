// An install with nothing to do, against Node doing nothing.
import { writeFileSync } from 'node:fs';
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
