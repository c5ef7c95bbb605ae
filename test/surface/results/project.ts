// Runs the commands of projects and settings with --json, in ways that bring out all their fields.
import { newDepot } from '../../support/depot.js';
import { scratch, writeTree } from '../../support/folders.js';
import { clientOf } from '../../support/mirror.js';
import { newProvider, packageFiles } from '../../support/project.js';

export default async function results() {
  const ada = await newProvider();
  await ada.release({ ...packageFiles('a', '1'), ...packageFiles('b', '1') });
  const { store } = await clientOf(ada.key, ada.site.url);
  const config = writeTree({ 'eris-depot/keys/ada/secret.asc': ada.key.privateKey });
  (await import('node:fs')).copyFileSync(ada.key.pubkey, `${config}/eris-depot/keys/ada/pubkey`);
  const depot = newDepot({ store, cwd: scratch(), env: { XDG_CONFIG_HOME: config } });
  const found = [];
  const ask = async (command, ...words) =>
    found.push({ command, value: await depot.json(...command.split(' '), ...words) });

  await ask('search', 'program');
  await ask('info', 'ada/pkg/a');
  await ask('init', 'ada/pkg/a', 'ada/pkg/b/1', '--arch', 'x86_64');
  await ask('install');
  await ada.release({ ...packageFiles('a', '2'), ...packageFiles('b', '2') });
  await ask('outdated');
  await ask('update');
  await ask('uninstall', 'b');
  await ask('ls', '--closures');
  await ask('provider init', 'ada', '--to', 'public', '--url', ada.site.url);
  await ask('config');
  return found;
}
