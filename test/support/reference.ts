// The reference data is other people's and is read in place. Without it its tests are skipped, except in CI.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { PROJECT, scratch } from './folders.js';

const ROOT = resolve(PROJECT, process.env.DEPOT_REFERENCE_DATA ?? '../shared');

/** For `describe.skipIf(noReference)`. */
export const noReference = !existsSync(join(ROOT, 'eris/1.0.0'));

if (noReference) {
  const message = `no reference data in ${ROOT} (set DEPOT_REFERENCE_DATA)`;
  if (process.env.CI === 'true') throw new Error(message);
  console.warn(`skipped: ${message}`);
}

export const reference = (...path) => join(ROOT, ...path);

export const referenceJson = (...path) => JSON.parse(readFileSync(reference(...path), 'utf8'));

/** Unpacks one of the reference tarballs into a scratch folder. */
export function unpackReference(...path) {
  const folder = scratch();
  execFileSync('tar', ['-xzf', reference(...path), '-C', folder]);
  return folder;
}

/** Says that tests are skipped for lack of something real. Under `npm run test:real` that is a failure. */
export function skipWithout(what) {
  if (process.env.DEPOT_TEST_REAL) throw new Error(`these tests need ${what}`);
  console.warn(`skipped: the tests that need ${what}`);
}

/** The folder that an environment variable names, for `describe.skipIf(!folder)`. */
export function outsideFolder(variable) {
  const value = process.env[variable];
  if (!value) skipWithout(variable);
  return value && resolve(value);
}

/** For `test.skipIf(notBuilt('bin/x86_64/vfs'))`: whether GENODE_DEPOT lacks one of these archives of genodelabs. */
export function notBuilt(...archives) {
  const depot = process.env.GENODE_DEPOT;
  const absent = archives.filter((path) => !depot || !existsSync(join(depot, 'genodelabs', path)));
  if (depot && absent.length > 0) skipWithout(`${absent.join(', ')} in GENODE_DEPOT`);
  return absent.length > 0;
}
