// Turns the init configuration that depot_deploy makes for Sculpt into one that runs directly on core.
import { type ConfigNode, childOf, childrenOf, node, type Syntax, servicesIn } from '../../config/node.js';
import { CORE_SERVICES } from '../../genode/services.js';
import { serviceList, timerStart } from '../init-nodes.js';

export interface Surroundings {
  readonly syntax: Syntax;
  /** The boot module for each depot path. */
  readonly modules: ReadonlyMap<string, string>;
  readonly hasTimer: boolean;
}

/** Core offers neither Report nor Timer, which init needs for `report` and `heartbeat`. */
const DROPPED = ['parent-provides', 'stalled', 'report', 'heartbeat'];

export function initOnCore(init: ConfigNode, { syntax, modules, hasTimer }: Surroundings): ConfigNode {
  const starts = childrenOf(init, 'start');
  const ownTimer = starts.find((start) => servicesIn(childOf(start, 'provides')).has('Timer'));
  let name = 'timer';
  while (init.children.some(({ attributes }) => attributes.name === name)) name = `base_${name}`;
  const added = hasTimer && !ownTimer ? renamed(timerStart(syntax), name) : undefined;
  const timer = (ownTimer ?? added)?.attributes.name;

  const rewrite = (part: ConfigNode): ConfigNode => {
    if (part.type === 'default-route') return withRules(part, modules, timer);
    if (part.type !== 'start') return part;
    const content = part.children
      .filter(({ type }) => type !== 'deploy' && type !== 'heartbeat')
      .map((inner) =>
        inner.type === 'route' ? withRules(inner, modules, part === ownTimer ? undefined : timer) : inner,
      );
    return { ...part, children: content };
  };
  // depot_deploy writes an affinity space of one CPU by default, which would keep every child on the first CPU.
  const placed = starts.some((start) => childOf(start, 'affinity'));
  const kept = init.children.filter(({ type }) => !DROPPED.includes(type) && (placed || type !== 'affinity-space'));
  return {
    ...init,
    children: [serviceList('parent-provides', CORE_SERVICES), ...(added ? [added] : []), ...kept.map(rewrite)],
  };
}

function renamed(start: ConfigNode, name: string): ConfigNode {
  if (name === start.attributes.name) return start;
  return node('start', { ...start.attributes, name }, [
    node('binary', { name: start.attributes.name }),
    ...start.children,
  ]);
}

/** Leads depot paths to boot modules, and Timer sessions that went to the parent to the timer. */
function withRules(routes: ConfigNode, modules: ReadonlyMap<string, string>, timer: string | undefined): ConfigNode {
  const rewrite = (rule: ConfigNode): ConfigNode[] => {
    const module = modules.get(rule.children[0]?.attributes.label ?? '');
    if (module && rule.attributes.name === 'ROM') return [{ ...rule, children: [node('parent', { label: module })] }];
    const wildcard = rule.type === 'any-service';
    if (!timer || !childOf(rule, 'parent') || !(wildcard || rule.attributes.name === 'Timer')) return [rule];
    const targets = rule.children.map((target) =>
      target.type === 'parent' ? node('child', { name: timer, ...target.attributes }) : target,
    );
    const toTimer = { ...node('service', { name: 'Timer', ...rule.attributes }, targets), place: rule.place };
    return wildcard ? [toTimer, rule] : [toTimer];
  };
  return { ...routes, children: routes.children.flatMap(rewrite) };
}
