// Rewrites an init configuration so that the ROMs of a store come from a server, each under its URN.
import { lastElement, SELECTORS } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf, node, servicesIn } from '../config/node.js';

interface Routing {
  readonly config: ConfigNode;
  /** The URN for each label that the store serves. */
  readonly urns: ReadonlyMap<string, string>;
  readonly server: string;
}

type Attributes = Readonly<Record<string, string>>;

const covers = (rule: ConfigNode, service: string): boolean =>
  rule.type === 'any-service' || (rule.type === 'service' && rule.attributes.name === service);

function conditionOf({ attributes }: ConfigNode): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([name]) => SELECTORS.includes(name)));
}

/** The targets of a rule that can serve. `any-child` is spelled out, as the servers of the store make it ambiguous. */
function targetsFor(rule: ConfigNode, service: string, { config }: Routing): ConfigNode[] {
  const providers = childrenOf(config, 'start')
    .filter((start) => servicesIn(childOf(start, 'provides')).has(service))
    .map(({ attributes }) => attributes.name);
  const aliases = new Map(childrenOf(config, 'alias').map(({ attributes }) => [attributes.name, attributes.child]));
  return rule.children.flatMap((target) => {
    const { type, attributes } = target;
    if (type === 'any-child')
      return providers.length === 1 ? [node('child', { name: providers[0], ...attributes })] : [];
    if (type === 'parent') return servicesIn(childOf(config, 'parent-provides')).has(service) ? [target] : [];
    return type === 'child' && providers.includes(aliases.get(attributes.name) ?? attributes.name) ? [target] : [];
  });
}

/** Rules for one service alone that route it as `rules` do. */
function rulesFor(service: string, rules: readonly ConfigNode[], routing: Routing): ConfigNode[] {
  return rules
    .filter((rule) => covers(rule, service))
    .flatMap((rule) => {
      const targets = targetsFor(rule, service, routing);
      // Init goes on to the next rule after an any-service that cannot serve, and stops at a service that cannot.
      if (rule.type === 'any-service' && targets.length === 0) return [];
      return [node('service', { name: service, ...conditionOf(rule) }, targets)];
    });
}

/** Conditions for those requests that `condition` matches and that end in `label`. */
function narrowed(condition: Attributes, label: string): Attributes[] {
  const { unscoped_label, label_last, label: whole, label_prefix = '', label_suffix = '' } = condition;
  const fixed =
    unscoped_label ?? label_last ?? whole ?? (label_suffix.includes('-> ') ? ` ${label_suffix}` : undefined);
  if (fixed !== undefined) return lastElement(fixed) === label ? [condition] : [];
  if (label_prefix === '' && label_suffix === '') return [{ label_last: label }];
  if (!label.endsWith(label_suffix)) return [];
  return [{ ...condition, label_suffix: `-> ${label}` }, ...(label.startsWith(label_prefix) ? [{ label }] : [])];
}

/** A ROM rule, after the rules that take from it what the parent no longer has. */
function diverted(rule: ConfigNode, { urns, server }: Routing): ConfigNode[] {
  const [target] = rule.children;
  if (target?.type !== 'parent') return [rule];
  const condition = conditionOf(rule);
  const toStore = (when: Attributes, urn: string): ConfigNode =>
    node('service', { name: 'ROM', ...when }, [node('child', { name: server, label: urn })]);
  const rewritten = target.attributes.label ?? target.attributes.resource;
  if (rewritten !== undefined) {
    const urn = urns.get(lastElement(rewritten));
    return [urn ? toStore(condition, urn) : rule];
  }
  const taken = [...urns].flatMap(([label, urn]) => narrowed(condition, label).map((when) => ({ when, urn })));
  const rest = taken.some(({ when }) => when === condition) ? [] : [rule];
  return [...taken.map(({ when, urn }) => toStore(when, urn)), ...rest];
}

function rewrittenRoute(route: ConfigNode, routing: Routing): ConfigNode {
  const rules = route.children;
  const hasAnyChild = rules.some((rule) => childOf(rule, 'any-child'));
  const services = hasAnyChild ? ['ROM', 'File_system'] : ['ROM'];
  const children = [
    ...rulesFor('ROM', rules, routing).flatMap((rule) => diverted(rule, routing)),
    // Rules without a target refuse what is left, which would otherwise reach the servers of the store.
    ...(hasAnyChild
      ? [...rulesFor('File_system', rules, routing), ...services.map((name) => node('service', { name }))]
      : []),
    ...rules.filter((rule) => rule.type !== 'service' || !services.some((service) => covers(rule, service))),
  ];
  return node(route.type, route.attributes, children);
}

/** Every request that went to the parent for one of the labels goes to `server`. All others keep their way. */
export function routeToStore(config: ConfigNode, urns: ReadonlyMap<string, string>, server: string): ConfigNode {
  const routing = { config, urns, server };
  const within = (parent: ConfigNode, type: string): ConfigNode =>
    node(
      parent.type,
      parent.attributes,
      parent.children.map((child) => {
        if (child.type === type) return rewrittenRoute(child, routing);
        return parent === config && child.type === 'start' ? within(child, 'route') : child;
      }),
    );
  return within(config, 'default-route');
}
