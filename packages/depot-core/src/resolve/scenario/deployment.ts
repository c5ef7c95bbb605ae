// What depot_deploy makes of a scenario, and which children it would not start.
import type { ArchivePath } from '../../archive/path.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { type ConfigNode, childOf } from '../../config/node.js';
import type { Notice } from '../../errors/error.js';
import { CHILD_SERVICES } from '../../genode/services.js';
import { memoized } from '../../task/memo.js';
import type { Task } from '../../task/task.js';
import { nearest } from '../../text/nearest.js';
import { type PkgRoms, romsOfPkg } from '../pkg-roms.js';
import type { RomFinder } from '../rom-lookup.js';
import { type Blueprint, blueprintOf, missingRoms } from './blueprint.js';
import { initOfChildren } from './child-generation.js';
import { NAME_BYTES, routeOfConnection, type Wait, waitsOf } from './connections.js';
import { type Child, isEnabled, type Scenario } from './scenario.js';
import { initOfStarts } from './start-generation.js';

/** The init configuration of a scenario, and what it was made from. */
export interface Deployment {
  readonly init: ConfigNode;
  /** This map and the next are keyed by the child's name. Children of the same pkg share one value. */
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
  const resolved = memoized(async (pkg: ArchivePath) => {
    const own = await romsOfPkg(reader, finder, pkg);
    const blueprint = await blueprintOf(own, finder);
    const roms = blueprint.roms.filter(({ rom }) => rom || !scenario.startsIncomplete);
    return { own, blueprint: { ...blueprint, roms } };
  });
  for (const [name, pkg] of pkgs) {
    const { own, blueprint } = await resolved(pkg);
    pkgRoms.set(name, own);
    blueprints.set(name, blueprint);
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

function warnOfCutNames({ attributes, place }: ConfigNode, task: Task): void {
  for (const [key, most] of NAME_BYTES) {
    const bytes = Buffer.byteLength(attributes[key] ?? '');
    if (bytes <= most) continue;
    task.onWarning?.({
      code: 'name-too-long',
      message: `the ${key} "${attributes[key]}" of this connection has ${bytes} bytes, and Genode cuts it after ${most}`,
      place,
      hint: 'shorten it, or write a rule in a "route" node, which is copied whole',
    });
  }
}

function warnOfBadConnections({ node }: Child, task: Task): void {
  for (const connection of childOf(node, 'connect')?.children ?? []) {
    const rule = routeOfConnection(connection);
    if (rule) warnOfCutNames(connection, task);
    if (rule?.children.length) continue;
    const similar = rule ? [] : nearest(connection.type, CHILD_SERVICES.keys());
    task.onWarning?.({
      code: 'bad-connection',
      message: rule ? 'the connection needs exactly one target' : `Genode knows no connection "${connection.type}"`,
      place: connection.place,
      details: similar.map((type) => ['nearest', type]),
      hint: rule ? 'give it one "parent" or "child" node' : 'use a type such as fs, gui, nic, report or rom',
    });
  }
}
