// Killing the command in the middle of its changes to a mirror.
import { join } from 'node:path';
import { expect } from 'vitest';
import { newDepot } from './depot.js';
import { PROJECT } from './folders.js';
import { S3_ENV } from './places.js';

/**
 * Runs the command until just before its Nth change to the place or, with `{ pattern }`, its first change to a file
 * whose path matches. Says whether it got that far.
 */
export async function killedAt(when, place, store, ...args) {
  const env = { ...S3_ENV, KILL_AT: String(when.pattern ? 1 : when), KILL_IN: place.at, KILL_ONLY: when.pattern ?? '' };
  const node = ['--import', join(PROJECT, 'test/support/kill-at-write.js')];
  const { signal, status, stderr } = await newDepot({ store, env, node }).run(...args);
  expect(signal === 'SIGKILL' || status === 0, stderr).toBe(true);
  return signal === 'SIGKILL';
}
