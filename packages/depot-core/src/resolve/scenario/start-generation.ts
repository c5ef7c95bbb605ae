// The init configuration that depot_deploy made of `start` nodes and launchers, up to Genode 26.02.
import { type ConfigNode, childOf, node } from '../../config/node.js';
import { START_SERVICES } from '../../genode/services.js';
import { providesOf } from '../init-nodes.js';
import { type Blueprint, missingRoms } from './blueprint.js';
import {
  configFileRoutes,
  contentRoutes,
  monitorRoutes,
  needsShim,
  SHIM_ROUTE,
  shimSessionRoute,
  writtenRoutes,
} from './routes.js';
import type { Child, Scenario } from './scenario.js';
import {
  bytesOf,
  firstChild,
  flagOf,
  formatQuota,
  locationOf,
  numberOf,
  present,
  priorityOf,
  quotaOf,
} from './settings.js';

const REPORT_FLAGS = 'ids requested provided session_args child_ram child_caps init_ram init_caps'.split(' ');

export function initOfStarts(scenario: Scenario, blueprints: ReadonlyMap<string, Blueprint>): ConfigNode {
  const { config } = scenario;
  const report = childOf(config, 'report');
  const heartbeat = childOf(config, 'heartbeat');
  return node('config', { prio_levels: numberOf('prio_levels', config) || undefined }, [
    ...present(childOf(config, 'affinity-space')),
    ...(childOf(config, 'static')?.children ?? []),
    ...present(
      report && reportNode(report),
      heartbeat && node('heartbeat', { rate_ms: numberOf('rate_ms', heartbeat) ?? 2000 }),
    ),
    ...scenario.children.flatMap((child) => {
      const blueprint = blueprints.get(child.name);
      return blueprint && missingRoms(blueprint).length === 0 ? startNode(child, blueprint, config) : [];
    }),
  ]);
}

function reportNode(report: ConfigNode): ConfigNode {
  const flags = REPORT_FLAGS.filter((flag) => flag in report.attributes);
  return node('report', {
    delay_ms: numberOf('delay_ms', report) ?? 1000,
    ...Object.fromEntries(flags.map((flag) => [flag, String(flagOf(flag, report) ?? false)])),
    buffer: 'buffer' in report.attributes ? (bytesOf('buffer', report) ?? 4096) : undefined,
  });
}

function startNode({ name, node: start, launcher }: Child, blueprint: Blueprint, config: ConfigNode): ConfigNode {
  const { runtime } = blueprint;
  const sources = [start, launcher, runtime];
  const shim = writtenRoutes(start).some(needsShim);
  const affinity = firstChild('affinity', start, launcher);
  const routes = [
    ...monitorRoutes(start, ['PD', 'CPU']),
    ...writtenRoutes(start).flatMap((rule) =>
      present(needsShim(rule) && shimSessionRoute(rule.attributes.name ?? '', name), rule),
    ),
    ...present(shim && SHIM_ROUTE),
    ...(childOf(launcher, 'route')?.children ?? []),
    ...configFileRoutes(blueprint, { shim }),
    ...(childOf(config, 'common_routes')?.children ?? []),
    ...contentRoutes(blueprint, { shim }),
  ];
  const attributes = {
    name,
    caps: quotaOf('caps', ...sources) ?? 0,
    version: start.attributes.version || undefined,
    priority: priorityOf(config, start, launcher),
    managing_system: flagOf('managing_system', start) || flagOf('managing_system', launcher) ? 'yes' : undefined,
  };
  const content = present(
    node('binary', { name: shim ? 'shim' : (runtime.attributes.binary ?? '') }),
    node('resource', { name: 'RAM', quantum: formatQuota(quotaOf('ram', ...sources) ?? 0) }),
    node('resource', { name: 'CPU', quantum: numberOf('cpu', ...sources) ?? 0 }),
    affinity && locationOf(affinity, undefined),
    firstChild('heartbeat', start, launcher),
    firstChild('config', ...sources),
    providesOf(runtime, START_SERVICES),
    node('route', {}, routes),
  );
  return { ...node('start', attributes, content), place: start.place };
}
