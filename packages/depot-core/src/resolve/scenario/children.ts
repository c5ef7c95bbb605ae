// Gives each child of a scenario its own ROM map.
import type { ArchivePath } from '../../archive/path.js';
import { type ConfigNode, childOf, childrenOf } from '../../config/node.js';
import type { Detail } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import type { Rom, RomMap } from '../rom-map.js';
import type { Blueprint } from './blueprint.js';
import { takesConfig } from './child-generation.js';
import { type ConfigSource, configSources } from './config-source.js';
import type { Deployment } from './deployment.js';
import type { Child } from './scenario.js';
import { quotaOf } from './settings.js';

export interface ChildMap extends RomMap {
  readonly pkg?: ArchivePath | undefined;
  readonly config?: ConfigSource | undefined;
}

/** A child's ROMs, by the labels that it asks for. One without a pkg takes them from the boot modules. */
export function childMap(
  child: Child,
  { init, blueprints, pkgRoms }: Deployment,
  modules: ReadonlyMap<string, Rom>,
  arch: string,
  task: Task,
): ChildMap {
  const own = pkgRoms.get(child.name);
  const start = init.children.find(({ type, attributes }) => type === 'start' && attributes.name === child.name);
  const sources = [child.node, child.launcher, own?.runtime?.node];
  const { binary } = (own?.runtime?.node ?? child.node).attributes;
  const runtime = {
    binary,
    config: takesConfig(child.node) ? own?.runtime?.summary.config : undefined,
    ram: quotaOf('ram', ...sources),
    caps: quotaOf('caps', ...sources),
  };
  const config = start && usedConfig(child, blueprints.get(child.name), start, task);
  if (!own) return { arch, runtime, config, ...romsFromModules(child, modules), missing: [] };
  const { pkg, roms, environment, missing } = own;
  return { arch, pkg, runtime, config, roms: Object.fromEntries(roms), environment, missing: [...missing.keys()] };
}

/** The binary of a child without a pkg, and the ROMs that it connects to the parent. */
function romsFromModules({ node }: Child, modules: ReadonlyMap<string, Rom>): Pick<RomMap, 'roms' | 'environment'> {
  const { binary = '' } = node.attributes;
  const asked = new Map([[binary, binary]]);
  for (const connection of childrenOf(childOf(node, 'connect'), 'rom')) {
    const { name } = connection.attributes;
    const parent = childOf(connection, 'parent');
    if (name && parent) asked.set(name, parent.attributes.label ?? name);
  }
  const roms = new Map<string, Rom>();
  const environment = new Set<string>();
  for (const [label, module] of asked) {
    const rom = modules.get(module);
    if (rom) roms.set(label, rom);
    else environment.add(module);
  }
  return { roms: Object.fromEntries(roms), environment: [...environment] };
}

function usedConfig(
  child: Child,
  blueprint: Blueprint | undefined,
  start: ConfigNode,
  task: Task,
): ConfigSource | undefined {
  const { used, unused } = configSources(child, blueprint, start);
  const route = unused.find(({ from }) => from === 'route');
  if (used && used.from !== 'route' && route) {
    const details: Detail[] = [
      ['used', used.at],
      ['not used', route.at],
    ];
    task.onWarning?.({
      code: 'shadowed-config',
      message: `the configuration that is routed to "${child.name}" has no effect: that of its ${used.from} comes first`,
      place: child.node.place,
      details,
      hint:
        child.node.type === 'child' ? 'add "config: no" to the child' : 'put it into the start node as a "config" node',
    });
  }
  return used;
}
