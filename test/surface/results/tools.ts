// Runs the commands that serve Genode's own tools with --json.
import { newDepot } from '../../support/depot.js';
import { scratch, writeTree } from '../../support/folders.js';
import { smallCheckout } from '../../support/small-checkout.js';

export default async function results() {
  const { genode } = smallCheckout({ 'recipes/pkg/bare/archives': '' });
  const GOA_DIR = writeTree({ 'bin/goa': { executable: 'puts done\n' }, 'share/goa/gaol': '' });
  const depot = newDepot({ env: { GOA_DIR } });
  return [
    { command: 'tools', value: await depot.json('tools', '--to', scratch()) },
    { command: 'create', value: await depot.json('create', '--list', '--genode', genode) },
    { command: 'goa', value: JSON.parse((await depot.ok('--json', 'goa', 'build')).stdout) },
  ];
}
