// Runs the built command as a user would.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { PROJECT, scratch, writeTree } from './folders.js';

export const DEPOT = join(PROJECT, 'dist/depot.cjs');

const isOutsideSetting = (name) =>
  /^(AWS_|DEPOT_(STORE|BOARD|KEY|TARGET|URL|COMPACT|MIRRORS|PORTS|DEBUG)$|NODE_EXTRA_CA_CERTS$|SSL_CERT_|CURL_CA_BUNDLE$|(https?|all|no)_proxy$|(FORCE|NO)_COLOR$)/i.test(
    name,
  );
const cleanEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOutsideSetting(name)));

/** Starts the command. `done` gives `{ status, signal, stdout, stderr, bytes }`. Options: env, cwd, input, node. */
export function startDepot(args, options = {}) {
  const child = spawn(process.execPath, [...(options.node ?? []), DEPOT, ...args], {
    cwd: options.cwd,
    env: { ...cleanEnv, DEPOT_STORE: '/dev/null/no-store-given', XDG_CONFIG_HOME: '/nonexistent', ...options.env },
  });
  const out = [];
  const err = [];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {}).end(options.input);
  const done = new Promise((resolve) =>
    child.on('close', (status, signal) => {
      const bytes = Buffer.concat(out);
      resolve({ status, signal, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() });
    }),
  );
  return { child, done };
}

/** The command, bound to a store of its own. */
export function newDepot(options = {}) {
  const store = options.store ?? join(scratch(), 'store');
  const start = (args, more = {}) =>
    startDepot(args, { ...options, ...more, env: { DEPOT_STORE: store, ...options.env, ...more.env } });
  const run = (...args) => start(args).done;
  /** Expects success. */
  const ok = async (...args) => {
    const result = await run(...args);
    expect(result.status, `depot ${args.join(' ')}\n${result.stderr}`).toBe(0);
    return result;
  };
  /** Expects exit 1 with an error and no stack trace, and returns the messages. */
  const fails = async (...args) => {
    const result = await run(...args);
    expect(result.status, `depot ${args.join(' ')}\n${result.stderr}`).toBe(1);
    expect(result.stderr).toContain('error: ');
    expect(result.stderr).not.toMatch(/^\s+at .*:\d+:\d+|internal error/m);
    return result.stderr;
  };
  const json = async (...args) => JSON.parse((await ok(...args, '--json')).stdout);
  const lines = async (...args) => (await ok(...args)).stdout.split('\n').filter(Boolean);
  return { store, start, run, ok, fails, json, lines };
}

/** A store with a classic depot of these files in it. `source` is that depot's folder. */
export async function depotWith(files, options = {}) {
  const depot = newDepot(options);
  const source = writeTree(files);
  await depot.ok('add', source);
  return { ...depot, source };
}
