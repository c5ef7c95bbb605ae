// Runs the commands that keep a mirror with --json, in ways that bring out all their fields.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { depotWith } from '../../support/depot.js';
import { scratch } from '../../support/folders.js';
import { bundlesIn, quickKey } from '../../support/mirror.js';
import { noise } from '../../support/noise.js';

export default async function results() {
  const [key, next] = await Promise.all([quickKey('ada'), quickKey('ada')]);
  const depot = await depotWith({ 'ada/raw/a/1/file': noise(3000, 'a'), 'ada/raw/a/2/file': noise(3001, 'a') });
  const [to, copy] = [scratch(), scratch()];
  const signed = ['--to', to, '--key', key.secret];
  const results = [];
  const run = async (command, ...args) =>
    results.push({ command, value: JSON.parse((await depot.run(...command.split(' '), ...args, '--json')).stdout) });
  await run('publish', 'ada/raw/a/1', ...signed, '--compact', '--expires', '1d');
  await run('publish', 'ada/raw/a/2', ...signed);
  await run('withdraw', 'ada/raw/a/1', ...signed);
  await run('mirror prune', to, '--grace', '0');
  await run('mirror renew', to, '--key', key.secret);
  await run('key rotate', 'ada', ...signed, '--new-key', next.secret);
  for (const name of bundlesIn(to)) rmSync(join(to, name));
  await run('mirror copy', to, copy);
  await run('mirror verify', to);
  return results;
}
