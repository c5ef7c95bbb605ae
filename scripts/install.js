// Installs the dependencies unless they match the lockfile, so that `npm start` and `npm test` work in a fresh clone.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const hasBuildTools = modified('node_modules/rolldown/package.json') > 0;

// npm writes the lockfile a moment after its own record of what it installed.
if (!hasBuildTools || modified('node_modules/.package-lock.json') + 2000 < modified('package-lock.json')) {
  const flags = ['--include=dev', '--ignore-scripts', '--no-global', '--no-dry-run', '--no-audit', '--no-fund'];
  process.exit(spawnSync('npm', ['ci', ...flags], { stdio: ['ignore', 2, 2] }).status ?? 1);
}
