// Runs `check` with --json on a pkg of which a part cannot be checked.
import { join } from 'node:path';
import { newDepot } from '../../support/depot.js';
import { PROJECT } from '../../support/folders.js';

export default async function results() {
  const depot = newDepot();
  await depot.ok('add', join(PROJECT, 'fixtures/depot'));
  return [{ command: 'check', value: await depot.json('check', 'ada/pkg/greeter/1', '--arch', 'x86_64') }];
}
