// Builds dist/: the command, the library entries and their types.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { assembleKernel } from '../packages/eris/kernel/assemble.js';
import { bundleModules, bundleScript, licencesOf } from './bundle.js';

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
const library = await bundleModules('dist', {
  core: 'packages/depot-core/src/index.ts',
  eris: 'packages/eris/src/index.ts',
  'eris-node': 'packages/eris/src/node/index.ts',
  ...Object.fromEntries(workers),
});
const command = await bundleScript('dist/main.cjs', 'packages/cli/src/main.ts');
await bundleScript('dist/depot.cjs', 'packages/cli/src/launcher.ts');
chmodSync('dist/depot.cjs', 0o755);
writeFileSync('dist/THIRD-PARTY-LICENCES.txt', licencesOf([...library, ...command]));

// V8 compiles a function when it is first called, so a few commands are run. Each adds to what the last has saved.
const store = mkdtempSync(join(tmpdir(), 'depot-build-'));
writeFileSync('dist/main.cjs.cache', '');
const depot = (line, ...nodeOptions) =>
  execFileSync(process.execPath, [...nodeOptions, 'dist/depot.cjs', '-q', '--store', store, ...line.split(' ')]);
depot('add fixtures/depot');
for (const line of ['deps ada/pkg/x86_64/greeter', 'resolve ada/pkg/x86_64/greeter']) {
  depot(line, '--require', './scripts/save-compiled.cjs');
}
rmSync(store, { recursive: true });

execFileSync('node_modules/.bin/tsc', ['-p', 'tsconfig.types.json'], { stdio: 'inherit' });
// The workspace's package names do not exist where the root package is installed.
for (const file of filesBelow('dist/types', '.d.ts')) {
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll('@eris-depot/', 'eris-depot/'));
}
