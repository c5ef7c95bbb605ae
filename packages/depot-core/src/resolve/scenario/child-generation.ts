// The init configuration that depot_deploy makes of `child` nodes and options, from Genode 26.04.
import { type ConfigNode, childOf, childrenOf, node } from '../../config/node.js';
import { CHILD_SERVICES } from '../../genode/services.js';
import { providesOf } from '../init-nodes.js';
import { type Blueprint, missingRoms } from './blueprint.js';
import { routeOfConnection, type Wait, waitNode } from './connections.js';
import {
  configFileRoutes,
  contentRoutes,
  monitorRoutes,
  needsShim,
  route,
  SHIM_ROUTE,
  shimSessionRoute,
  writtenRoutes,
} from './routes.js';
import { type Child, isEnabled, type Scenario } from './scenario.js';
import { firstChild, flagOf, locationOf, numberOf, present, priorityOf, quotaOf } from './settings.js';

/** A child with all that was found out about it. One that starts from a boot module has no blueprint. */
interface Deployed extends Child {
  readonly blueprint: Blueprint | undefined;
  readonly waits: readonly Wait[];
}

export function initOfChildren(
  scenario: Scenario,
  blueprints: ReadonlyMap<string, Blueprint>,
  waits: ReadonlyMap<string, readonly Wait[]>,
): ConfigNode {
  const { config } = scenario;
  const space = childOf(config, 'affinity-space');
  const extent = (size: string): number => (space ? (numberOf(size, space) ?? 0) : 1);
  const attributes = {
    verbose: flagOf('verbose', config) ? 'yes' : undefined,
    prio_levels: numberOf('prio_levels', config) || undefined,
  };
  const deployed = scenario.children
    .filter(isEnabled)
    .map((child) => ({ ...child, blueprint: blueprints.get(child.name), waits: waits.get(child.name) ?? [] }));
  return node('config', attributes, [
    node('affinity-space', { width: extent('width'), height: extent('height') }),
    ...(childOf(config, 'static')?.children ?? []),
    ...['report', 'heartbeat', 'alias'].flatMap((type) => childrenOf(config, type)),
    ...deployed.map((child) => startNode(child, config)),
    // Those of a `config` node were copied above, with the rest of its settings.
    ...scenario.aliases.filter((alias) => !config.children.includes(alias)),
  ]);
}

/** `config: no` drops every configuration but the one that the user routes. */
export function takesConfig(child: ConfigNode): boolean {
  return flagOf('config', child) ?? true;
}

function startNode(child: Deployed, config: ConfigNode): ConfigNode {
  const { name, node: written, blueprint, waits } = child;
  const runtime = blueprint?.runtime;
  const stalled = waits.length > 0 || (blueprint && missingRoms(blueprint).length > 0);
  const affinity = childOf(written, 'affinity');
  const location = affinity && locationOf(affinity, childOf(config, 'affinity-space'));
  const attributes = {
    name,
    ram: quotaOf('ram', written, runtime) ?? 0,
    caps: quotaOf('caps', written, runtime) ?? 0,
    version: written.attributes.version || undefined,
    priority: priorityOf(config, written),
    managing_system: flagOf('managing_system', written) ? 'yes' : undefined,
    ld: flagOf('ld', written) === false ? 'no' : undefined,
  };
  const content = present(
    location?.attributes.width !== '0' && location?.attributes.height !== '0' && location,
    deployNode(child),
    node('binary', {
      name: writtenRoutes(written).some(needsShim) ? 'shim' : ((runtime ?? written).attributes.binary ?? ''),
    }),
    childOf(written, 'heartbeat'),
    takesConfig(written) && firstChild('config', written, runtime),
    providesOf(runtime ?? written, CHILD_SERVICES),
    node('route', {}, routesOf(child, config)),
  );
  return { ...node(stalled ? 'stalled' : 'start', attributes, content), place: written.place };
}

/** Init passes over this node. It tells Sculpt's manager where a child came from and why it does not run. */
function deployNode({ node: written, option, blueprint, waits }: Deployed): ConfigNode | undefined {
  const provides = childOf(blueprint?.runtime ?? written, 'provides');
  if (!blueprint && !option && !provides && waits.length === 0) return undefined;
  const missing = (blueprint ? missingRoms(blueprint) : []).map((name) => node('missing_rom', { name }));
  const provided = provides?.children
    .filter(({ type }) => CHILD_SERVICES.has(type))
    .map(({ type, attributes }) => node(type, { name: attributes.name }));
  return node(
    'deploy',
    { pkg: blueprint?.pkg, option },
    present(
      missing.length > 0 && node('pkg_corrupt', { name: blueprint?.pkg }, missing),
      waits.length > 0 && node('deps', {}, waits.map(waitNode)),
      provided && node('provides', {}, provided),
    ),
  );
}

function routesOf({ name, node: written, blueprint, waits }: Deployed, config: ConfigNode): ConfigNode[] {
  const connections = childOf(written, 'connect')?.children ?? [];
  const dead = new Set(waits.filter(({ reason }) => reason === 'missing_server').map(({ connection }) => connection));
  const hasServer = (rule: ConfigNode): boolean => !dead.has(rule);
  const shim = connections.some(({ type }) => type === 'pd') || writtenRoutes(written).some(needsShim);
  const routing = { shim, server: written.attributes.depot_rom || config.attributes.depot_rom };
  const { binary } = written.attributes;
  const content = blueprint
    ? contentRoutes(
        { ...blueprint, roms: blueprint.roms.filter(({ label }) => label !== 'config' || takesConfig(written)) },
        routing,
      )
    : [route('ROM', { label_last: binary }, node('parent', { label: binary }))];
  return [
    ...monitorRoutes(written, ['PD', 'CPU', 'VM']),
    ...(shim ? [SHIM_ROUTE, shimSessionRoute('CPU', name), shimSessionRoute('PD', name)] : []),
    ...connections.filter(hasServer).flatMap((connection) => routeOfConnection(connection) ?? []),
    ...writtenRoutes(written).filter(hasServer),
    ...(blueprint && takesConfig(written) ? configFileRoutes(blueprint, routing) : []),
    ...(childOf(config, 'common_routes')?.children ?? []),
    ...content,
  ];
}
