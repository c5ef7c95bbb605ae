// `npm run dev [-- ARGS]`: builds whenever a source file changes, and then runs `depot ARGS`, if any are given.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, watch } from 'node:fs';

const args = process.argv.slice(2);
let running;
let timer;

async function step(line, env = {}) {
  running = spawn(process.execPath, line, { stdio: 'inherit', env: { ...process.env, ...env } });
  const [status] = await once(running, 'exit');
  return status;
}

async function round() {
  if (running?.kill()) await once(running, 'exit');
  if ((await step(['scripts/build.js'])) !== 0) return;
  const status = args.length > 0 ? await step(['dist/depot.cjs', ...args]) : 0;
  if (status !== null) console.error(`-- ${args.length > 0 ? `exit ${status}` : 'built'}; waiting for a change`);
}

for (const name of readdirSync('packages')) {
  watch(`packages/${name}/src`, { recursive: true }, () => {
    // An editor saves in several steps.
    clearTimeout(timer);
    timer = setTimeout(round, 100);
  });
}
await round();
