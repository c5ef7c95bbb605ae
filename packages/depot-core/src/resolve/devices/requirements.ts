// What the children of a system expect from outside it, and which of that stays without a server.

import { partsOf } from '../../archive/path.js';
import { type ConfigNode, childOf, childrenOf, servicesIn } from '../../config/node.js';
import type { Notice } from '../../errors/error.js';
import { CORE_SERVICES, HARDWARE_SERVICES } from '../../genode/services.js';
import { childName } from '../boot-config.js';
import { providersOf } from '../reroute.js';
import { archivesOfSystem, type RomMap } from '../rom-map.js';
import { readRuntime, requirementsOf } from '../runtime.js';
import { type AnySystem, initConfigOf } from '../system-edits.js';
import { CLIPBOARD, COMPANION_SERVICES } from './companions.js';
import { GUI_SERVICES } from './display.js';

type Requirement = ReturnType<typeof requirementsOf>[number];

/** What the runtimes say, by the name of the child. */
export type Requirements = ReadonlyMap<string, readonly Requirement[]>;

export async function requirementsIn(system: AnySystem): Promise<Requirements> {
  if ('scenario' in system) {
    return new Map([...system.deployment.pkgRoms].map(([name, own]) => [name, requirementsOf(own.runtime?.node)]));
  }
  const { pkg } = system;
  const runtime = pkg && (await readRuntime(await archivesOfSystem(system), pkg));
  return new Map(pkg && runtime ? [[childName(partsOf(pkg).name), requirementsOf(runtime.node)]] : []);
}

/** The services that the configuration expects of its parent, by listing them or by routing them there. */
export function expectedOfParent(config: ConfigNode): Set<string> {
  const routes = [
    ...childrenOf(config, 'default-route'),
    ...childrenOf(config, 'start').map((start) => childOf(start, 'route')),
  ];
  const routed = routes
    .flatMap((route) => childrenOf(route, 'service'))
    .filter(({ children }) => children[0]?.type === 'parent');
  return new Set([
    ...servicesIn(childOf(config, 'parent-provides')),
    ...routed.map(({ attributes }) => attributes.name ?? ''),
  ]);
}

/** The option that serves a requirement, if one does. */
export function optionFor({ service, label }: Requirement): string | undefined {
  if (GUI_SERVICES.includes(service) || (service === 'ROM' && label === CLIPBOARD)) return '--display';
  if (service === 'Nic' || service === 'Uplink') return '--net';
  return COMPANION_SERVICES.includes(service) ? '--display or --net' : undefined;
}

export const coreProvides = ({ kernel }: RomMap, service: string): boolean =>
  CORE_SERVICES.includes(service) && !(kernel === 'linux' && HARDWARE_SERVICES.includes(service));

/** The requirements that nothing in the system serves. Only for a pkg as the target: a scenario has its own routes. */
export async function unservedRequirements(system: AnySystem): Promise<Requirement[]> {
  const { map } = system;
  const [[name, required] = []] = 'scenario' in system || map.board === undefined ? [] : await requirementsIn(system);
  const init = required?.length ? await initConfigOf(system) : undefined;
  if (!required || !init) return [];
  const isServed = ({ service, label }: Requirement): boolean => {
    const hasServer = providersOf(init.config, service).some((provider) => provider !== name);
    if (service !== 'ROM') return hasServer || coreProvides(map, service);
    return label === 'platform_info' || Object.hasOwn(map.roms, label ?? '') || (label === CLIPBOARD && hasServer);
  };
  return required.filter((requirement) => !isServed(requirement));
}

export function describeUnserved(requirement: Requirement): Notice {
  const { service, label, place } = requirement;
  const option = optionFor(requirement) ?? (service === 'ROM' && label ? `--module ${label}=FILE` : undefined);
  return {
    code: 'unserved-requirement',
    message: `the pkg requires a ${service} session${label ? ` "${label}"` : ''}, which the system does not provide`,
    place,
    hint: `${option ? `add ${option}, or ` : ''}boot it from a deploy file that connects it to a server`,
  };
}
