// Builds dist/: the command, the library entries and their types.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildTracer } from '../packages/depot-core/tracer/build.js';
import { buildVectorKernels, copyAddon } from '../packages/eris/vector-kernel/build.js';
import { bundleModules, licencesOf } from './bundle.js';
import { bundleCommand } from './bundle-command.js';
import { writeManPages } from './man-pages.js';
import { writeRegistries } from './registries.js';

const filesBelow = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

// dist/ is flat, so `new URL('./x-worker.js', import.meta.url)` finds a worker from any chunk.
const workers = ['packages/eris/src', 'packages/depot-core/src']
  .flatMap((folder) => filesBelow(folder, '-worker.ts'))
  .map((file) => [basename(file, '.ts'), file]);

writeRegistries();
await buildVectorKernels();
rmSync('dist', { recursive: true, force: true });
copyAddon('dist');
buildTracer('dist');
const library = await bundleModules('dist', {
  core: 'packages/depot-core/src/index.ts',
  eris: 'packages/eris/src/index.ts',
  'eris-node': 'packages/eris/src/node/index.ts',
  ...Object.fromEntries(workers),
});
const command = await bundleCommand('dist');
writeManPages();
writeFileSync('dist/THIRD-PARTY-LICENCES.txt', licencesOf([...library, ...command]));

execFileSync('node_modules/.bin/tsc', ['-p', 'tsconfig.types.json'], { stdio: 'inherit' });
// The workspace's package names do not exist where the root package is installed.
for (const file of filesBelow('dist/types', '.d.ts')) {
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll('@eris-depot/', 'eris-depot/'));
}
