// What is wrong with the files of a scenario, apart from the system that they describe.
import { readFile } from 'node:fs/promises';
import { misreadingOfConfig } from '../config/misreading.js';
import { childOf } from '../config/node.js';
import type { Notice } from '../errors/error.js';
import { CHILD_SERVICES, START_SERVICES } from '../genode/services.js';
import type { ScenarioSystem } from '../resolve/scenario/resolve.js';
import { describeMisreading } from './saved-files.js';
import { slipsInDeployed } from './validation/formats.js';
import type { Slip } from './validation/shape.js';

/** A type that one generation of depot_deploy knows is dropped by the other without a word. */
function droppedServices({ scenario, deployment }: ScenarioSystem): Notice[] {
  const [known, other] =
    scenario.kind === 'child' ? [CHILD_SERVICES, START_SERVICES] : [START_SERVICES, CHILD_SERVICES];
  const since = scenario.kind === 'child' ? 'from Genode 26.04 on' : 'up to Genode 26.02';
  return scenario.children.flatMap(({ name, node }) =>
    (childOf(deployment.blueprints.get(name)?.runtime ?? node, 'provides')?.children ?? [])
      .filter(({ type }) => !known.has(type) && other.has(type))
      .map(({ type, place }) => ({
        code: 'unknown-resource',
        message: `depot_deploy ${since} knows no resource type "${type}", so "${name}" does not provide it`,
        place,
        hint: 'start this server from the "static" part, or from an init configuration',
      })),
  );
}

export async function faultsOfScenarioFiles(system: ScenarioSystem): Promise<Slip[]> {
  const { kind, files = [] } = system.scenario;
  const notices =
    kind === 'init' ? [] : [...files.flatMap(({ root }) => slipsInDeployed(root)), ...droppedServices(system)];
  // With a board, Genode gets the configuration that we write. Without one, it is to get the files themselves.
  for (const { file } of system.map.board ? [] : files) {
    const misreading = misreadingOfConfig(await readFile(file));
    if (misreading) notices.push(describeMisreading(file, misreading, 'Genode does not read it as it is meant'));
  }
  return notices;
}
