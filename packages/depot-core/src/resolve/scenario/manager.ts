// What Sculpt's manager adds to a deployment at run time: servers of its own, and drivers for the hardware it finds.
import { type ConfigNode, childOf, childrenOf } from '../../config/node.js';
import { FORMER_SERVERS, STORAGE_SERVERS } from '../../genode/sculpt-manager.js';
import type { Child, Scenario } from './scenario.js';

function serversNamedBy({ node, launcher }: Child): string[] {
  return [childOf(node, 'connect'), childOf(node, 'route'), childOf(launcher, 'route')]
    .flatMap((routes) => routes?.children ?? [])
    .flatMap((rule) => childrenOf(rule, 'child'))
    .map(({ attributes }) => attributes.name ?? '');
}

/** The servers of the manager that a scenario uses and does not start itself, with their services. */
function serversOfManager({ kind, children, aliases, config }: Scenario): Map<string, readonly string[]> {
  const known = kind === 'start' ? [...STORAGE_SERVERS, ...FORMER_SERVERS] : STORAGE_SERVERS;
  const nodes = [...aliases, ...childrenOf(config, 'alias'), ...(childOf(config, 'static')?.children ?? [])];
  const own = new Set([...children.map(({ name }) => name), ...nodes.map(({ attributes }) => attributes.name)]);
  const used = [...children.flatMap(serversNamedBy), ...nodes.flatMap(({ attributes }) => attributes.child ?? [])];
  return new Map(
    used.flatMap((name) => {
      const [, services] = known.find(([pattern]) => pattern.test(name)) ?? [];
      return services && !own.has(name) ? [[name, services] as const] : [];
    }),
  );
}

function discovered(node: ConfigNode): ConfigNode {
  if (node.attributes.enabled !== 'discover') return node;
  return { ...node, attributes: Object.assign(Object.create(null), node.attributes, { enabled: 'yes' }) };
}

/** The scenario as Sculpt OS runs it, on a machine that has all the hardware for which it has drivers. */
export function withManager(scenario: Scenario): Scenario {
  const children = scenario.children.map((child) => ({ ...child, node: discovered(child.node) }));
  return { ...scenario, children, startsIncomplete: true, managerServers: serversOfManager(scenario) };
}
