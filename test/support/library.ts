// A user's own project, which has the built package as its dependency.
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT, writeTree } from './folders.js';

/** Its folder `depot` is a copy of the small depot. */
export function userProject() {
  const home = writeTree({ 'package.json': '{ "type": "module" }', 'node_modules/eris-depot': { link: PROJECT } });
  cpSync(join(PROJECT, 'fixtures/depot'), join(home, 'depot'), { recursive: true });
  return home;
}

/** What TypeScript says of files of that project under `strict`. */
export function typeErrors(home, ...files) {
  const types = ['--typeRoots', join(PROJECT, 'node_modules/@types'), '--types', 'node'];
  const args = ['--noEmit', '--strict', '--module', 'nodenext', ...types, ...files];
  const { stdout, stderr } = spawnSync(join(PROJECT, 'node_modules/.bin/tsc'), args, { cwd: home, encoding: 'utf8' });
  return stdout + stderr;
}
