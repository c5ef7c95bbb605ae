// Short commands, against Node doing nothing and against Genode's own dependency tool.
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DEPOT, input, referenceDepot, report, run, scratch, sideBySide } from './harness.js';

const classic = referenceDepot('26.04');
const depot = [...DEPOT, '--store', join(scratch(), 'store')];
run([...depot, 'add', classic]);

const commands = [['--help'], ['resolve', 'genodelabs/pkg/wm', '--arch', 'x86_64']];
const [idle = 0, ...times] = await sideBySide(
  [[process.execPath, '-e', '0'], ...commands.map((args) => [...depot, ...args])],
  31,
);
report('node -e 0', idle * 1000, 'ms');
for (const [index, time] of times.entries())
  report(`depot ${commands[index]?.join(' ')}`, time / idle, 'x node', { atMost: 4 });

/** Each start-up trick, with a command that it should help. One that saves less than a tenth has to go. */
const TRICKS = {
  'compiled-code': ['deps', 'genodelabs/pkg/wm', '--arch', 'x86_64'],
  'rewritten-dependencies': ['resolve', 'genodelabs/pkg/wm', '--arch', 'x86_64'],
};
for (const [trick, args] of Object.entries(TRICKS)) {
  const copy = scratch();
  run(['cp', '-r', 'dist', 'package.json', copy]);
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
  run([process.execPath, 'scripts/bundle-command.js', join(copy, 'dist'), trick]);
  const line = [...depot, ...args];
  const [withIt = 0, without = 0] = await sideBySide([line, line.with(1, join(copy, 'dist/depot.cjs'))], 31);
  report(`depot ${args[0]} without the trick ${trick}`, without / withIt, 'x as long', { atLeast: 1.1 });
}

const genode = input('GENODE_DIR', 'deps against tool/depot/dependencies');
if (genode) {
  const pkg = run([...depot, 'ls', 'pkg/sculpt_distribution-pc/'])
    .stdout.trim()
    .replace('/pkg/', '/pkg/x86_64/');
  const lines = [
    [...depot, 'deps', pkg],
    [join(genode, 'tool/depot/dependencies'), `DEPOT_DIR=${classic}`, pkg],
  ];
  const [ours, theirs] = lines.map((line) => run(line).stdout.trim().split('\n').sort().join('\n'));
  if (ours !== theirs) throw new Error('the two tools list different archives');
  const [ourTime = 0, theirTime = 0] = await sideBySide(lines, 11);
  report('tool/depot/dependencies of sculpt_distribution-pc', theirTime * 1000, 'ms');
  report('depot deps of it', theirTime / ourTime, 'x faster', { atLeast: 6 });
}
