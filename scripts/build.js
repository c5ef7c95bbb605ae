// Builds dist/: the command, the library entries and their types.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { assembleKernel } from '../packages/eris/kernel/assemble.js';
import { bundleModules, bundleScript, licencesOf } from './bundle.js';
import { writeRegistries } from './registries.js';

const filesBelow = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

// dist/ is flat, so `new URL('./x-worker.js', import.meta.url)` finds a worker from any chunk.
const workers = ['packages/eris/src', 'packages/depot-core/src']
  .flatMap((folder) => filesBelow(folder, '-worker.ts'))
  .map((file) => [basename(file, '.ts'), file]);

/** The launcher gives the script what Node gives a module. */
const AS_FUNCTION = { postBanner: '(function (exports, require, module, __filename, __dirname) {', postFooter: '})' };

writeRegistries();
await assembleKernel();
rmSync('dist', { recursive: true, force: true });
const library = await bundleModules('dist', {
  core: 'packages/depot-core/src/index.ts',
  eris: 'packages/eris/src/index.ts',
  'eris-node': 'packages/eris/src/node/index.ts',
  ...Object.fromEntries(workers),
});
const command = await bundleScript('dist/main.js', 'packages/cli/src/main.ts', AS_FUNCTION);
await bundleScript('dist/depot.cjs', 'packages/cli/src/launcher.ts');
chmodSync('dist/depot.cjs', 0o755);
writeFileSync('dist/THIRD-PARTY-LICENCES.txt', licencesOf([...library, ...command]));

// V8 compiles a function when it is first called, so the commands that should start soonest are run once.
const store = mkdtempSync(join(tmpdir(), 'depot-build-'));
// The name by which launcher.ts knows this very Node.
const compiled = `dist/compiled/${process.version}-${process.arch}-${statSync(process.execPath).size}`;
mkdirSync(compiled, { recursive: true });
const depot = ['dist/depot.cjs', '-q', '--store', store];
execFileSync(process.execPath, [...depot, 'add', 'fixtures/depot']);
for (const args of [['deps'], ['resolve'], ['image', '-o', join(store, 'image')]]) {
  const line = ['--require', './scripts/save-compiled.cjs', ...depot, ...args, 'ada/pkg/x86_64/greeter'];
  execFileSync(process.execPath, line, { env: { ...process.env, SAVE_COMPILED: join(compiled, args[0]) } });
}
rmSync(store, { recursive: true });

execFileSync('node_modules/.bin/tsc', ['-p', 'tsconfig.types.json'], { stdio: 'inherit' });
// The workspace's package names do not exist where the root package is installed.
for (const file of filesBelow('dist/types', '.d.ts')) {
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll('@eris-depot/', 'eris-depot/'));
}
