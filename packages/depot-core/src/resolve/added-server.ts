// The drivers and servers that are added to a system: how one is described, and how it joins init's configuration.
import { type ConfigNode, childOf, childrenOf, node, type Syntax, servicesIn } from '../config/node.js';
import { service, serviceList, startNode, toParent } from './init-nodes.js';
import { keepRoutes, providersOf } from './reroute.js';

export interface Server {
  /** The name of init's child. */
  readonly name: string;
  readonly binary: string;
  /** The name of the src archive, where it is not the binary's. */
  readonly archive?: string;
  /** ROMs besides the binary, each with the name of the archive that has it. */
  readonly roms?: Readonly<Record<string, string>>;
  readonly ram: string;
  readonly caps: number;
  /** Further attributes of its `start` node. */
  readonly attributes?: Readonly<Record<string, string>>;
  readonly provides?: readonly string[];
  /** Services of core that it needs, besides those that every component does. */
  readonly fromCore?: readonly string[];
  /** Set if it needs no Timer session, so that no timer is added for it. */
  readonly isTimeless?: boolean;
  /** Absent if a route leads to its ROM "config". */
  readonly config?: ConfigNode;
  /** Init gives a child that asks for more RAM than there is all that is left, so such a one has to be the last. */
  readonly startsLast?: boolean;
  /** All other sessions go to the timer or to the parent. */
  readonly routes?: readonly ConfigNode[];
}

const EVERYONES_SERVICES = ['ROM', 'PD', 'CPU', 'LOG', 'RM'];

const TIMER: Server = {
  name: 'board_timer',
  binary: 'timer',
  ram: '2M',
  caps: 200,
  provides: ['Timer'],
  fromCore: ['IO_MEM', 'IO_PORT', 'IRQ'],
};

/** A rule that leads a service, or only its sessions of one label, to a child. */
export function routeTo(child: string, name: string, label?: string): ConfigNode {
  return node('service', { name, label }, [node('child', { name: child })]);
}

export const hasChild = (config: ConfigNode, name: string): boolean =>
  childrenOf(config, 'start').some(({ attributes }) => attributes.name === name);

function startOf(server: Server, syntax: Syntax, timer: string | undefined): ConfigNode {
  const { name, binary, ram, caps, provides = [], config, routes = [] } = server;
  const start = startNode(syntax, name, caps, ram, [
    node('binary', { name: binary }),
    ...(provides.length > 0 ? [serviceList('provides', provides)] : []),
    ...(config ? [config] : []),
    node('route', {}, [
      ...routes,
      ...(timer === undefined || name === timer ? [] : [routeTo(timer, 'Timer')]),
      toParent(),
    ]),
  ]);
  return node('start', { ...start.attributes, ...server.attributes }, start.children);
}

/** Makes `parent-provides` list these services, or with `listed` false, none of them. */
export function withParentServices(config: ConfigNode, names: readonly string[], listed = true): ConfigNode {
  const old = childOf(config, 'parent-provides');
  const children = listed
    ? [
        ...(old?.children ?? []),
        ...[...new Set(names)].filter((name) => !servicesIn(old).has(name)).map((name) => service(name)),
      ]
    : (old?.children ?? []).filter(({ attributes }) => !names.includes(attributes.name ?? ''));
  const list = { ...(old ?? node('parent-provides')), children };
  return {
    ...config,
    children: old ? config.children.map((part) => (part === old ? list : part)) : [list, ...config.children],
  };
}

/**
 * Adds those of the servers that are not there yet, and a timer if the system has none. No route of the system's own
 * leads to them, but for the services that are `rerouted` already. They start first, so that no child that takes all
 * remaining RAM comes before them.
 */
export function withServers(
  config: ConfigNode,
  servers: readonly Server[],
  syntax: Syntax,
  rerouted: readonly string[] = [],
): ConfigNode {
  const needsTimer = servers.some((server) => !server.isTimeless);
  const [timer = needsTimer ? TIMER.name : undefined] = providersOf(config, 'Timer');
  const wanted = [...(timer === TIMER.name ? [TIMER] : []), ...servers];
  const added = [...new Map(wanted.map((server) => [server.name, server])).values()].filter(
    ({ name }) => !hasChild(config, name),
  );
  const services = [...new Set(added.flatMap(({ provides = [] }) => provides))].filter(
    (name) => !rerouted.includes(name),
  );
  const fromCore = [...EVERYONES_SERVICES, ...added.flatMap((server) => server.fromCore ?? [])];
  const host = withParentServices(services.reduce(keepRoutes, config), fromCore);
  const first = host.children.findIndex(({ type }) => type === 'start');
  const starts = (last: boolean): ConfigNode[] =>
    added.filter(({ startsLast = false }) => startsLast === last).map((server) => startOf(server, syntax, timer));
  const children = host.children.toSpliced(first < 0 ? host.children.length : first, 0, ...starts(false));
  return { ...host, children: [...children, ...starts(true)] };
}
