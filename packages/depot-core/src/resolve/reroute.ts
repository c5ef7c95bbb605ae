// Changes how an init configuration routes one service, and leaves the ways of all others as they are.
import { SELECTORS } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf, node, servicesIn } from '../config/node.js';

export type Attributes = Readonly<Record<string, string>>;

/** Gets the rules of one route that concern the service. `start` is absent for a `default-route`. */
type Edit = (rules: ConfigNode[], where: { route: ConfigNode; start: ConfigNode | undefined }) => ConfigNode[];

const isFor = (rule: ConfigNode, service: string): boolean =>
  rule.type === 'service' && rule.attributes.name === service;

/** The attributes by which a rule selects labels. */
export function conditionOf({ attributes }: ConfigNode): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([name]) => SELECTORS.includes(name)));
}

export function providersOf(config: ConfigNode, service: string): string[] {
  return childrenOf(config, 'start')
    .filter((start) => servicesIn(childOf(start, 'provides')).has(service))
    .map(({ attributes }) => attributes.name ?? '');
}

/** The targets of a rule that can serve. `any-child` is spelled out, since an added server would make it ambiguous. */
function targetsFor(rule: ConfigNode, service: string, config: ConfigNode): ConfigNode[] {
  const providers = providersOf(config, service);
  const aliases = new Map(childrenOf(config, 'alias').map(({ attributes }) => [attributes.name, attributes.child]));
  return rule.children.flatMap((target) => {
    const { type, attributes } = target;
    if (type === 'any-child')
      return providers.length === 1 ? [node('child', { name: providers[0], ...attributes })] : [];
    if (type === 'parent') return servicesIn(childOf(config, 'parent-provides')).has(service) ? [target] : [];
    const name = aliases.get(attributes.name) ?? attributes.name ?? '';
    return type === 'child' && providers.includes(name) ? [target] : [];
  });
}

/** Rules for one service alone that route it as `route` does. */
function rulesFor(service: string, route: ConfigNode, config: ConfigNode): ConfigNode[] {
  return route.children
    .filter((rule) => rule.type === 'any-service' || isFor(rule, service))
    .flatMap((rule) => {
      const targets = targetsFor(rule, service, config);
      // Init goes on to the next rule after an any-service that cannot serve, and stops at a service that cannot.
      if (rule.type === 'any-service' && targets.length === 0) return [];
      return [{ ...node('service', { name: service, ...conditionOf(rule) }, targets), place: rule.place }];
    });
}

function mapRoutes(config: ConfigNode, change: (route: ConfigNode, start?: ConfigNode) => ConfigNode): ConfigNode {
  const children = config.children.map((part) => {
    if (part.type === 'default-route') return change(part);
    if (part.type !== 'start') return part;
    return { ...part, children: part.children.map((inner) => (inner.type === 'route' ? change(inner, part) : inner)) };
  });
  return { ...config, children };
}

const hasAnyChild = (route: ConfigNode): boolean => route.children.some((rule) => childOf(rule, 'any-child'));

/** Up to the first rule that takes every request: init never looks at a later one. */
function reachable(rules: readonly ConfigNode[]): readonly ConfigNode[] {
  const last = rules.findIndex((rule) => Object.keys(conditionOf(rule)).length === 0);
  return last < 0 ? rules : rules.slice(0, last + 1);
}

function withRules(route: ConfigNode, service: string, rules: readonly ConfigNode[]): ConfigNode {
  // End with a rule that has no target and so refuses. Otherwise `any-child` would lead the rest to an added server.
  const refusal = hasAnyChild(route) ? [node('service', { name: service })] : [];
  const others = route.children.filter((rule) => !isFor(rule, service));
  return { ...route, children: [...reachable([...rules, ...refusal]), ...others] };
}

/** Gives each route the rules that `edit` makes of its rules for `service`. */
export function reroute(config: ConfigNode, service: string, edit: Edit): ConfigNode {
  return mapRoutes(config, (route, start) =>
    withRules(route, service, edit(rulesFor(service, route, config), { route, start })),
  );
}

/** Keeps `service` on its present ways, so that no `any-child` finds a server that is added later. */
export function keepRoutes(config: ConfigNode, service: string): ConfigNode {
  return mapRoutes(config, (route) =>
    hasAnyChild(route) ? withRules(route, service, rulesFor(service, route, config)) : route,
  );
}
