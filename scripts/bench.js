// Runs bench/NAME.bench.ts for each NAME given, or all of them, each in a process of its own.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { bundleModules } from './bundle.js';

const folder = 'generated/bench';
const known = readdirSync('bench').flatMap((file) => file.match(/^(.+)\.bench\.ts$/)?.[1] ?? []);
const chosen = process.argv.length > 2 ? process.argv.slice(2) : known;

for (const name of chosen) {
  if (!known.includes(name)) {
    console.error(`error: there is no benchmark "${name}"\n  hint: choose from ${known.join(', ')}`);
    process.exit(2);
  }
  await bundleModules(folder, { [name]: `bench/${name}.bench.ts` });
  console.log(`\n== ${name}`);
  if (spawnSync(process.execPath, [`${folder}/${name}.js`], { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
