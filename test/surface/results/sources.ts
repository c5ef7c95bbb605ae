// Runs the commands that act on a project's own sources with --json.
import { newDepot } from '../../support/depot.js';
import { scratch } from '../../support/folders.js';
import { clientOf } from '../../support/mirror.js';
import { ada, newProject } from '../../support/sources.js';

export default async function results() {
  const [provider, project] = [await ada(), await newProject()];
  const { store } = await clientOf(provider.key, provider.folder);
  return [
    { command: 'init', value: await newDepot({ store, cwd: scratch() }).json('init', '--component', 'acme/hello') },
    { command: 'build', value: await newDepot({ store: project.store, cwd: project.folder }).json('build') },
  ];
}
