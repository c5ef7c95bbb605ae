// `npm run dev [-- ARGS]`: builds whenever a source file changes, and then runs `depot ARGS`, if any are given.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { readdirSync, watch } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const args = process.argv.slice(2);
const sources = new EventEmitter();
for (const name of readdirSync('packages'))
  watch(`packages/${name}/src`, { recursive: true }, () => sources.emit('change'));

const start = (...line) => spawn(process.execPath, line, { stdio: 'inherit' });

for (;;) {
  const changed = once(sources, 'change');
  // A build runs to its end, since two of them would write into one dist/.
  let [status] = await once(start('scripts/build.js'), 'exit');
  if (status === 0 && args.length > 0) {
    const command = start('dist/depot.cjs', ...args);
    changed.then(() => command.kill());
    [status] = await once(command, 'exit');
  }
  console.error(`-- exit ${status}; waiting for a change`);
  await changed;
  // An editor saves in several steps.
  await sleep(100);
}
