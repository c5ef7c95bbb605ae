// The stand-ins for tool/depot as their callers see them, and a provider on this machine for them to ask.
import { execFileSync, spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { depotWith, newDepot } from './depot.js';
import { scratch } from './folders.js';
import { mirror, quickKey } from './mirror.js';

/** Starts any program with none of the user's settings. `done` gives `{ status, stdout, stderr, said }`. */
export function start(program, args, { env, cwd = scratch() } = {}) {
  const child = spawn(program, args, {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const text = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (chunk) => (text[stream] += chunk));
  const done = new Promise((resolve) =>
    child.on('close', (status) => resolve({ status, ...text, said: text.stdout + text.stderr })),
  );
  return { child, done };
}

export async function succeeds(running) {
  const result = await running;
  expect(result.status, result.said).toBe(0);
  return result;
}

/** Expects make's exit status for a failure, and returns all that was printed. */
export async function refused(running) {
  const { status, said } = await running;
  expect(status, said).toBe(2);
  expect(said).toContain('Error: ');
  expect(said).not.toMatch(/^\s+at .*:\d+:\d+|internal error/m);
  return said;
}

let written: Promise<string> | undefined;

/** The folder with the stand-ins. */
export function toolFolder() {
  const folder = written ? '' : join(scratch(), "ada's tools");
  written ??= newDepot({ env: { GENODE_DIR: '' } })
    .ok('tools', '--to', folder)
    .then(() => folder);
  return written;
}

/** Calls the stand-ins for one depot folder. */
export async function toolsFor(depot, options = {}) {
  const [folder, publicDir] = [await toolFolder(), join(scratch(), 'public')];
  const begin = (tool, ...args) =>
    start(join(folder, tool), [`DEPOT_DIR=${depot}`, `PUBLIC_DIR=${publicDir}`, ...args], options);
  const call = (...args) => begin(...args).done;
  const lines = async (...args) => (await succeeds(call(...args))).stdout.split('\n').filter(Boolean);
  const has = (path) => fs.existsSync(join(depot, path));
  return { depot, publicDir, begin, call, lines, has, read: (path) => fs.readFileSync(join(depot, path), 'utf8') };
}

/** Publishes these files as ada, and serves them. `files` is what a depot folder needs to find her. */
export async function provider(archives, words, ...flags) {
  const [key, owner, folder] = [await quickKey('ada'), await depotWith(archives), join(scratch(), 'public')];
  await owner.ok('publish', ...words, '--to', folder, '--key', key.secret, '--force', ...flags);
  const site = await mirror(folder);
  return { key, owner, site, files: { 'ada/pubkey': fs.readFileSync(key.pubkey), 'ada/download': `${site.url}\n` } };
}

const homes = [];
afterAll(() => {
  for (const HOME of homes) execFileSync('gpgconf', ['--kill', 'gpg-agent'], { env: { PATH: process.env.PATH, HOME } });
});

/** A home folder whose GnuPG has this secret key. */
export function homeWith(key) {
  const HOME = scratch();
  homes.push(HOME);
  execFileSync('gpg', ['--batch', '--import', key.secret], { env: { PATH: process.env.PATH, HOME }, stdio: 'ignore' });
  return HOME;
}
