// Builds dist/: the command, the library entries and their types.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { assembleKernel } from '../packages/eris/kernel/assemble.js';
import { bundle } from './bundle.js';

const filesBelow = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

// dist/ is flat, so `new URL('./x-worker.js', import.meta.url)` finds a worker from any chunk.
const workers = ['packages/eris/src', 'packages/depot-core/src']
  .flatMap((folder) => filesBelow(folder, '-worker.ts'))
  .map((file) => [basename(file, '.ts'), file]);

await assembleKernel();
rmSync('dist', { recursive: true, force: true });
await bundle('dist', {
  depot: 'packages/cli/src/main.ts',
  core: 'packages/depot-core/src/index.ts',
  eris: 'packages/eris/src/index.ts',
  'eris-node': 'packages/eris/src/node/index.ts',
  ...Object.fromEntries(workers),
});
chmodSync('dist/depot.js', 0o755);

execFileSync('node_modules/.bin/tsc', ['-p', 'tsconfig.types.json'], { stdio: 'inherit' });
// The workspace's package names do not exist where the root package is installed.
for (const file of filesBelow('dist/types', '.d.ts')) {
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll('@eris-depot/', 'eris-depot/'));
}
