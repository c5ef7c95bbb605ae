// Runs the commands for releases with --json, in ways that bring out all their fields.
import { newDepot } from '../../support/depot.js';
import { releasedProject } from '../../support/release.js';

export default async function results() {
  const { folder } = await releasedProject();
  const depot = newDepot({ cwd: folder });
  const found = [];
  const ask = async (command, ...words) => found.push({ command, value: await depot.json(command, ...words) });

  await ask('install', '--source');
  await ask('vendor', '--source');
  await ask('info', 'ada/pkg/paint');
  await ask('ls', '--closures');
  await ask('diff', 'depot.lock', 'depot.lock', '--text');
  return found;
}
