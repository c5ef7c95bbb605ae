// Gives each child of a scenario its own ROMs, and says which children Genode would not start.
import type { ArchivePath } from '../../archive/path.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { type ConfigNode, childOf } from '../../config/node.js';
import type { Detail, Notice } from '../../errors.js';
import type { Task } from '../../task.js';
import { type PkgRoms, romsOfPkg } from '../pkg-roms.js';
import type { RomFinder } from '../rom-lookup.js';
import type { Rom, RomMap } from '../rom-map.js';
import { type Blueprint, blueprintOf, missingRoms } from './blueprint.js';
import { initOfChildren, takesConfig } from './child-generation.js';
import { type ConfigSource, configSources } from './config-source.js';
import { routeOfConnection, type Wait, waitsOf } from './connections.js';
import { type Child, isEnabled, type Scenario } from './scenario.js';
import { bytesOf, numberOf } from './settings.js';
import { initOfStarts } from './start-generation.js';

export interface ChildMap extends RomMap {
  readonly pkg?: ArchivePath | undefined;
  readonly config?: ConfigSource | undefined;
}

/** The init configuration of a scenario, and what it was made from. */
export interface Deployment {
  readonly init: ConfigNode;
  readonly blueprints: ReadonlyMap<string, Blueprint>;
  readonly pkgRoms: ReadonlyMap<string, PkgRoms>;
  /** One for each child that connects to a server which does not run. */
  readonly stalls: readonly (Notice & { readonly child: string })[];
}

export async function deploy(
  scenario: Scenario,
  pkgs: ReadonlyMap<string, ArchivePath>,
  reader: ArchiveReader,
  finder: RomFinder,
  task: Task,
): Promise<Deployment> {
  const pkgRoms = new Map<string, PkgRoms>();
  const blueprints = new Map<string, Blueprint>();
  for (const [name, pkg] of pkgs) {
    const own = await romsOfPkg(reader, finder, pkg);
    pkgRoms.set(name, own);
    blueprints.set(name, await blueprintOf(own, finder));
  }
  const found = { blueprints, pkgRoms };
  if (scenario.kind === 'init') return { ...found, init: scenario.config, stalls: [] };
  if (scenario.kind === 'start') return { ...found, init: initOfStarts(scenario, blueprints), stalls: [] };

  const waits = waitsOf(scenario, ({ name }) => {
    const blueprint = blueprints.get(name);
    return !blueprint || missingRoms(blueprint).length === 0;
  });
  const stalls = [];
  for (const child of scenario.children.filter(isEnabled)) {
    const [first, ...others] = waits.get(child.name) ?? [];
    if (first) stalls.push({ ...describeStall(child, first, others), child: child.name });
    warnOfBadConnections(child, task);
  }
  for (const stall of stalls) task.onWarning?.(stall);
  return { ...found, init: initOfChildren(scenario, blueprints, waits), stalls };
}

function describeStall({ name }: Child, first: Wait, others: readonly Wait[]): Notice {
  const reason = ({ server, reason }: Wait): string =>
    `"${server}", which ${reason === 'missing_server' ? 'is not in the scenario' : 'does not start'}`;
  return {
    code: 'stalled-child',
    message: `Genode does not start "${name}": it connects to ${reason(first)}`,
    place: first.connection.place,
    details: [...new Set(others.map(reason))]
      .filter((text) => text !== reason(first))
      .slice(0, 10)
      .map((text) => ['and to', text]),
    hint: 'add that child, or connect to another',
  };
}

function warnOfBadConnections({ node }: Child, task: Task): void {
  for (const connection of childOf(node, 'connect')?.children ?? []) {
    const rule = routeOfConnection(connection);
    if (rule?.children.length) continue;
    task.onWarning?.({
      code: 'bad-connection',
      message: rule ? 'the connection needs exactly one target' : `Genode knows no connection "${connection.type}"`,
      place: connection.place,
      hint: rule ? 'give it one "parent" or "child" node' : 'use a type such as fs, gui, nic, report or rom',
    });
  }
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
    ram: bytesOf('ram', ...sources),
    caps: numberOf('caps', ...sources),
  };
  const config = start && usedConfig(child, blueprints.get(child.name), start, task);
  if (own) {
    const { pkg, environment } = own;
    return {
      arch,
      pkg,
      runtime,
      config,
      roms: Object.fromEntries(own.roms),
      environment,
      missing: [...own.missing.keys()],
    };
  }
  const asked = new Map([[binary ?? '', binary ?? '']]);
  for (const connection of childOf(child.node, 'connect')?.children ?? []) {
    const [{ name }, parent] = [connection.attributes, childOf(connection, 'parent')];
    if (connection.type === 'rom' && name && parent) asked.set(name, parent.attributes.label ?? name);
  }
  const roms = [...asked].flatMap(([label, module]) => (modules.has(module) ? [[label, modules.get(module)]] : []));
  const environment = [...asked.values()].filter((module) => !modules.has(module));
  return { arch, runtime, config, roms: Object.fromEntries(roms), environment, missing: [] };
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
