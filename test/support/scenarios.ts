// A small depot for scenarios: one program, and a library in two versions.
import { join } from 'node:path';
import { writeTree } from './folders.js';

const pkg = (name, archives, runtime) => ({
  [`ada/pkg/${name}/README`]: name,
  [`ada/pkg/${name}/archives`]: archives.map((archive) => `ada/${archive}\n`).join(''),
  [`ada/pkg/${name}/runtime`]: runtime,
});
const content = (...roms) => `+ content\n${['ld.lib.so', ...roms].map((rom) => `  + rom ${rom}\n`).join('')}`;
const head = 'runtime | ram: 2M | caps: 100 | binary: app';
const built = (name, files) => ({
  [`ada/src/${name}/used_apis`]: '',
  ...Object.fromEntries(Object.entries(files).map(([file, bytes]) => [`ada/bin/x86_64/${name}/${file}`, bytes])),
});

export const SCENARIO_DEPOT = {
  ...built('app/1', { app: 'app' }),
  ...built('libz/1', { 'z.lib.so': 'old z' }),
  ...built('libz/2', { 'z.lib.so': 'new z' }),
  ...built('tool/1', { tool: 'tool' }),
  ...built('init/1', { init: 'init' }),
  ...built('base-linux/1', { core: 'core', 'ld.lib.so': 'ld', timer: 'timer' }),
  'ada/raw/app/1/app.config': '<config from="file"/>',
  ...pkg('app/1', ['src/app/1', 'src/libz/1'], `${head}\n${content('app', 'z.lib.so')}-\n`),
  ...pkg('app/2', ['src/app/1', 'src/libz/2'], `${head}\n${content('app', 'z.lib.so')}-\n`),
  ...pkg('server/1', ['src/app/1'], `${head}\n+ provides\n  + rom\n  + nic\n${content('app')}-\n`),
  ...pkg('inline/1', ['src/app/1'], `${head}\n+ config | from: runtime\n${content('app')}-\n`),
  ...pkg('filed/1', ['src/app/1', 'raw/app/1'], `${head} | config: app.config\n${content('app', 'app.config')}-\n`),
  ...pkg('broken/1', ['src/app/1'], `${head}\n${content('app', 'absent')}-\n`),
};

/** Writes the files into a scratch folder, and returns the path of the first. */
export const scenarioFile = (files) => join(writeTree(files), Object.keys(files)[0]);
