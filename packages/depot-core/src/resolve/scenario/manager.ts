// What Sculpt's manager adds to a deployment at run time: servers of its own, and drivers for the hardware it finds.
import { type ConfigNode, childOf, childrenOf } from '../../config/node.js';
import type { Child, Scenario } from './scenario.js';

type Servers = readonly (readonly [name: RegExp, services: readonly string[]])[];

/** The file system that the user has chosen, and the servers of each storage device and partition. */
const STORAGE: Servers = [
  [/^default_fs_rw$/, ['File_system']],
  [/^(ahci|nvme|mmc|usb)[-\w.]*\.fs$/, ['File_system']],
  [/^(ahci|nvme|mmc|usb)[-\w.]*\.part(_block)?$|^usb-[-\d]+$/, ['Block']],
];

/** Up to Genode 26.02 the manager also started these. Since then they are children of the options "sculpt" and "board". */
const BUILT_IN: Servers = [
  [/^(ram_fs|depot|depot_rw|public_rw)$/, ['File_system']],
  [/^(dynamic_)?depot_rom$/, ['ROM']],
  [/^nic_router$/, ['Nic', 'Uplink']],
  [/^usb$/, ['Usb']],
  [/^(ahci|nvme|mmc)$/, ['Block']],
  [/^intel_gpu$/, ['Gpu', 'Platform']],
];

function serversNamedBy({ node, launcher }: Child): string[] {
  return [childOf(node, 'connect'), childOf(node, 'route'), childOf(launcher, 'route')]
    .flatMap((routes) => routes?.children ?? [])
    .flatMap((rule) => childrenOf(rule, 'child'))
    .map(({ attributes }) => attributes.name ?? '');
}

/** The servers of the manager that a scenario uses and does not start itself, with their services. */
function serversOfManager({ kind, children, aliases, config }: Scenario): Map<string, readonly string[]> {
  const known = kind === 'start' ? [...STORAGE, ...BUILT_IN] : STORAGE;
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
